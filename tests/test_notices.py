"""Whatever is said reaches stderr, `--json` and Python's warnings alike, from every command."""

import os
import subprocess
import warnings

import numpy as np
import pytest
import tifffile

import mact_cli
from mact_cli.notices import collected, note, warn
from mact_cli.parallel import map_on_threads
from tests.support import CASES, MACT

READERS = [
    ["convert", "-o", "out.tif"],
    ["evaluate", "--to", "lab"],
    ["bench", "--to", "lab", "--rounds", "1"],
    ["gamut", "check", "srgb"],
    ["gamut", "map", "srgb", "-o", "out.tif"],
]


def said(outcome, label):
    lines = outcome.err.splitlines()
    return [line.removeprefix(f"{label}: ") for line in lines if line.startswith(label)]


@pytest.fixture
def codes_as_floats(tmp_path):
    """It draws a note, being untagged, and a warning."""
    tifffile.imwrite(tmp_path / "a.tif", np.full((2, 2, 3), 200, "f4"), photometric="rgb")
    return tmp_path / "a.tif"


@pytest.mark.parametrize("command", READERS, ids=" ".join)
def test_every_reader_says_the_same_and_lists_it_in_json(mact, codes_as_floats, command):
    outcome = mact(*command, "a.tif", "--json")
    (only_note,), (warning,) = said(outcome, "note"), said(outcome, "warning")
    assert only_note.startswith("a.tif: untagged float samples")
    assert warning.startswith("a.tif: float samples reach 200")
    assert (outcome.json["notes"], outcome.json["warnings"]) == ([only_note], [warning])


def test_python_gets_them_too_at_the_callers_line(codes_as_floats):
    with pytest.warns(mact_cli.MactWarning) as caught:
        mact_cli.convert_file(codes_as_floats)
    assert ["untagged float" in str(each.message) for each in caught] == [True, False]
    assert {each.filename for each in caught} == {__file__}
    with pytest.warns(mact_cli.MactWarning, match="this cube root errs"):
        mact_cli.convert([0.5, 0.5, 0.5], degree=2)


def test_a_warning_about_the_options_is_said_once_and_is_in_every_row(mact):
    mact("lut", "build", "--to", "lab", "--size", "2", "-o", "t.cube")
    images = [CASES / "pink.png", CASES / "green.png"]
    outcome = mact("convert", *images, "--lut", "t.cube", "--from", "p3", "-o", "out/", "--json")
    (warning,) = said(outcome, "warning")
    assert "built for srgb" in warning
    assert [row["warnings"] for row in outcome.json["rows"]] == [[warning]] * 2


def test_a_librarys_warning_is_filed_under_its_input(mact, monkeypatch):
    from mact_cli.files.image.formats.png import reader

    def read_pages(file, read=reader.read_pages):
        warnings.warn("odd tag", stacklevel=1)
        return read(file)

    monkeypatch.setattr(reader, "read_pages", read_pages)
    (row,) = mact("convert", CASES / "pink.png", "-o", "out.tif", "--json").json["rows"]
    assert row["warnings"] == [f"{CASES / 'pink.png'}: odd tag"]


def test_what_threads_tell_is_collected_once():
    with collected("a.png") as notices:
        map_on_threads(lambda item: (note if item % 2 else warn)("hm"), range(50), 4)
    assert sorted((each.level, str(each)) for each in notices) == [
        ("note", "a.png: hm"),
        ("warning", "a.png: hm"),
    ]


@pytest.mark.parametrize("encoding", ["cp1252", "latin-1"])
def test_a_stdout_without_greek_gets_plain_letters(encoding):
    environment = {**os.environ, "PYTHONIOENCODING": encoding}
    arguments = ["evaluate", CASES / "green.png", "--to", "lab"]
    done = subprocess.run([*MACT, *arguments], env=environment, capture_output=True, check=True)
    assert b"dE76" in done.stdout
    assert not done.stderr
