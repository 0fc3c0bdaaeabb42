import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from mact_cli.color.encodings import ENCODINGS
from mact_cli.errors import MactError
from mact_cli.files.icc.profile import profile_bytes
from tests.files.pictures import P3_RED, by_pillow, converted, headers, noise, pixels

RGB = noise((2, 3, 3))


def extension(label, *contents):
    pieces = [each[i : i + 255] for each in contents for i in range(0, len(each), 255)]
    return bytes([0x21, label]) + b"".join(bytes([len(each)]) + each for each in pieces) + b"\0"


def gif(color=(255, 0, 0), before=b"", after=b"", screen=(1, 1), place=(0, 0), aspect=0):
    """One pixel of the palette's second colour."""
    start = b"GIF89a" + struct.pack("<2H3B", *screen, 0x80, 0, aspect) + bytes([9, 9, 9, *color])
    frame = b"," + struct.pack("<4HB", *place, 1, 1, 0) + b"\x02\x02\x4c\x01\0"
    return start + before + frame + after + b";"


def test_an_ordinary_gif_draws_no_message():
    data = by_pillow(RGB, "GIF", comment=b"a; comment, with! marks")
    assert_array_equal(pixels(data), RGB)
    assert headers(data).notes == headers(data).warnings == []


def test_the_transparent_colour_is_alpha():
    assert pixels(gif(before=extension(0xF9, b"\1\0\0\1"))).tolist() == [[[255, 0, 0, 0]]]


@pytest.mark.parametrize("where", ["before", "after"])
def test_an_embedded_profile(where):
    block = extension(0xFF, b"ICCRGBG1012", profile_bytes(ENCODINGS["display-p3"]))
    assert_allclose(converted(gif(**{where: block}))[0, 0], P3_RED, atol=0.01)


@pytest.mark.parametrize(("gamma", "light"), [(b"1", 0.2), (b"0.5", 0.04), (b"0.454545", 0.0331)])
def test_imagemagicks_gamma(gamma, light):
    data = gif((51, 51, 51), extension(0xFF, b"ImageMagick", b"gamma=" + gamma))
    assert_allclose(converted(data, "linear"), light, atol=1e-4)


def test_what_the_frame_does_not_cover_is_transparent():
    assert pixels(gif(screen=(2, 1), place=(1, 0))).tolist() == [[[0] * 4, [255, 0, 0, 255]]]


def test_an_animation_gives_its_first_frame_and_says_so():
    data = by_pillow(RGB, "GIF", save_all=True, append_images=[Image.fromarray(255 - RGB)])
    assert_array_equal(pixels(data)[..., :3], RGB)
    assert "animation" in headers(data).notes[0]


def test_plain_text_is_named():
    assert "text" in headers(gif(after=extension(1, bytes(12), b"hello"))).notes[0]


def test_the_pixels_shape_and_xmp_are_kept():
    xmp = b"<x:xmpmeta xmlns:x='adobe:ns:meta/'/>"
    block = b"!\xff\x0bXMP DataXMP" + xmp + b"\1" + bytes(range(255, -1, -1)) + b"\0"
    declared = headers(gif(before=block, aspect=113)).pages[0].declared
    assert declared.metadata.xmp == xmp
    across, down, _ = declared.placement.resolution
    assert down / across == 2


def test_a_profile_that_only_xmp_names_is_mentioned():
    xmp = b'<x photoshop:ICCProfile="ProPhoto RGB"/>'
    block = b"!\xff\x0bXMP DataXMP" + xmp + b"\1" + bytes(range(255, -1, -1)) + b"\0"
    assert "ProPhoto RGB" in headers(gif(before=block)).notes[0]


def test_a_cut_gif_is_an_error():
    data = by_pillow(noise((40, 40), np.uint8), "GIF")
    for length in (20, len(data) - 200):
        with pytest.raises(MactError, match="damaged"):
            pixels(data[:length])
