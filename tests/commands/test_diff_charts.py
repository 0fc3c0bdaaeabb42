"""`mact diff` of photographs that are calibrated by the chart in them."""

import numpy as np
import pytest
from PIL import Image

import mact_cli
from tests.support import ROOT

pytest.importorskip("cv2")
pytestmark = pytest.mark.slow

LEAVES = ROOT / "sample_images/leaves.jpg"


@pytest.fixture(autouse=True)
def under_another_light(mact):
    light = mact_cli.read(LEAVES, "linear") * np.float32([0.7, 0.8, 0.95])
    Image.fromarray(mact_cli.convert(light, "srgb", source="linear", dtype="uint8")).save("b.png")


def row_of(mact, *options):
    (row,) = mact("diff", LEAVES, "b.png", *options, "--json").json["rows"]
    return row


def test_each_picture_is_calibrated_by_its_own_chart(mact):
    row = row_of(mact, "--chart", "colorchecker", "--highlight", "h.png")
    assert row["mean"] < 1 < 4 < row_of(mact)["mean"]
    assert (row["white"], 0 < row["chart_error"] < 5) == ("d65", True)


def test_one_chart_for_both_keeps_the_difference(mact):
    assert row_of(mact, "--chart", "colorchecker", "--chart-from", LEAVES)["mean"] > 4


def test_corners_take_the_place_of_the_search(mact):
    corners = "668,371,876,394,866,521,652,497"
    assert row_of(mact, "--chart", "colorchecker", "--corners", corners)["mean"] < 1


def test_a_fit_beyond_the_limit_fails(mact):
    options = ["--chart", "colorchecker", "--chart-limit", "0.001", "--fail-above", "100"]
    assert "--chart-limit" in mact("diff", LEAVES, "b.png", *options, code=1).err


def test_where_leaves_the_chart_out(mact):
    is_green = mact_cli.read(LEAVES, chart="colorchecker")[..., 1] < -5
    row = row_of(mact, "--chart", "colorchecker", "--where", "a < -5")
    assert 0.5 * is_green.sum() < row["pixels"] < 0.99 * is_green.sum()
