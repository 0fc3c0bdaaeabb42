import subprocess
from pathlib import Path

import numpy as np

from mact_cli.color.encodings import ENCODINGS
from mact_cli.files.icc.profile import profile_bytes
from tests.files.pictures import iccp, noise, png, tiff
from tests.support import MACT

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
