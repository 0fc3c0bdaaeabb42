"""Each kind of file that 1.1 or 1.2 began to write opens, with the values that it was given.

The pictures in tests/released were made from COLORS, by the options in this file's table.
"""

import numpy as np
import pytest
from skimage.color import deltaE_ciede2000, rgb2lab

import mact_cli
from mact_cli.files.documents.fit import read_fit
from tests.support import ROOT

RELEASED = ROOT / "tests/released"
# Four patches of 16×16 pixels, which a JPEG and a press can both keep.
PATCHES = np.uint8([[[180, 110, 90], [100, 150, 110]], [[100, 120, 170], [150, 150, 150]]])
COLORS = PATCHES.repeat(16, axis=0).repeat(16, axis=1)
# The options of `mact convert`, and how far in L, a or b a colour may move: by the file's rounding,
# or because the press's two tables are not each other's exact inverse.
PICTURES = {
    "1.1-lab8.tif": ("--to lab --depth 8", 0.52),
    "1.1-lab16.tif": ("--to lab --depth 16", 0.02),
    "1.1-hsv.tif": ("--to hsv --compress deflate", 0.02),
    "1.1-tiles.tif": ("--to lab --tile 16 --compress zstd", 0.02),
    "1.1-p3.jpg": ("--to display-p3", 1.5),
    "1.1-pq.png": ("--to rec2100-pq --depth 16", 0.05),
    "1.1-hlg.tif": ("--to rec2100-hlg --depth 16", 0.05),
    "1.1-cmyk.tif": ("--to press.icc --depth 16", 2.5),
}


@pytest.mark.filterwarnings("ignore:.*it is HDR")
@pytest.mark.parametrize("name", PICTURES)
def test_a_picture_keeps_its_colours(name):
    _, tolerance = PICTURES[name]
    centres = np.s_[8::16, 8::16]
    lab = mact_cli.read(RELEASED / name)[centres]
    np.testing.assert_allclose(lab, rgb2lab(PATCHES), atol=tolerance)


def test_a_map_of_differences_keeps_its_values(mact):
    """It is `mact diff` of COLORS and white."""
    import tifffile

    path, lab = RELEASED / "1.1-differences.tif", rgb2lab(COLORS)
    expected = deltaE_ciede2000(lab, np.broadcast_to([100.0, 0, 0], lab.shape))
    np.testing.assert_allclose(tifffile.imread(path), expected, atol=0.02)
    assert "32 × 32" in mact("info", str(path)).out


def test_a_shifted_fit_keeps_its_function():
    fit, x = read_fit(RELEASED / "fit_v2.json"), np.linspace(-1, 1, 999)
    assert fit.shift
    np.testing.assert_allclose(fit(x), np.sqrt(x + 1), atol=1.53e-4)


def test_a_saved_selection_keeps_its_objects():
    """It is `--save-mask` of the README's leaves, whose table had these counts."""
    rows = mact_cli.stats(np.zeros((600, 960, 3), np.uint8), mask=RELEASED / "1.2-objects.png")
    counts = [21_441, 24_154, 17_037, 44_798, 28_565]
    assert [(row["label"], row["pixels"]) for row in rows] == list(enumerate(counts, 1))
