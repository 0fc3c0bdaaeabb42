"""An option means the same in every command, and is obeyed or refused."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

from mact_cli.pipeline import runner
from tests.platforms import native
from tests.support import CASES

PINK, GREEN = CASES / "pink.png", CASES / "green.png"
PINK_LAB = (52.461, 56.448, -19.591)


@pytest.mark.parametrize("space", ["sct", "hsi", "lab"])
@pytest.mark.parametrize("metric", [[], ["--metric", "de2000"]])
def test_evaluate_applies_a_table_profile_to_both_sides(mact, space, metric):
    arguments = ["--from", CASES / "table.icc", "--to", space, "--method", "exact", *metric]
    (row,) = mact("evaluate", GREEN, *arguments, "--json").json["rows"]
    assert row["max"] < 0.01


def test_to_is_obeyed_after_an_rgb_table(mact, kernel):
    mact("lut", "build", "--to", "linear", "--size", "33", "-o", "t.cube")
    mact("convert", PINK, "--lut", "t.cube", "--to", "display-p3", "-o", "table.npy")
    mact("convert", PINK, "--to", "display-p3", "-o", "formula.npy")
    assert_allclose(np.load("table.npy"), np.load("formula.npy"), atol=0.002)


def test_a_foreign_table_is_taken_to_keep_the_encoding_and_a_note_says_so(mact):
    outcome = mact("convert", PINK, "--lut", CASES / "plain.cube", "--to", "p3", "-o", "table.npy")
    assert "does not say what it yields" in outcome.err
    mact("convert", PINK, "--to", "p3", "-o", "formula.npy")
    assert_allclose(np.load("table.npy"), np.load("formula.npy"), atol=1e-5)


@pytest.mark.parametrize("output", ["m.png", "m.tif"])
def test_gamut_map_takes_hsi_of_an_unnamed_encoding(mact, output):
    mact("convert", GREEN, "--from", CASES / "curves.icc", "--to", "hsi", "-o", "a.tif")
    mact("gamut", "map", "prophoto", "a.tif", "-o", output)
    mact("convert", "a.tif", "-o", "before.npy")
    mact("convert", output, "-o", "after.npy")
    assert_allclose(np.load("after.npy"), np.load("before.npy"), atol=0.6)


def test_names_as_people_type_them(mact):
    mact("convert", PINK, "--from", "sRGB", "--to", "CIELAB", "--degree", "(4,4)", "-o", "out.npy")
    assert_allclose(np.load("out.npy")[0, 0], PINK_LAB, atol=0.02)
    assert mact("gamut", "check", "srgb", "p3", "--json").json["rows"][1]["name"] == "display-p3"
    mact("info", PINK, "--max-pixels", "5e8")
    mact("evaluate", PINK, "--to", "L*a*b*", "--metric", "CIEDE2000", "--degree", "4/4")


@pytest.mark.parametrize(
    "command", [["convert", "-o", "o.tif"], ["evaluate"], ["gamut", "check", "srgb"]], ids=" ".join
)
def test_threads_reach_the_reader(mact, monkeypatch, command):
    seen = []

    def open_input(path, settings, real=runner.open_input):
        seen.append(settings.threads)
        return real(path, settings)

    monkeypatch.setattr(runner, "open_input", open_input)
    mact(*command, PINK, "--threads", "7")
    assert seen == [7]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "f/deeper").mkdir(parents=True)
    shutil.copy(PINK, tmp_path / "f")
    Image.new("RGB", (4, 4), (0, 255, 0)).save(tmp_path / "f/deeper/vivid.png")


def test_gamut_check_takes_a_profile_and_a_folder(mact, folder):
    result = mact("gamut", "check", CASES / "curves.icc", "f", "--json").json
    assert [image["input"] for image in result["images"]] == [native("f/pink.png")]

    arguments = ["srgb", "f", "-r", "--from", "p3", "--mask", "masks", "--format", "png"]
    result = mact("gamut", "check", *arguments, "--json").json
    assert [image["outside"] for image in result["images"]] == [1, 0]
    assert result["pixels"] == sum(image["pixels"] for image in result["images"])
    assert np.asarray(Image.open("masks/deeper/vivid.outside.png")).min() == 255


def test_gamut_map_goes_on_after_a_bad_file(mact, folder):
    Path("f/bad.png").write_bytes(b"no")
    outcome = mact("gamut", "map", "srgb", "f", "-r", "--from", "p3", "-o", "out", code=1)
    assert native("f/bad.png") in outcome.err
    assert native("f/deeper/vivid.png") in outcome.out
    mapped = sorted(path.as_posix() for path in Path("out").rglob("*.tif"))
    assert mapped == ["out/deeper/vivid.mapped.tif", "out/pink.mapped.tif"]
    assert mact("gamut", "check", "srgb", *mapped, "--json").json["outside"] == 0


def test_evaluate_descends(mact, folder):
    shallow, deep = (
        mact("evaluate", "f", "--to", "lab", "--json", *flags).json["rows"][0]["pixels"]
        for flags in ([], ["-r"])
    )
    assert deep == shallow + 16
