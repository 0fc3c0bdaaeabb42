"""`--per-page` and `--raw`, in `stats`; and rows that come while the frames do."""

import csv
import io
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

import mact_cli
from tests.files.pictures import noise
from tests.support import MACT

CLIP = noise((3, 12, 20, 3))
LIGHTNESS = mact_cli.convert(CLIP, method="exact", dtype="float64")[..., 0]


@pytest.fixture(autouse=True)
def clips(mact):
    CLIP[..., ::-1].tofile("clip.rgb")
    np.save("clip.npy", CLIP)
    first, *rest = map(Image.fromarray, CLIP)
    first.save("clip.png", save_all=True, append_images=rest)


@pytest.mark.parametrize("source", ["clip.npy", "clip.png", "clip.rgb --raw 20x12 --pix-fmt bgr24"])
def test_each_page_gets_its_rows(mact, blocks, source):
    result = mact("stats", *source.split(), "--per-page", "--grid", "2x1", "--patch", "1", "--json")
    assert not result.err
    rows = result.json["rows"]
    assert [(row["page"], row["region"]) for row in rows] == [
        (page, region) for page in range(3) for region in ("A1", "A2")
    ]
    halves = LIGHTNESS.reshape(3, 12, 2, 10).mean(axis=(1, 3))
    assert_allclose([row["L_mean"] for row in rows], halves.ravel(), atol=1e-3)


def test_raw_frames_are_otherwise_measured_together(mact):
    (row,) = mact("stats", "clip.rgb", "--raw=20x12", "--pix-fmt=bgr24", "--json").json["rows"]
    assert row["L_mean"] == pytest.approx(LIGHTNESS.mean(), abs=1e-3)


def test_a_pixel_format_that_is_assumed_is_named(mact):
    assert "reading rgb24 frames" in mact("diff", "clip.rgb", "red", "--raw=20x12").err


def test_several_files_a_mask_and_a_condition(mact):
    Image.fromarray(np.indices((12, 20))[0] < 4).save("mask.png")
    options = ["--per-page", "--mask", "mask.png", "--where", "L > 50", "--csv"]
    rows = list(csv.DictReader(io.StringIO(mact("stats", "clip.npy", "clip.png", *options).out)))
    assert [row["input"] for row in rows] == ["clip.npy"] * 3 + ["clip.png"] * 3
    assert [int(row["pixels"]) for row in rows] == 2 * list((LIGHTNESS[:, :4] > 50).sum((1, 2)))


def test_the_objects_of_a_page_are_its_own(mact):
    stack = np.zeros((2, 12, 20, 3), np.uint8)
    stack[0, :2, :2] = stack[1, 5:8, 5:8] = stack[1, 10:, 15:] = 255
    np.save("spots.npy", stack)
    rows = mact("stats", "spots.npy", "--per-page", "--where=L>50", "--objects=1", "--json").json[
        "rows"
    ]
    assert [(row["page"], row["x"], row["pixels"]) for row in rows] == [
        (0, 0, 4),
        (1, 5, 9),
        (1, 15, 10),
    ]


def test_the_table(mact):
    _, heading, _, *lines = mact("stats", "clip.npy", "--per-page").out.splitlines()
    assert heading.split()[:3] == ["page", "pixels", "L"]
    expected = [[str(page), "240", f"{LIGHTNESS[page].mean():.2f}"] for page in range(3)]
    assert [line.split()[:3] for line in lines] == expected


@pytest.mark.slow
@pytest.mark.parametrize("line", ["stats -", "diff - black", "stats - --csv", "diff - red --json"])
def test_each_row_comes_out_before_the_next_frame_goes_in(line):
    command = [*MACT, *line.split(), "--raw", "20x12", "--per-page"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        for page, frame in enumerate(CLIP):
            process.stdin.write(frame.tobytes())
            process.stdin.flush()
            for _ in range(0 if page else 1 if "--" in line else 3):
                process.stdout.readline()
            words = process.stdout.readline().replace(b",", b" ").replace(b"}", b"").split()
            assert int(words[-1 if "--" in line else 0]) == page
        process.stdin.close()
        process.stdout.read()
    assert process.returncode == 0
