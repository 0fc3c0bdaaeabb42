import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mact_cli.errors import MactError
from mact_cli.files.image.rows import read_pixels
from mact_cli.notices import collected
from tests.files.pictures import by_pillow, converted, headers, noise, pages, pixels
from tests.support import RED


def test_16_bits_are_kept():
    stored = noise((2, 3, 3), np.uint16)
    data = b"P6\n# made by hand\n3 2\n65535\n" + stored.astype(">u2").tobytes()
    assert_array_equal(pixels(data), stored, strict=True)


@pytest.mark.parametrize(
    "data",
    [
        b"P3 1 1 1023 1023 0 0",
        b"P3\r\n1 1 # size\r\n1023\r\n1023\t0 # red\r\n0\r\n",
        b"P6 1 1 9\n\t\0\0",
    ],
)
def test_any_full_scale(data):
    assert_allclose(converted(data)[0, 0], RED, atol=2e-3)


def test_images_that_follow_one_another_are_pages():
    assert np.array(pages(b"P5 1 1 255\n\nP5 1 1 255\n ")).ravel().tolist() == [10] * 3 + [32] * 3


@pytest.mark.parametrize("data", [b"P3 1 1 255 255 0 ", b"P3 1 1 255 1 2 300", b"P6 1 1 0 abc"])
def test_wrong_samples_are_an_error(data):
    with pytest.raises(MactError, match="damaged"):
        pixels(data)


def test_a_bitmaps_ones_are_black():
    mask = noise((5, 11)) > 127
    assert_array_equal(pixels(by_pillow(mask, "PPM"))[..., 2], 255 * mask)
    assert pixels(b"P1# plain\n3 1\n10 1")[0, :, 0].tolist() == [0, 255, 0]
    assert len(pages(by_pillow(mask, "PPM") * 3)) == 3


def pam(tuple_type, samples, full=255):
    header = f"P7\n# one pixel\nWIDTH 1\nHEIGHT 1\nDEPTH {len(samples)}\nMAXVAL {full}\n"
    return f"{header}TUPLTYPE {tuple_type}\nENDHDR\n".encode() + bytes(samples)


def test_pam_says_what_its_samples_are():
    assert_allclose(converted(pam("RGB_ALPHA", [255, 0, 0, 51]))[0, 0], (*RED, 0.2), atol=2e-3)
    assert pixels(pam("GRAYSCALE_ALPHA", [7, 9])).tolist() == [[[7, 7, 7, 9]]]
    assert_allclose(converted(pam("BLACKANDWHITE", [1], full=1))[0, 0], (100, 0, 0), atol=1e-3)
    with pytest.raises(MactError, match=r"CMYK.*--from FILE\.icc"):
        headers(pam("CMYK", [0, 0, 0, 255]))
    with pytest.raises(MactError, match="--bands"):
        headers(pam("SPECTRA", [1, 2, 3, 4, 5]))


def test_what_follows_the_image_is_named():
    assert "4 bytes after" in headers(b"P5 1 1 255\n!more").notes[0]
    assert not headers(b"P5 1 1 255\n!\r\n").notes
    with pytest.raises(MactError, match="truncated"):
        headers(b"P5 1 1 255\n!P5 1")
    with collected() as told:
        read_pixels(headers(b"P2 1 1 255 7 P2 1 1 255 8").pages[0])
    assert "more text follows" in told[0].text
