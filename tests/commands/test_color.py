import csv
import io
import subprocess

import pytest

from mact_cli.color.registry import SPACES
from tests.support import MACT, RED


@pytest.mark.parametrize(
    "text",
    ["#ff0000", "#F00", "255,0,0", "1.0,0,0", "rgb(255, 0, 0)", "100%,0%,0%", "Red", "hsv:0,1,1"],
)
def test_red_in_many_spellings(mact, text):
    (row,) = mact("color", text, "--json").json["rows"]
    assert row["lab"] == pytest.approx(RED, abs=2e-3)
    assert (row["hex"], row["in_gamut"]) == ("#ff0000", True)
    assert set(SPACES) < set(row)


@pytest.mark.parametrize(
    "arguments", ["--from lab 50,20,-30", "--from lab 50 20 -30", "lab:50,20,-30"]
)
def test_another_space_with_a_negative_number(mact, arguments):
    peer = pytest.importorskip("skimage.color")
    (row,) = mact("color", *arguments.split(), "--to", "srgb", "--json").json["rows"]
    assert row["srgb"] == pytest.approx(peer.lab2rgb([50.0, 20, -30]), abs=5e-4)


def test_a_colour_outside_the_gamut_is_called_so(mact):
    assert "outside srgb, clips to #ff0000" in mact("color", "display-p3:255,0,0").out
    assert "inside rec2020" in mact("color", "display-p3:0,255,0", "--gamut", "rec2020").out
    assert "inside srgb" in mact("color", "lab:53.24,80.09,67.20").out


def test_the_distance_from_another_colour(mact):
    # The 17th pair of Sharma, Wu and Dalal.
    result = mact("color", "--from", "lab", "50,2.5,0", "--against", "73,25,-18", "--json")
    assert result.json["rows"][0]["distance"] == pytest.approx(27.1492, abs=1e-4)


def test_stdin_gives_a_row_a_line_and_names_a_bad_one():
    lines = "\ufeffR,G,B\r\n255,0,0\r\n\r\nnonsense\r\n#000\r\n".encode()
    command = [*MACT, "color", "-", "--to", "lab", "--csv"]
    done = subprocess.run(command, input=lines, capture_output=True)
    rows = list(csv.DictReader(io.StringIO(done.stdout.decode())))
    assert [round(float(row["L"]), 2) for row in rows] == [53.24, 0]
    assert (done.returncode, b"line 4" in done.stderr) == (1, True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("color", "unquoted #"),
        ("color 50,20,-30", "name its space"),
        ("color 1,2", "is no colour"),
        ("color red --too lab", "--too"),
        ("color red --metric cmc", "--against"),
        ("color #f00 --from lab", "three plain numbers"),
        ("convert #ff8800", "mact color '#ff8800'"),
        ("convert 255,136,0", "mact color"),
    ],
)
def test_refusals(mact, arguments, cause):
    assert cause in mact(*arguments.split(), code=2).err


@pytest.mark.parametrize(
    ("arguments", "is_unused"),
    [("teal", True), ("teal --to lab,rec2100-pq", False), ("teal rec2100-pq:0.5,0.5,0.5", False)],
)
def test_a_reference_white_that_nothing_uses_is_mentioned(mact, arguments, is_unused):
    result = mact("color", *arguments.split(), "--reference-white", "100")
    assert ("--reference-white is not applied" in result.err) == is_unused
