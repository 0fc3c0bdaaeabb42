"""`mact.diff` gives the rows of the command."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import mact_cli
from tests.files.pictures import noise
from tests.support import CASES, ROOT

SCENE, CHANGED = CASES / "scene.png", CASES / "changed.png"
A, B = (np.asarray(Image.open(path).convert("RGB")) for path in (SCENE, CHANGED))


@pytest.mark.parametrize(
    ("options", "keywords"),
    [
        ("", {}),
        ("--fail-above 1 --allow 0.3%", {"fail_above": 1, "allow": "0.3%"}),
        ("--fail-above 1 --allow 10 --per-page", {"fail_above": 1, "allow": 10, "per_page": True}),
        ("--metric cmc --kl 1 --threshold 3", {"metric": "cmc", "kL": 1, "threshold": 3}),
        ("--ignore 0,0,9,9 --ignore 50,40,2,2", {"ignore": [(0, 0, 9, 9), (50, 40, 2, 2)]}),
        ("--where L>50 --background red", {"where": "L>50", "background": "red"}),
        ("-o m.npy --highlight h.png", {"output": "m.npy", "highlight": "h.png"}),
    ],
)
def test_the_rows_are_the_command_s(mact, options, keywords):
    rows = mact_cli.diff(SCENE, CHANGED, **keywords)
    assert all(Path(keywords[key]).exists() for key in ("output", "highlight") if key in keywords)
    assert rows == mact("diff", SCENE, CHANGED, *options.split(), "--json", code=None).json["rows"]


@pytest.mark.filterwarnings("error")
def test_arrays_stand_for_files():
    (expected,) = mact_cli.diff(SCENE, CHANGED)
    assert mact_cli.diff(A, B) == [expected | {"input": None, "other": None}]
    assert mact_cli.diff(SCENE, B[..., ::-1], order="bgr") == [expected | {"other": None}]
    assert mact_cli.diff(A / 255, CHANGED)[0]["max"] == pytest.approx(expected["max"], abs=1e-3)
    (row,) = mact_cli.diff(SCENE, CHANGED, mask=np.all(A == B, axis=-1), fail_above=0)
    assert (row["pixels"], row["passed"]) == (64 * 48 - 10, True)


def test_a_colour_may_be_its_numbers():
    assert mact_cli.diff(A, (255, 136, 0))[0]["mean"] == mact_cli.diff(A, "#ff8800")[0]["mean"]


def test_raw_frames(tmp_path):
    clip = noise((2, 4, 5, 4))
    clip.tofile(tmp_path / "a.rgb")
    clip[[0, 0]].tofile(tmp_path / "b.rgb")
    frames = {"raw": (5, 4), "pix_fmt": "rgba", "per_page": True}
    rows = mact_cli.diff(tmp_path / "a.rgb", tmp_path / "b.rgb", fail_above=1, **frames)
    assert [row["passed"] for row in rows] == [True, False]
    rows = mact_cli.stats(tmp_path / "b.rgb", **frames)
    assert [row.pop("page") for row in rows] == [0, 1]
    assert rows[0] == rows[1]


def test_a_missing_partner_or_a_broken_file_is_a_row_that_fails(mact):
    for name in ("a/1.png", "a/2.png", "b/1.png", "b/3.png"):
        Path(name).parent.mkdir(exist_ok=True)
        shutil.copy(SCENE, name)
    Path("b/2.png").touch()
    with pytest.warns(mact_cli.MactWarning, match="empty"):
        rows = mact_cli.diff("a", "b", fail_above=1)
    assert [row["passed"] for row in rows] == [True, False, False]
    assert "3.png has no partner" in rows[2]["failure"]


@pytest.mark.parametrize(
    ("second", "keywords", "cause"),
    [
        (A[:9], {}, "is 64 × 9"),
        ("gone.png", {}, "No such file"),
        (CHANGED, {"order": "bgr"}, "describes an array"),
        (B, {"raw": "64x48"}, "describes a file"),
        (CHANGED, {"fail_above": "1"}, "0 or more"),
        (CHANGED, {"fail_above": 1, "allow": 0.01}, "whole number"),
        (CHANGED, {"fail_abov": 1}, "did you mean"),
    ],
)
def test_refusals(second, keywords, cause):
    with pytest.raises(mact_cli.MactError, match=cause):
        mact_cli.diff(SCENE, second, **keywords)


@pytest.mark.slow
def test_a_chart_calibrates():
    pytest.importorskip("cv2")
    leaves = ROOT / "sample_images/leaves.jpg"
    (row,) = mact_cli.diff(leaves, np.asarray(Image.open(leaves)), chart="colorchecker")
    assert row["max"] < 0.5
    assert row["chart_error"] > 0
