import json
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from mact_cli.files.documents.fit import read_fit


def test_table_shows_coefficients_in_full_with_evidence(mact):
    record = mact("fit", "CBRT", "--degree", "4,4", "--json").json
    table = mact("fit", "cbrt", "--degree", "4,4").out
    for term in record["numerator"] + record["denominator"]:
        assert repr(term) in table
    assert "1.088665e-05, proved by 10 alternation points" in table
    assert max(map(len, table.splitlines())) <= 80


def test_json_and_file_agree(mact, tmp_path):
    arguments = ["fit", "exp(-x)*sin(x)", "--interval", "0,pi", "--degree", "7"]
    shown = mact(*arguments, "--json", "-o", "fit.json").json
    assert shown == mact(*arguments, "-o", "-").json
    assert [row["numerator"] for row in shown.pop("rows")] == shown["numerator"]
    for key in ("notes", "warnings"):
        assert not shown.pop(key, None)
    assert shown == json.loads((tmp_path / "fit.json").read_text())
    assert (shown["degree"], shown["denominator"]) == ([7, 0], [1])


def test_minus_signs_work_as_typed(mact):
    record = mact("fit", "-x^2", "--interval", "-1,1", "--degree", "2", "--json").json
    assert (record["function"], record["interval"]) == ("-x^2", [-1, 1])
    assert record["numerator"] == [0, 0, -1]


def test_the_usual_spellings(mact):
    record = mact("fit", "P3-decode", "--interval", "[0.1:1]", "--degree", "(2/1)", "--json").json
    assert record["function"] == "display-p3_decode"
    assert (record["interval"], record["degree"]) == ([0.1, 1], [2, 1])


@pytest.mark.parametrize("extra", [["3,3"], ["3", "--float32"]])
def test_plot(mact, tmp_path, extra):
    mact("fit", "sqrt(x)", "--interval", "0,1", "--plot", "error.png", "--degree", *extra)
    with Image.open(tmp_path / "error.png") as image:
        assert (31, 119, 180) in {color for _, color in image.convert("RGB").getcolors(1 << 20)}


def test_paper(mact):
    outcome = mact("fit", "--paper", "--json")
    assert "Table 3" in outcome.err
    rows = outcome.json["rows"]
    assert len(rows) == 25
    for row in rows:
        assert row["max_error"] <= row["measured_error"]
        if row["table"] == 2:
            assert row["measured_error"] == pytest.approx(row["printed_error"], rel=3e-3)
        if row["table"] >= 4:
            assert row["max_error"] == pytest.approx(row["printed_error"], rel=2e-3)
    third = [row["measured_error"] for row in rows if row["table"] == 3]
    assert third == pytest.approx([0.008051, 0.004272, 0.001749, 0.000291], rel=1e-3)


def test_list(mact):
    assert "srgb_decode" in mact("fit", "--list").out


def test_cancellation_is_warned_of(mact):
    assert "cancel" in mact("fit", "log(x)", "--interval", "1,2", "--degree", "14").err
    assert not mact("fit", "log(x)", "--interval", "1,2", "--degree", "6").err


@pytest.mark.parametrize(
    ("line", "code", "reason"),
    [
        ("", 2, "FUNCTION"),
        ("cbrt", 2, "--degree"),
        ("exp(x) --degree 3", 2, "--interval"),
        ("cbrt --degree 99", 2, "limit is 50"),
        ("9^9^9^9 --degree 3 --interval 0,1", 2, "not a finite"),
        ("srgb_decod --degree 3", 2, "--list"),
        ("cbrt --degree 3 --emit c --json", 2, "both print"),
        ("cbrt --degree 3 --plot error.txt", 2, "png"),
        ("cbrt --degree 3 -o fit.c", 2, "--emit"),
        ("cbrt --paper", 2, "--paper"),
        ("tan(x) --degree 3 --interval 0,2", 1, "1.570796"),
        ("exp(x) --degree 10 --interval 100,101 --float32", 1, "did not converge"),
    ],
)
def test_failure_is_short_and_writes_nothing(mact, tmp_path, line, code, reason):
    outcome = mact("fit", "-o", "fit.json", *line.split(), code=code)
    assert reason in outcome.err
    assert len(outcome.err.splitlines()) <= 2
    assert not outcome.out
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("formula", "interval", "limit"),
    [("sin(x)/x", "-1,2", 1), ("(1-cos(x))/x^2", "0,1", 0.5), ("log(x)/(x-1)", "0.5,2", 1)],
)
def test_a_removable_point_takes_its_limit(mact, formula, interval, limit):
    result = mact("fit", formula, "--interval", interval, "--degree", "9", "--json")
    assert f"takes its limit, {limit}" in result.err
    # At the level of rounding noise, some builds of NumPy need a shift of x.
    place = (1 if "log" in formula else 0) - result.json.get("shift", 0)
    assert np.polyval(result.json["numerator"][::-1], place) == pytest.approx(limit, abs=1e-5)


def test_the_error_around_a_removable_point_is_the_textbooks(mact):
    # The next term is x³/24, and the best quadratic misses x³ by a quarter of its largest value.
    record = mact("fit", "expm1(x)/x", "--interval", "-1/512,1/512", "--degree=2", "--json").json
    assert record["max_error"] == pytest.approx(512**-3 / 24 / 4, rel=1e-3)


@pytest.mark.parametrize("formula", ["1/x", "abs(x)/x", "sin(1/x)"])
def test_a_pole_or_a_jump_has_no_limit(mact, formula):
    assert "limit," not in mact("fit", formula, "--interval", "-1,1", "--degree=3", code=1).err


def test_a_named_curve_says_when_the_interval_covers_its_toe(mact):
    assert "toe" in mact("fit", "srgb_encode", "--interval", "0,1", "--degree", "3,3").err
    assert "toe" not in mact("fit", "srgb_encode", "--degree", "3,3").err


def test_name_names_the_emitted_function(mact):
    namespace = {}
    exec(mact("fit", "cbrt", "--degree=4,4", "--emit=python", "--name", "root3").out, namespace)
    assert namespace["root3"](0.125) == pytest.approx(0.5, abs=2e-5)
    for name, cause in (("f(x);", "no identifier"), ("float", "reserved word")):
        assert cause in mact("fit", "cbrt", "--degree=4", "--emit=c", "--name", name, code=2).err


def test_a_rational_is_suggested_that_does_meet_the_goal(mact):
    arguments = ["fit", "sqrt(x)", "--interval", "0,1", "--max-error", "1e-3"]
    degree = re.search(r"give --degree (\S+)", mact(*arguments, "--degree=12", code=1).err)[1]
    assert mact(*arguments, "--degree", degree, "--json").json["max_error"] <= 1e-3


def test_a_fit_that_needs_a_shift_gets_one_and_keeps_it(mact):
    arguments = ["fit", "sqrt(x+1)", "--interval", "-1,1", "--degree", "6,6"]
    assert "powers of" in mact(*arguments, "-o", "fit.json").err
    fit, x = read_fit(Path("fit.json")), np.linspace(-1, 1, 999)
    assert fit.shift
    assert np.abs(fit(x) - np.sqrt(x + 1)).max() < 1.001 * fit.max_error < 1.53e-4
    namespace = {}
    exec(mact(*arguments, "--emit", "python", "--name", "root").out, namespace)
    assert namespace["root"](x) == pytest.approx(np.sqrt(x + 1), abs=1.53e-4)
