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
        ("color hsl:120,100,25", "write 100%"),
        ("color oklch:70,0.1,200", "L is 70"),
        ("color hsi:120,0.5,0.5", "write 120deg"),
        ("color lab:50,20deg,0", "not given in deg"),
        ("color 255,50%,0", "mixes units"),
        ("color lab(50,20,30)", "D50"),
        ("color color()", "display-p3"),
        ("color rgb(10deg,10,10)", "10deg"),
        ("color rgb(calc(1/0),0,0)", "finite"),
        ("color p3:hsl(0,0%,0%)", "twice"),
        ("color currentColor", "browser"),
        ("color #12345", "is no colour"),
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


@pytest.mark.parametrize(
    ("text", "code", "alpha"),
    [
        ("lab(44.36% 36.05 -58.99)", "#7654cd", 1),
        ("hsl(120deg 100% 25%)", "#008000", 1),
        ("oklch(70% 0.1 200)", "#40b1b7", 1),
        ("color(display-p3 0.5 0.4 0.3 / 50%)", "#846549", 0.5),
        ("#ff880080", "#ff8800", 128 / 255),
        ("transparent", "#000000", 0),
        ("rgb(calc(255 - 2 * (8 + 0.5)) 20% /* blue */ none / none);", "#ee3300", 0),
        ("255,136,0,", "#ff8800", 1),
        ("rgb(255; 136; 0)", "#ff8800", 1),
        ("hsl:120,100%,25%", "#008000", 1),
        ("hsi:120°,100%,20%", "#009900", 1),
        ("oklch:70%,0.1,200deg", "#40b1b7", 1),
    ],
)
def test_css_and_units(mact, text, code, alpha):
    (row,) = mact("color", text, "--to", "lab", "--json").json["rows"]
    assert (row["hex"], row["alpha"]) == (code, alpha)


def test_options_for_plain_numbers_do_not_reach_a_css_function(mact):
    options = [
        "--from",
        "lab",
        "--white",
        "d65",
        "--angles",
        "turns",
        "--max-value",
        "1023",
        "--to",
        "srgb",
        "--json",
    ]
    rows = mact("color", "lch(44.36 69.13 301.43)", "hwb(120 0% 49.8%)", *options).json["rows"]
    assert [row["hex"] for row in rows] == ["#7654cd", "#008000"]


def test_typed_hsl_is_one_colour_in_every_encoding(mact):
    typed, red = mact("color", "hsl:0,1,0.25", "50%,0%,0%", "--json").json["rows"]
    for name in ("linear", "display-p3"):
        assert typed[name] == pytest.approx(red[name])


def test_what_css_clamps_is_named(mact):
    result = mact("color", "oklch(70 0 0)", "--json")
    assert result.json["rows"][0]["oklab"] == pytest.approx([1, 0, 0])
    assert "reads 70 there as 1" in result.err


def test_css_spellings_come_after_the_released_columns(mact):
    result = mact("color", "#ff880080", "lab:150,0,0", "--to", "lab", "--csv")
    heading, orange, too_light = csv.reader(io.StringIO(result.out))
    assert heading == ["input", "hex", "in_gamut", "L", "a", "b", "alpha", "css"]
    assert (orange[-1], too_light[-1]) == ("lab(69.398 41.703 75.658 / 0.502)", "")
    assert "hsl(32 100% 50%)" in mact("color", "#ff8800").out


def test_a_distance_says_that_it_leaves_alpha_out(mact):
    assert "alpha is not compared" in mact("color", "#f008", "--against", "red").err
    assert not mact("color", "#f00f", "--against", "red").err


def test_columns_in_another_order_are_refused(mact, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"b*,a*,L*\n-30,20,50\n")))
    assert "in the order L,a,b" in mact("color", "-", "--from", "lab", code=1).err
