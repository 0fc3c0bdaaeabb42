"""A reader that leaves changes no exit code, and stops no file from being written."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.platforms import not_on_windows
from tests.support import CASES, MACT


@pytest.fixture
def unread():
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w", encoding="utf-8") as pipe:
        yield pipe


@pytest.fixture(autouse=True)
def pictures(mact):
    for name in ("scene.png", "changed.png"):
        shutil.copy(CASES / name, name)


@pytest.mark.parametrize("streams", [["stdout"], ["stdout", "stderr"]], ids="+".join)
@pytest.mark.parametrize(
    ("line", "code", "written"),
    [
        ("diff scene.png changed.png --fail-above 1", 1, None),
        ("diff scene.png changed.png --fail-above 1 -o -", 1, None),
        ("diff scene.png changed.png --fail-above 1 --csv -o map.tif", 1, "map.tif"),
        ("diff scene.png scene.png --fail-above 1 --json", 0, None),
        ("stats scene.png gone.png", 1, None),
        ("convert scene.png gone.png -o out/ --json", 1, "out/scene.lab.tif"),
        ("evaluate scene.png --to lab --fail-above 0", 1, None),
        ("color --no-such-option", 2, None),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                ("diff scene.png changed.png --plot p.png", 0, "p.png"),
                ("convert scene.png -o - --preview p.png", 0, "p.png"),
                ("fit cbrt --degree 2 -o fit.json", 0, "fit.json"),
            ]
        ),
    ],
)
def test_every_command_goes_on(mact, monkeypatch, unread, streams, line, code, written):
    with monkeypatch.context() as patch:
        for name in streams:
            patch.setattr(sys, name, unread)
        mact(*line.split(), code=code)
    assert written is None or Path(written).stat().st_size


@not_on_windows("it has no /dev/fd")
def test_a_pipe_with_a_name(mact, unread):
    output = ["-o", f"/dev/fd/{unread.fileno()}"]
    assert (
        "above" in mact("diff", "scene.png", "changed.png", "--fail-above=1", *output, code=1).err
    )


@pytest.mark.slow
def test_the_process_keeps_its_exit_code(unread):
    line = [*MACT, "diff", "scene.png", "changed.png", "--fail-above", "1"]
    assert subprocess.run(line, stdout=unread, stderr=unread).returncode == 1


@pytest.mark.slow
@not_on_windows("it has no /dev/zero")
@pytest.mark.parametrize(
    "line",
    ["convert /dev/zero -o -", "stats /dev/zero --per-page", "diff /dev/zero red --per-page"],
)
def test_endless_frames_stop_with_the_reader_of_their_sole_output(unread, line):
    line = [*MACT, *line.split(), "--raw", "64x48"]
    assert subprocess.run(line, stdout=unread, timeout=30).returncode == 0
