import csv
import io
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from mact_cli.color.registry import SPACES
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.color.spaces.xyz import XYZ
from mact_cli.commands.evaluate import command as evaluate
from mact_cli.files.image.picture import Picture
from mact_cli.measure.inputs import page_in_memory
from mact_cli.measure.samples import color_range
from tests.support import ROOT, planned

PIXELS = np.random.default_rng(0).integers(0, 256, (200, 201, 3), np.uint8)


@pytest.fixture
def photo(mact):
    Image.fromarray(PIXELS).save("photo.png")
    return "photo.png"


@pytest.fixture
def some_colors(monkeypatch):
    """Every 211th colour stands in for all of them."""
    page = page_in_memory(color_range(0, 1 << 24, 211)[None])
    monkeypatch.setattr(evaluate, "ALL_COLORS", Picture("some colours", "built in", [page]))


def rows_of(mact, *arguments):
    return mact("evaluate", *arguments, "--json").json["rows"]


@pytest.mark.slow
def test_all_colours_at_the_papers_best_degree(mact):
    (row,) = rows_of(mact, "--to", "lab", "--from", "bt709", "--coefficients", "paper")
    assert (row["pixels"], row["degree"]) == (1 << 24, "4,4")
    assert (row["mean"], row["max"]) == pytest.approx((0.003201, 0.036481), rel=2e-3)


def test_the_default_is_the_papers_three_spaces(mact, some_colors):
    rows = rows_of(mact)
    assert [(row["space"], row["method"], row["metric"]) for row in rows] == [
        ("lab", "minimax", "de76"),
        ("hsi", "minimax", "hsi"),
        ("sct", "minimax", "de76"),
    ]
    assert all(0 < row["mean"] < row["rms"] < row["p99"] < row["max"] < 1e-3 for row in rows)


@pytest.mark.parametrize("metric", ["de76", "de2000"])
def test_the_figures_are_those_of_a_plain_calculation(mact, photo, metric):
    peer = pytest.importorskip("skimage.color")
    distance = {"de76": peer.deltaE_cie76, "de2000": peer.deltaE_ciede2000}[metric]
    flat = PIXELS.reshape(-1, 3)
    exact = transform(flat / 255, Representation(), Representation(SPACES["lab"]))
    errors = distance(planned(degree="2,2")(flat).astype(float), exact)

    (row,) = rows_of(mact, photo, "--degree", "2,2", "--metric", metric)
    assert (row["mean"], row["max"]) == pytest.approx((errors.mean(), errors.max()))
    assert row["rms"] == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert row["p99"] == pytest.approx(np.quantile(errors, 0.99), rel=0.004)
    assert (row["worst"], row["worst_image"]) == (flat[errors.argmax()].tolist(), photo)
    assert rows_of(mact, photo, "--degree", "2,2", "--metric", metric, "--threads", 1) == [row]


def test_spoiled_coefficients_raise_the_error_and_fail(mact, photo):
    mact("fit", "cbrt", "--degree", "4,4", "-o", "fit.json")
    command = ("evaluate", photo, "--coefficients", "fit.json", "--fail-above", 0.0125, "--json")
    assert mact(*command).json["rows"][0]["max"] > 0.005

    fit = json.loads(Path("fit.json").read_text())
    fit["numerator"][2] *= 1.01
    Path("fit.json").write_text(json.dumps(fit))
    outcome = mact(*command, code=1)
    assert outcome.json["rows"][0]["max"] > 0.2
    assert "above --fail-above 0.0125" in outcome.err


def test_every_space_and_every_inverse(mact, photo):
    forward, back = rows_of(mact, photo, "--to", "all"), rows_of(mact, photo, "--from", "all")
    assert [row["space"] for row in forward] == [row["source"] for row in back] == list(SPACES)
    assert {row["space"] for row in back} == {"srgb"}
    assert all(0 < row["max"] < 2e-3 for row in forward + back)
    for end in ("--to", "--from"):
        lines = mact("evaluate", photo, end, "all").out.splitlines()
        assert max(map(len, lines)) <= 80
        assert [line.split()[0] for line in lines[3 : 3 + len(SPACES)]] == list(SPACES)


def test_a_new_space_needs_only_its_registry_line(mact, photo, monkeypatch):
    doubled = replace(
        XYZ,
        name="double",
        forward=lambda responses, white, functions: 2 * responses,
        inverse=lambda values, white: values / 2,
    )
    monkeypatch.setitem(SPACES, "double", doubled)
    monkeypatch.setattr("mact_cli.engine.resolve.request.TARGETS", (*SPACES, "rgb"))
    row = rows_of(mact, photo, "--to", "all")[-1]
    assert (row["space"], row["metric"]) == ("double", "de76")
    assert 0 < row["max"] < 1e-4


def test_all_degrees_follow_the_paper(mact, photo):
    rows = rows_of(mact, photo, "--to", "hsi,oklab", "--to", "LUV", "--all-degrees")
    assert [row["degree"] for row in rows[:7]] == ["2", "3", "4", "5", "tuned", "tuned", "2,2"]
    assert len(rows) == 5 + 1 + 10
    errors = [row["max"] for row in rows[:5]]
    assert errors == sorted(errors, reverse=True)


@pytest.mark.parametrize(
    "options", ["--angles degrees", "--undefined nan", "--white d50", "--from display-p3"]
)
def test_the_reference_follows_converts_options(mact, options):
    rows = rows_of(mact, ROOT / "sample_images/chart.png", "--to", "hsi,sct,lch", *options.split())
    assert all(0 < row["max"] < 1e-3 for row in rows)


@pytest.mark.parametrize("source", ["rec2100-hlg", "rec2100-pq"])
def test_the_reference_decodes_8_bit_hdr(mact, photo, source):
    (row,) = rows_of(mact, photo, "--from", source, "--to", "lab")
    assert 0 < row["max"] < 0.01


def test_deep_float_and_transparent_pixels(mact):
    floats = np.dstack([PIXELS, PIXELS[..., 0]]).astype(np.float32)
    floats[0, :7, 1] = np.nan
    np.save("floats.npy", floats)
    np.save("deep.npy", PIXELS * np.uint16(16))
    for name, scale, lost in (("floats.npy", 255, 7), ("deep.npy", 4095, 0)):
        (row,) = rows_of(mact, name, "--to", "lab", "--max-value", scale)
        assert (row["pixels"], row["max"] < 1e-3) == (200 * 201 - lost, True)
    assert mact("evaluate", "floats.npy").err.count("--max-value 255") == 1
    np.save("floats.npy", floats[:1, :7])
    assert "floats.npy: every pixel holds NaN" in mact("evaluate", "floats.npy", code=1).err


def test_a_table_file_is_held_to_the_formula_it_was_built_for(mact, photo):
    build = ("lut", "build", "--to", "lab", "--from", "bt709", "--grid", "uniform", "--size", 9)
    mact(*build, "-o", "table.npz")
    (row,) = rows_of(mact, photo, "--lut", "table.npz")
    same = ("--from", "bt709", "--to", "lab", "--method", "tetrahedral", "--lut-size", 9)
    assert row["mean"] == pytest.approx(rows_of(mact, photo, *same)[0]["mean"], rel=1e-4)
    Path("look.cube").write_text("LUT_1D_SIZE 2\n0 0 0\n1 1 1\n")
    assert "no exact transform" in mact("evaluate", "--lut", "look.cube", code=2).err


def test_a_folder_skips_what_cannot_be_read(mact, photo):
    Image.fromarray(PIXELS).save("=[bold]sum.png")
    Path("cut.png").write_bytes(Path(photo).read_bytes()[:60_000])
    Path("notes.txt").write_text("no image")
    outcome = mact("evaluate", ".", "--to", "lab", "--csv")
    (row,) = csv.DictReader(io.StringIO(outcome.out))
    assert (row["pixels"], row["worst_image"]) == (str(2 * 200 * 201), "'=[bold]sum.png")
    assert "skipped cut.png" in outcome.err
    assert "cut.png" in mact("evaluate", photo, "cut.png", code=1).err


@pytest.mark.slow
def test_the_papers_tables(mact, some_colors):
    result = mact("evaluate", "--paper", "--json").json
    rows = result["rows"]
    assert [row["table"] for row in rows] == [8] * 10 + [9] * 8 + [10] * 8 + [12] * 12
    assert list(result["notes"]) == ["8", "9", "10", "12"]
    for row in rows:
        if (row["table"], row["coefficients"]) == (8, "own"):
            assert row["max"] < 0.0125
        else:
            tolerance = 0.03 if row["table"] == 9 else 0.01
            assert row["mean"] == pytest.approx(row["published_mean"], rel=tolerance)
    text = mact("evaluate", "--paper").out
    assert max(map(len, text.splitlines())) <= 80
    assert text.count("published") >= 9


def test_the_plot(mact, photo):
    pytest.importorskip("matplotlib")
    mact("evaluate", photo, "--from", "hsi", "--plot", "errors.png")
    assert len(Image.open("errors.png").getcolors(1 << 20)) > 200
    assert "would overwrite" in mact("evaluate", photo, "--plot", photo, code=1).err


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ("--to cmyk", 2, "unknown space 'cmyk'"),
        ("--to hsi --degree 4,4", 2, "degree of hsi"),
        ("--all-degrees --method exact", 2, "--all-degrees"),
        ("--paper --to lab", 2, "drop --to"),
        ("--paper photo.png", 2, "drop the images"),
        ("--fail-above nan", 2, "--fail-above"),
        ("--max-pixels nan", 2, "--max-pixels"),
        ("--json --csv", 2, "choose one"),
        ("--plot errors.txt", 2, "errors.txt"),
        ("missing.png", 1, "missing.png: No such file"),
        (".", 1, "no images"),
    ],
)
def test_mistakes(mact, arguments, code, words):
    outcome = mact("evaluate", *arguments.split(), code=code)
    assert words in outcome.err
    assert outcome.out == ""
