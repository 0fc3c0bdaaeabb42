"""`mact diff --where`, on pixels that show no colour."""

import numpy as np
import pytest

import mact_cli
from tests.files.pictures import noise

RGB = noise((12, 16, 3)) | 1


@pytest.mark.parametrize("where", ["L > 0", "not L < 0"])
@pytest.mark.parametrize("hole", ["nan", "nodata"])
def test_a_condition_hides_no_pixel_that_has_a_colour_on_one_side(where, hole, blocks):
    whole = np.float32(RGB / 255) if hole == "nan" else RGB
    holed = whole.copy()
    holed[:9] = np.nan if hole == "nan" else 0
    options = {"source": "srgb", "where": where, "fail_above": 1}
    if hole == "nodata":
        options["nodata"] = 0
    for pair in (whole, holed), (holed, whole):
        with pytest.warns(mact_cli.MactWarning, match="only one picture"):
            (row,) = mact_cli.diff(*pair, **options)
        assert (row["pixels"], row["one_sided"], row["passed"]) == (3 * 16, 9 * 16, False)
    assert mact_cli.diff(holed, whole, ignore=(0, 0, 16, 9), **options)[0]["passed"]


@pytest.mark.parametrize("background", [None, "white"])
@pytest.mark.parametrize("hidden", [0, 255])
def test_the_colour_that_a_transparent_pixel_hides_does_not_count(hidden, background, blocks):
    cut_out = np.dstack([RGB, np.full(RGB.shape[:2], 255, np.uint8)])
    cut_out[:5] = hidden, hidden, hidden, 0
    (row,) = mact_cli.diff(cut_out, RGB, where="L > 50", background=background)
    assert row["pixels"] == (mact_cli.convert(RGB[5:])[..., 0] > 50).sum()
    assert row["max"] < 0.001
