"""Ordinary mistakes are told their way out, in lines that a terminal can show."""

import os
import re
import shlex
import subprocess
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import tifffile

from tests.pipeline.images import save_noise
from tests.platforms import not_on_windows
from tests.support import MACT


@pytest.fixture(autouse=True)
def files(tmp_path):
    save_noise(tmp_path / "a.png", (12, 10, 3))
    np.save(tmp_path / "floats.npy", np.zeros((5, 6, 3), np.float32))
    (tmp_path / "frames.raw").write_bytes(bytes(360))
    (tmp_path / "chart.ti3").write_text("CTI3\n")


@pytest.mark.parametrize(
    ("line", "code", "advice"),
    [
        ("convert a.png out.tif", 1, "put -o before it"),
        ("convert frames.raw --from lab --to rgb", 1, "--raw WxH"),
        ("convert floats.npy --to rgb", 0, "--from lab"),
        ("convert a.png --degree 4", 0, "more than ΔE 1"),
        ("gamut check a.png srgb", 2, "name the gamut first"),
        ("gamut check srgb chart.ti3", 1, "not CGATS"),
    ],
)
def test_a_mistake_is_told_its_way_out(mact, line, code, advice):
    assert advice in mact(*line.split(), code=code).err


def test_the_fit_that_an_error_advises_is_a_good_one(mact):
    mact("fit", "srgb_decode", "--degree", "4", "-o", "wrong.json")
    error = mact("convert", "a.png", "--coefficients", "wrong.json", code=1).err
    mact(*shlex.split(error.partition("make one with: mact")[2]))
    assert "note" not in mact("convert", "a.png", "--coefficients", "fit.json").err
    assert mact("evaluate", "a.png", "--coefficients", "fit.json", "--json").json["rows"][0][
        "max"
    ] == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize("kind", ["imagej", "ome"])
@pytest.mark.parametrize(("axes", "warns"), [("CYX", True), ("ZYX", False)])
def test_channels_stored_as_pages_draw_a_warning(mact, kind, axes, warns):
    planes = np.zeros((3, 8, 9), np.uint8)
    settings = {kind: True, "photometric": "minisblack", "metadata": {"axes": axes}}
    tifffile.imwrite("stack.tif", planes, **settings)
    assert ("channels are stored as grey pages" in mact("convert", "stack.tif").err) == warns


def test_evaluate_reads_stdin(mact):
    piped = subprocess.check_output(
        [*MACT, "evaluate", "-", "--csv"], input=Path("a.png").read_bytes()
    )
    expected = mact("evaluate", "a.png", "--csv").out.replace("a.png", "stdin")
    assert piped.decode().splitlines() == expected.splitlines()


@not_on_windows("it has no pseudo-terminals")
def test_a_terminal_gets_whole_words_and_a_log_whole_lines(mact):
    arguments = ["convert", "a.png", "--to", "colourful"]
    logged = mact(*arguments, code=2).err
    screen, terminal = os.openpty()
    import_module("termios").tcsetwinsize(terminal, (24, 50))
    subprocess.run([*MACT, *arguments], stderr=terminal)
    shown = re.sub(r"\x1b\[\d+m", "", os.read(screen, 1000).decode())
    os.close(screen)
    os.close(terminal)
    assert max(map(len, shown.splitlines())) <= 50 < len(logged.splitlines()[0])
    assert shown.split() == logged.split()
