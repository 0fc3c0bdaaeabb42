import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mact_cli.errors import MactError
from tests.files.pictures import converted, noise, pages, pixels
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
