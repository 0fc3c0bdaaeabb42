import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from mact_cli.files.documents.table import read_table
from tests.lut.helpers import NEUGEBAUER, PRINTER, SRGB_TO_LAB, cube_lattice, distance

PIXELS = np.random.default_rng(0).integers(0, 256, (200, 200, 3), dtype=np.uint8)


def converted(mact, *options):
    Image.fromarray(PIXELS).save("in.png")
    mact("convert", "in.png", *options, "-o", "out.npy")
    return np.load("out.npy")


@pytest.mark.parametrize(
    ("name", "options", "points"),
    [
        ("t.npz", ["--grid", "MSE", "--points", 40], 40),
        ("t.npz", ["--grid", "uniform", "--points", 130], 125),
        ("t.cube", ["--size", 9], 729),
    ],
)
def test_the_report_holds_for_the_converted_image(mact, name, options, points):
    report = mact("lut", "build", "--to", "lab", *options, "-o", name, "--json").json
    errors = distance(converted(mact, "--lut", name), SRGB_TO_LAB.function(PIXELS / 255))
    assert report["points"] == points
    assert 0.7 * report["max"] < errors.max() <= report["max"]
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(report["rms"], rel=0.05)


@pytest.mark.slow
def test_max_error_is_met_with_little_to_spare(mact):
    report = mact("lut", "build", "--to", "xyz", "--max-error", 0.002, "-o", "t.npz", "--json").json
    assert (report["grid"], report["metric"]) == ("minimax", "xyz")
    assert 0.0017 < report["max"] <= 0.002


def test_a_measured_print_with_a_plot(mact):
    pytest.importorskip("matplotlib")
    options = ["--relative", "--grid", "uniform", "--size", 5, "--plot", "t.png"]
    shown = mact("lut", "build", "--measurements", PRINTER, *options, "-o", "t.npz").out
    assert "729 CMY patches" in shown
    assert "Cross-validated" in shown
    assert max(map(len, shown.splitlines())) <= 80
    table = read_table(Path("t.npz"))
    assert table.output.white == "d50"
    assert table(np.zeros(3)) == pytest.approx((100, 0, 0), abs=0.02)
    assert np.asarray(Image.open("t.png")).std() > 10


@pytest.mark.slow
def test_compare_gives_four_grids_for_each_size(mact):
    line = ["lut", "compare", "--to", "lab", "--hold", "R=0.25", "--points", "64"]
    rows = mact(*line, "--json").json["rows"]
    kinds = [(row["grid"], row["per_channel"]) for row in rows]
    assert kinds == [("uniform", False), ("mse", True), ("minimax", True), ("minimax", False)]
    uniform, mse, minimax, joint = rows
    assert max(minimax["max"], joint["max"]) < mse["max"] < uniform["max"]
    assert mse["rms"] < minimax["rms"] < uniform["rms"]


def test_compare_shows_the_largest_and_the_rms_errors(mact):
    held = ["--hold", "R=0.25", "--hold", "g=0"]
    shown = mact("lut", "compare", "--to", "lab", *held, "--points", "5,10").out
    assert shown.count("Minimax, 1 grid") == 2
    assert "R = 0.25, G = 0" in shown


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("build -o t.npz", "--to SPACE or --measurements FILE"),
        ("build --to lab --size 9 --points 9 -o t.npz", "only one of"),
        ("build --to lab --points 7 -o t.npz", "8 to 120,000 points"),
        ("build --to lab --max-error nan -o t.npz", "above 0"),
        ("build --to lab --grid minimax -o t.cube", "always uniform"),
        ("build --to lab --grid uniform --per-channel -o t.npz", "--per-channel goes with"),
        ("build --to hsi --grid minimax -o t.npz", "use --grid uniform"),
        ("build --to hsi -o t.cube", "on the circle"),
        ("build --to srgb --from lab -o t.npz", "not lab"),
        ("build --to lab -o t.3dl", ".npz or .cube"),
        ("build --to lab -o t.npz --plot t.txt", "a plot is saved as"),
        ("compare --to lab --points many", "whole numbers"),
        ("compare --to lab --hold c=0.5", "choose from r, g, b"),
        ("compare --to lab --hold r=60", "from 0 to 1"),
    ],
)
def test_wrong_usage_writes_nothing(mact, line, message):
    assert message in mact("lut", *line.split(), code=2).err
    assert not list(Path().iterdir())


def test_the_measurements_are_never_overwritten(mact):
    shutil.copy(PRINTER, "chart")
    assert "overwrite" in mact("lut", "build", "--measurements", "chart", "-o", "chart", code=1).err
    assert Path("chart").read_bytes() == PRINTER.read_bytes()


def test_an_output_that_cannot_be_written_fails_before_the_design(mact, monkeypatch):
    monkeypatch.setattr("mact_cli.commands.lut.build.Builder", None)
    assert "no folder" in mact("lut", "build", "--to=lab", "-o", "gone/t.npz", code=1).err


def test_a_patch_far_from_the_model_is_named_by_its_line(mact):
    device = cube_lattice(5)
    lab = NEUGEBAUER["printed_lab"](device)
    lab[62, 1] += 25
    np.savetxt("a.csv", np.hstack([device, lab]), delimiter=",", header="C,M,Y,L,a,b", comments="")
    told = mact(
        "lut", "build", "--measurements", "a.csv", "--grid=uniform", "--size=4", "-o", "t.npz"
    ).err
    assert re.search(r"far from the model.*line 64 ", told)
    assert "values    C, M, Y in 0-1" in told
