import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import mact_cli as mact
from tests.support import RED, ROOT

WHEEL = ROOT / "sample_images/wheel.png"


@pytest.mark.parametrize("to", ["lab", "oklch", "linear"])
def test_it_gives_what_convert_file_writes(tmp_path, to):
    written = mact.convert_file(WHEEL, tmp_path / "out.npy", to=to)
    assert_array_equal(mact.read(WHEEL, to), np.load(written))


def test_it_honours_orientation_alpha_and_nodata(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.new("RGB", (3, 2)).save(tmp_path / "turned.jpg", exif=exif)
    assert mact.read(tmp_path / "turned.jpg").shape == (3, 2, 3)
    Image.new("RGBA", (1, 1), (255, 0, 0, 128)).save(tmp_path / "red.png")
    assert_allclose(mact.read(tmp_path / "red.png")[0, 0], (*RED, 0.502), atol=1e-3)
    assert np.isnan(mact.read(WHEEL, nodata=128)[0, 0]).all()


def test_rgb_comes_back_in_any_order_and_depth():
    stored = np.asarray(Image.open(WHEEL))
    assert_array_equal(mact.read(WHEEL, "rgb", depth=8), stored)
    assert_array_equal(mact.read(WHEEL, "rgb", dtype="uint8", order="bgr"), stored[..., ::-1])


def test_pages_are_stacked_or_picked(tmp_path):
    pages = np.random.default_rng(0).integers(0, 256, (2, 700, 500, 3), np.uint8)
    tifffile.imwrite(tmp_path / "two.tif", pages, photometric="rgb")
    assert_array_equal(mact.read(tmp_path / "two.tif", threads=2), mact.convert(pages))
    assert_array_equal(mact.read(tmp_path / "two.tif", page=1), mact.convert(pages[1]))


@pytest.mark.parametrize(
    ("path", "keywords", "message"),
    [
        ("missing.png", {}, "missing.png: No such file"),
        (ROOT, {}, "it is a folder"),
        (np.zeros(3), {}, "must be a file's path"),
        (WHEEL, {"page": 1}, "pages are 0 to 0"),
        (WHEEL, {"compress": "zstd"}, "unknown keyword 'compress'"),
        (ROOT / "sample_images/rgb16million.png", {"max_pixels": 1e6}, "over the limit"),
    ],
)
def test_failures_name_their_cause(path, keywords, message):
    with pytest.raises(mact.MactError, match=message):
        mact.read(path, **keywords)
