import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from mact_cli.color.encodings import ENCODINGS
from mact_cli.files.icc.profile import profile_bytes
from tests.files.pictures import iccp, noise, png, tiff
from tests.support import CASES, MACT, ROOT

P3_PNG = png(noise((2, 3, 4), np.uint16), 6, 16, iCCP=iccp(profile_bytes(ENCODINGS["display-p3"])))


def test_a_file_shows_its_size_depth_encoding_and_why(mact):
    Path("[red] é.png").write_bytes(P3_PNG)
    assert mact("info", "[red] é.png").out.splitlines() == [
        "file      [red] é.png",
        "format    PNG",
        "pages     1",
        "size      3 × 2",
        "stored    16-bit RGB with alpha",
        "read as   R G B alpha, uint16",
        "colours   display-p3",
        'why       embedded ICC profile "display-p3"',
    ]
    (row,) = mact("info", "[red] é.png", "--from", "LINEAR", "--json").json["rows"]
    assert (row["width"], row["height"]) == (3, 2)
    assert (row["encoding"], row["reason"]) == ("linear", "named by --from")


def test_pages_that_are_alike_are_shown_once(mact):
    small = noise((2, 3, 3), np.float32)
    Path("a.tif").write_bytes(tiff(small, small, small, (noise((4, 5, 3)), {"photometric": 8})))
    shown = mact("info", "a.tif")
    assert [line for line in shown.out.splitlines() if line.startswith(("page", "colours"))] == [
        "pages     4",
        "page      1-3",
        "colours   srgb",
        "page      4",
        "colours   lab, white d50",
    ]
    assert shown.err.count("a.tif: untagged float") == 1
    assert len(mact("info", "a.tif", "--json").json["rows"]) == 4


def test_a_pipe_is_read():
    assert b"display-p3" in subprocess.check_output([*MACT, "info", "-"], input=P3_PNG)


def test_with_no_file_the_kernel_in_use(mact, monkeypatch):
    monkeypatch.setenv("MACT_KERNEL", "numpy")
    assert "kernel    numpy (set by MACT_KERNEL)" in mact("info").out
    facts = mact("info", "--json").json
    assert facts["kernel"] == facts["kernels"][-1] == "numpy"
    assert facts["threads"] >= 1


def test_errors(mact):
    Path("a.png").write_bytes(P3_PNG[:-20])
    assert "a.png: the file is truncated" in mact("info", "a.png", code=1).err
    assert "b.png: No such file" in mact("info", "b.png", code=1).err
    assert "FILE" in mact("info", "--from", "srgb", code=2).err


def test_measurements_are_accounted_for(mact):
    shown = mact("info", CASES / "two_sets.csv").out
    assert "colours   X (measured), Y (measured), Z (measured) as XYZ" in shown
    assert "ignored   X (target), Y (target), Z (target)" in shown
    facts = mact("info", CASES / "video_levels.csv", "--device-range", "16,235", "--json").json
    assert (facts["kind"], facts["device_range"], facts["patches"]) == (
        "measurements",
        [16, 235],
        64,
    )
    assert (
        "--illuminant describes" in mact("info", CASES / "pink.png", "--illuminant=A", code=2).err
    )


@pytest.mark.parametrize(
    ("name", "kind", "words"),
    [
        ("released/table-v1-uniform.npz", "table", "a uniform grid"),
        ("released/table-v1-sequential.npz", "table", "a sequential grid"),
        ("released/table-v1.cube", "table", "lookup table, .cube"),
        ("cases/identity.3dl", "table", "17³ points"),
        ("released/fit_v1.json", "fit", "of degree"),
        ("released/version1.gamut.json", "gamut", "cubic Lab units"),
    ],
)
def test_other_documents_are_known_by_their_content(mact, name, kind, words):
    shutil.copy(ROOT / "tests" / name, "unnamed")
    assert words in mact("info", "unnamed").out
    assert mact("info", "unnamed", "--json").json["kind"] == kind
