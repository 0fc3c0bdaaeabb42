import io
import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from mact_cli.color.encodings import ENCODINGS
from mact_cli.errors import MactError
from mact_cli.files.icc.profile import profile_bytes
from tests.files.pictures import (
    ADOBE_GREEN,
    CMYK_PROFILE,
    P3_RED,
    by_pillow,
    converted,
    headers,
    noise,
    pixels,
)

RGB = noise((2, 3, 3))
P3 = profile_bytes(ENCODINGS["display-p3"])


def camera_exif(color_space, interop_index):
    exif = Image.Exif()
    exif[0x8769] = {0xA001: color_space, 0xA005: {1: interop_index}}
    return exif.tobytes()


def test_a_turned_jpeg_is_upright():
    exif = Image.Exif()
    exif[274] = 6
    upright = pixels(by_pillow(RGB, "JPEG", exif=exif))
    assert upright.shape == (3, 2, 3)
    assert_array_equal(upright, np.rot90(pixels(by_pillow(RGB, "JPEG")), -1))


def test_adobe_rgb_declared_only_in_exif():
    green = np.full((8, 8, 3), (0, 255, 0), np.uint8)
    lossless = {"quality": 100, "keep_rgb": True}
    data = by_pillow(green, "JPEG", exif=camera_exif(0xFFFF, "R03"), **lossless)
    assert_allclose(converted(data)[0, 0], ADOBE_GREEN, atol=0.01)
    for keywords, name in [
        ({"exif": camera_exif(1, "R98")}, "srgb"),
        ({"exif": camera_exif(0xFFFF, "R98")}, "srgb"),
        ({"exif": camera_exif(0xFFFF, "R03"), "icc_profile": P3}, "display-p3"),
    ]:
        assert headers(by_pillow(green, "JPEG", **keywords)).colors.name == name


def test_a_cmyk_jpeg_is_not_inverted():
    magenta = Image.new("CMYK", (8, 8), (0, 255, 0, 0))
    data = by_pillow(magenta, "JPEG", quality=100, icc_profile=CMYK_PROFILE)
    assert_allclose(converted(data, white="d50")[0, 0], (75, 60, 0), atol=0.02)
    with pytest.raises(MactError, match=r"--from FILE\.icc"):
        headers(by_pillow(magenta, "JPEG"))


def test_a_profile_for_other_channels_is_set_aside():
    (warning,) = headers(by_pillow(RGB, "JPEG", icc_profile=CMYK_PROFILE)).warnings
    assert "is for CMYK, not RGB, so srgb is assumed" in warning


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


@pytest.mark.filterwarnings("error")
def test_pillows_own_limit_on_size_is_not_ours(monkeypatch):
    data = by_pillow(np.zeros((1500, 1500), np.uint8), "JPEG")
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 1_000_000)
    with pytest.raises(Image.DecompressionBombError):
        Image.open(io.BytesIO(data))
    assert pixels(data).shape == (1500, 1500, 3)
