import json

import pytest
from PIL import Image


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
