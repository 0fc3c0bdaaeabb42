import io

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from mact_cli.color.encodings import ENCODINGS
from mact_cli.errors import MactError
from mact_cli.files.icc.profile import profile_bytes
from tests.files.pictures import ADOBE_GREEN, P3_RED, by_pillow, converted, headers, noise, pixels

RGB = noise((9, 11, 3))


def lossless(array, **keywords):
    return by_pillow(np.uint8(array), "WEBP", lossless=True, exact=True, **keywords)


@pytest.mark.parametrize("channels", [3, 4])
def test_lossless_is_exact_and_lossy_agrees_with_pillow(channels):
    stored = noise((9, 11, channels))
    assert_array_equal(pixels(lossless(stored)), stored)
    lossy = by_pillow(stored, "WEBP")
    assert_array_equal(pixels(lossy), Image.open(io.BytesIO(lossy)))


def test_an_embedded_profile():
    data = lossless([[(255, 0, 0)]], icc_profile=profile_bytes(ENCODINGS["display-p3"]))
    assert_allclose(converted(data)[0, 0], P3_RED, atol=0.01)


def test_exif_turns_it_and_names_adobe_rgb():
    exif = Image.Exif()
    exif[274] = 6
    assert_array_equal(pixels(lossless(RGB, exif=exif)), np.rot90(RGB, -1))
    exif[0x8769] = {0xA001: 0xFFFF, 0xA005: {1: "R03"}}
    data = lossless([[(0, 255, 0)]], exif=exif.tobytes())
    assert_allclose(converted(data)[0, 0], ADOBE_GREEN, atol=0.01)


def test_exif_and_xmp_are_kept():
    exif = Image.Exif()
    exif[271] = "A maker"
    metadata = headers(lossless(RGB, exif=exif, xmp=b"<odd/>.")).pages[0].declared.metadata
    assert b"A maker" in metadata.exif
    assert metadata.xmp == b"<odd/>."


def test_an_animation_gives_its_first_frame_and_says_so():
    data = lossless(RGB, save_all=True, append_images=[Image.fromarray(255 - RGB)])
    assert_array_equal(pixels(data)[..., :3], RGB)
    assert "animation" in headers(data).notes[0]


def test_pillows_own_limit_on_size_is_not_ours(monkeypatch):
    data = lossless(RGB)
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    assert_array_equal(pixels(data), RGB)
    with pytest.raises(MactError, match="--max-pixels 99"):
        headers(data, max_pixels=98)


def test_a_cut_webp_is_an_error():
    with pytest.raises(MactError, match="truncated"):
        headers(lossless(RGB)[:-20])
