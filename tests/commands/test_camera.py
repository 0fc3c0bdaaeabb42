"""From a photograph of a chart to a table that corrects the camera."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

import mact_cli
from tests.lut.helpers import distance
from tests.support import CASES, ROOT

SAMPLES = ROOT / "sample_images"
CAMERA = runpy.run_path(str(SAMPLES / "make_camera.py"))
BUILD = ["lut", "build", "--to", "lab", "--grid", "uniform", "-o", "t.npz", "--json"]


def test_a_dark_chart_keeps_its_absolute_colours(mact):
    stated = ["--device-range", "0,255", "--device", "camera"]
    result = mact(*BUILD, "--measurements", CASES / "chart_dark.txt", *stated)
    assert "brightest value is" in result.err
    mact("convert", CASES / "chart_dark.png", "--lut", "t.npz", "-o", "out.npy")
    lines = (CASES / "chart_dark.txt").read_text().splitlines()[8:32]
    errors = distance(np.load("out.npy")[0], np.loadtxt(lines)[:, 4:])
    assert errors[[0, 7, 19]].max() < 2.5
    # What it reports is the error of the finished table on those patches.
    assert result.json["max"] == pytest.approx(errors.max(), abs=0.01)


def test_device_class_input_is_a_camera_and_has_no_gamut(mact):
    text = (CASES / "chart_dark.txt").read_text()
    Path("a.txt").write_text(text.replace("ILLUMINANT", 'DEVICE_CLASS "INPUT"\nILLUMINANT'))
    assert mact("info", "a.txt", "--device-range", "0,255", "--json").json["device"] == "camera"
    assert "no gamut" in mact("gamut", "fit", "a.txt", "--device-range=0,255", code=1).err


@pytest.mark.parametrize("turns", [0, 2])
def test_stats_then_lut_build_predicts_colours_that_are_not_on_the_chart(mact, turns):
    np.save("chart.npy", np.rot90(CAMERA["picture"](), turns))
    Path("patches.csv").write_text(
        mact("stats", "chart.npy", "--grid=6x4", "--to=rgb", "--csv").out
    )
    mact(*BUILD, "--measurements", "patches.csv", "--reference", SAMPLES / "camera_chart.txt")
    others = CAMERA["reflectances"](np.random.default_rng(0).uniform(0, 1.4, (300, 3)))
    found = mact_cli.convert(CAMERA["photographed"](others), lut="t.npz")
    assert distance(found, CAMERA["true_lab"](others)).mean() < 1.5
    # Beyond the brightest patch, grey stays grey and goes on rising.
    greys = np.outer([0.88, 1.0, 1.15], np.ones(36))
    assert_allclose(
        mact_cli.convert(CAMERA["photographed"](greys), lut="t.npz"),
        CAMERA["true_lab"](greys),
        atol=2.5,
    )


@pytest.mark.slow
def test_a_tilted_chart_draws_warnings_of_uneven_patches_and_a_bad_fit(mact):
    picture = Image.open(SAMPLES / "camera_chart.png")
    told = []
    for degrees in (0, 12):
        picture.rotate(degrees).save("chart.png")
        Path("p.csv").write_text(mact("stats", "chart.png", "--grid=6x4", "--to=rgb", "--csv").out)
        reference = ["--reference", SAMPLES / "camera_chart.txt"]
        told.append(mact(*BUILD, "--size=5", "--measurements", "p.csv", *reference).err)
    assert "warning" not in told[0]
    assert "patches are uneven: A1" in told[1]
    assert "the chart fits badly" in told[1]


@pytest.mark.parametrize(
    "target",
    [
        {"to": "lch"},
        {"to": "oklab"},
        {"to": "srgb"},
        {"to": "rgb"},
        {"white": "d50"},
        {"to": "hsl"},
    ],
    ids=str,
)
def test_a_table_that_yields_lab_goes_on_to_any_target(mact, target):
    mact("lut", "build", "--to", "lab", "--grid", "uniform", "--size", "5", "-o", "t.npz")
    # The table is exact at its nodes.
    nodes = np.array([[0.25, 0.5, 0.75], [0.75, 0.5, 0.25], [0.5, 0.75, 0.25]])
    expected = mact_cli.convert(nodes, **target)
    assert_allclose(mact_cli.convert(nodes, lut="t.npz", **target), expected, atol=2e-3)
