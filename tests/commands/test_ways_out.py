"""Refusals that name what was given, and what to do instead."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from mact_cli.device.charts.fitting import ChartFit
from mact_cli.device.charts.patches import COVERED, PatchReadings
from mact_cli.device.charts.reference import built_in_chart
from tests.support import ROOT


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"\0\0\0\x18ftypisom\0\0\0\0isommp41", "MP4 or MOV"),
        (b"\0\0\0\x14ftypqt  \0\0\0\0qt  ", "MOV"),
        (b"\x1a\x45\xdf\xa3\x9f\x42\x86\x81", "WebM"),
        (b"RIFF\0\1\0\0AVI LIST", "AVI"),
    ],
)
def test_a_video_is_sent_to_ffmpeg(mact, start, name):
    Path("clip").write_bytes(start + bytes(64))
    said = mact("stats", "clip", code=1).err
    assert f"{name} video" in said
    assert "ffmpeg" in said


def test_bands_are_given_by_number(mact):
    Image.new("RGB", (2, 2)).save("a.png")
    assert "by number" in mact("stats", "a.png", "--bands", "Cy5,FITC,DAPI", code=2).err


def test_folders_without_namesakes_are_told_how_names_pair(mact):
    for path in map(Path, ["photos/a.png", "jpeg/a.lab.srgb.jpg"]):
        path.parent.mkdir()
        Image.new("RGB", (2, 2)).save(path)
    assert "only their extensions differ" in mact("diff", "photos", "jpeg", code=1).err


def test_a_chart_table_keeps_a_long_name_whole(mact, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    path = Path("a folder with a rather long name/leaves.jpg")
    path.parent.mkdir()
    path.write_bytes((ROOT / "sample_images/leaves.jpg").read_bytes())
    table = mact("chart", path, "--corners", "668,371,876,394,866,521,652,497").out
    assert table.splitlines()[-1].split()[:2] == ["leaves.jpg", "24"]


def test_a_bad_fit_names_its_worst_patch_though_others_were_left_out():
    reference = built_in_chart("colorchecker")
    readings = PatchReadings(np.ones((24, 3)), (COVERED,) * 5 + ("",) * 19)
    errors = np.full(19, 8.0)
    errors[9] = 31
    refusal = ChartFit(reference, None, readings, None, errors=errors).refusal(6)
    assert "the worst patches used are red (31)" in refusal
