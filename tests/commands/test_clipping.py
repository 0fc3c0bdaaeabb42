"""Clipped pixels under a calibration, which would tint them."""

import numpy as np
import pytest
from PIL import Image

import mact_cli
from tests.support import ROOT

CHART = {
    "chart_from": str(ROOT / "sample_images/leaves.jpg"),
    "corners": "668,371,876,394,866,521,652,497",
}
OPTIONS = ["--chart-from", CHART["chart_from"], "--corners", CHART["corners"]]


@pytest.fixture(autouse=True)
def stripes(mact):
    """A quarter each of blown-out white, sound white, leaf, and a red with one clipped channel."""
    colors = np.uint8([[255, 250, 240], [235, 235, 235], [60, 120, 40], [255, 40, 40]])
    Image.fromarray(colors.repeat(10, axis=0)[:, None].repeat(20, axis=1)).save("a.png")


@pytest.mark.parametrize("how", [["--where", "L > 0"], ["--objects", "5"], ["--palette", "4"]])
def test_blown_out_white_is_left_out_but_counts_in_the_whole(mact, tiny_blocks, how):
    result = mact("stats", "a.png", *OPTIONS, *how, "--json")
    assert sum(row["share"] for row in result.json["rows"]) == pytest.approx(0.75)
    assert "200 pixels are left out" in result.err
    assert "33.3% of the measured pixels have a clipped channel" in result.err


def test_select_and_diff_leave_it_out_too(mact):
    selected = mact_cli.select("a.png", where="L > 0", **CHART)
    assert selected.all(axis=1).tolist() == [False] * 10 + [True] * 30
    (row,) = mact("diff", "a.png", "a.png", *OPTIONS, "--where", "L > 0", "--json").json["rows"]
    assert row["pixels"] == 600


def test_a_whole_picture_keeps_it_and_warns(mact):
    result = mact("stats", "a.png", *OPTIONS, "--json")
    assert result.json["rows"][0]["pixels"] == 800
    assert "50.0% of the measured" in result.err


def test_nothing_is_said_of_pixels_that_were_not_asked_for(mact):
    assert not mact("stats", "a.png", *OPTIONS, "--where", "a < -20", "--objects", "5").err


def test_without_a_calibration_white_is_white(mact):
    result = mact("stats", "a.png", "--where", "L > 0", "--json")
    assert (result.json["rows"][0]["share"], result.err) == (1, "")
