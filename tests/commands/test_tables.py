import re

import pytest

from mact_cli.commands.shared import tables
from mact_cli.commands.shared.tables import Column, show_table

COLUMNS = [
    Column("name", "image"),
    Column("pixels", "pixels", ",d"),
    Column("swatch", "swatch", is_swatch=True),
    Column("mean", "±", ".2f"),
]
ROWS = [
    {"name": "葉 [bold]\0.png", "pixels": 1_234_567, "mean": -3.0, "swatch": "#4f8661"},
    {"name": "b", "pixels": 0, "mean": None, "swatch": None},
    {"name": "c", "pixels": 5, "mean": 100.0, "swatch": "#ff0000"},
]


@pytest.mark.parametrize("has_colors", [False, True])
def test_a_long_table_looks_like_a_short_one(capsys, monkeypatch, has_colors):
    monkeypatch.setenv("COLUMNS", "80")
    if has_colors:
        monkeypatch.delenv("NO_COLOR", raising=False)
        for name, value in {"FORCE_COLOR": "1", "COLORTERM": "truecolor", "TERM": "xterm"}.items():
            monkeypatch.setenv(name, value)
        monkeypatch.setattr(tables.click, "echo", print)
    outputs = []
    for most in (len(ROWS), len(ROWS) - 1):
        monkeypatch.setattr(tables, "_MOST_FOLDED_ROWS", most)
        show_table(COLUMNS, ROWS)
        outputs.append(capsys.readouterr().out)
    short, long = (re.sub(r"\x1b\[[0-9;]*m", "", output) for output in outputs)
    assert long == short
    assert ("\x1b[48;2;255;0;0m  \x1b[0m #ff0000" in outputs[1]) == has_colors


def test_a_long_table_keeps_long_names_whole(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    show_table(COLUMNS, [{**ROWS[2], "name": "x" * 90}] * 201)
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == 203
    assert lines[-1].split() == ["x" * 90, "5", "#ff0000", "100.00"]
