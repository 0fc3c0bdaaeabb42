import io

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mact_cli.errors import MactError
from mact_cli.files.image import rows
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.picture import ReadSettings
from mact_cli.files.image.reading import open_picture
from tests.files.pictures import CMYK_PROFILE, converted, headers, noise, npy, pages, pixels
from tests.support import RED


@pytest.mark.parametrize("dtype", ["u1", ">u2", "<f2", ">f4", "<f8", "<i8"])
@pytest.mark.parametrize("order", ["C", "F"])
def test_any_type_and_order(monkeypatch, dtype, order):
    monkeypatch.setattr(rows, "BLOCK_PIXELS", 10)
    stack = noise((2, 7, 5, 4)).astype(dtype, order=order)
    assert_array_equal(pages(npy(stack)), stack)


def test_two_dimensions_are_grey_or_a_list_of_colours():
    grey, colors = noise((6, 5)), noise((6, 3))
    assert_array_equal(pixels(npy(grey)), np.dstack([grey] * 3))
    assert_array_equal(pixels(npy(colors)), colors[:, None])
    assert_allclose(converted(npy(grey > 127))[..., 0], 100 * (grey > 127), atol=2e-3)


def test_from_says_what_the_channels_are(tmp_path):
    assert_allclose(converted(npy(np.array(RED)), "srgb", "lab")[0, 0], (1, 0, 0), atol=1e-3)
    (tmp_path / "press.icc").write_bytes(CMYK_PROFILE)
    lab = converted(npy(np.uint8([0, 0, 0, 255])), source=tmp_path / "press.icc")
    assert_allclose(lab[0, 0], (50, 0, 0), atol=0.02)
    with pytest.raises(MactError, match="is for CMYK"):
        headers(npy(noise((2, 2, 3))), source=tmp_path / "press.icc")
    with pytest.raises(MactError, match="it is grey, but --from lab"):
        headers(npy(noise((6, 5))), source="lab")


@pytest.mark.parametrize(
    ("array", "reason"),
    [
        (np.array([{"a": 1}] * 3), "object values"),
        (np.zeros((2, 2, 3), complex), "complex128 values"),
        (np.zeros((3, 20, 20)), "channels last"),
        (np.zeros((0, 4, 3)), "no pixels"),
    ],
)
def test_other_arrays_are_refused(array, reason):
    with pytest.raises(MactError, match=reason):
        headers(npy(array))


def test_a_fortran_order_stack_is_read_once(monkeypatch):
    reads = []
    read_into = ImageFile.read_into
    monkeypatch.setattr(ImageFile, "read_into", lambda *given: reads.append(read_into(*given)))
    stack = noise((3, 4, 2, 5, 3))
    assert_array_equal(pages(npy(np.asfortranarray(stack))), stack.reshape(12, 2, 5, 3))
    assert len(reads) == 1


def test_the_limit_on_pages_can_be_raised():
    data = npy(np.zeros((100_001, 1, 1, 1), np.uint8))
    with pytest.raises(MactError, match=r"more than 100,000 pages.*--max-pixels"):
        headers(data)
    with open_picture(io.BytesIO(data), ReadSettings(max_pixels=500_005_000)) as picture:
        assert len(picture.pages) == 100_001


def test_a_second_array_in_the_file_is_named():
    assert "only its first array" in headers(npy(noise((2, 2, 3))) * 2).notes[0]
