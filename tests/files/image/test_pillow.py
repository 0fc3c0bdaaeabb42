import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from mact_cli.color.encodings import ENCODINGS
from mact_cli.files.icc.profile import profile_bytes
from tests.files.pictures import (
    P3_RED,
    by_pillow,
    converted,
    headers,
    noise,
    pixels,
)

RGB = noise((2, 3, 3))
P3 = profile_bytes(ENCODINGS["display-p3"])


def test_lossless_formats():
    rgba = noise((2, 3, 4))
    assert_array_equal(pixels(by_pillow(rgba, "WEBP", lossless=True, exact=True)), rgba)
    for format in ("BMP", "GIF"):
        assert_array_equal(pixels(by_pillow(RGB, format)), RGB)
    mask = RGB[..., 0] > 127
    assert_array_equal(pixels(by_pillow(mask, "PPM"))[..., 2], 255 * mask)


def test_profiles_in_webp_and_bmp():
    webp = by_pillow(np.uint8([[(255, 0, 0)]]), "WEBP", lossless=True, icc_profile=P3)
    header = struct.pack("<3I2H40x4s52x2I4x", 124, 1, 1, 1, 24, b"DEBM", 128, len(P3))
    bmp = b"BM" + struct.pack("<I4xI", 142 + len(P3), 138) + header + bytes([0, 0, 255, 0]) + P3
    for data in (webp, bmp):
        assert_allclose(converted(data)[0, 0], P3_RED, atol=0.01)


@pytest.mark.parametrize("format", ["GIF", "WEBP", "PNG"])
def test_an_animation_gives_its_first_frame_and_says_so(format):
    data = by_pillow(
        RGB, format, save_all=True, append_images=[Image.fromarray(255 - RGB)], lossless=True
    )
    assert_array_equal(pixels(data)[..., :3], RGB)
    assert "animation" in headers(data).notes[0]
