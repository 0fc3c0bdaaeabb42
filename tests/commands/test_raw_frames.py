"""--pix-fmt and --out-pix-fmt, with a real ffmpeg at the other end of the pipe."""

import shutil
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mact_cli
from mact_cli.files.image.pix_fmts import PIX_FMTS
from tests.files.pictures import noise
from tests.support import MACT

SIZE = "16x6"
FRAMES = noise((3, 6, 16, 4))
needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="it needs ffmpeg")


@cache
def ffmpeg_abilities():
    """For each format, I if ffmpeg converts from it and O if it converts to it."""
    lines = subprocess.check_output(["ffmpeg", "-v", "0", "-pix_fmts"], text=True).splitlines()
    return {words[1]: words[0] for words in map(str.split, lines) if len(words) > 3}


def ffmpeg(data, source, target, size=SIZE):
    reading = ["-f", "rawvideo", "-pix_fmt", source, "-s", size, "-i", "-"]
    writing = ["-sws_flags", "accurate_rnd+full_chroma_int", "-f", "rawvideo", "-pix_fmt", target]
    return subprocess.check_output(["ffmpeg", "-v", "error", *reading, *writing, "-"], input=data)


def piped(data, *options):
    command = [*MACT, "convert", "-", "--raw", SIZE, "-o", "-", *options]
    return subprocess.run(command, input=data, capture_output=True, check=True)


def as_ffmpeg_writes(name):
    """ffmpeg converts to no packed float format, so those are its planes, interleaved here."""
    if "O" in ffmpeg_abilities().get(name, ""):
        return ffmpeg(FRAMES.tobytes(), "rgba", name)
    planes = np.frombuffer(ffmpeg(FRAMES.tobytes(), "rgba", "gbrapf32le"), "<f4")
    order = [2, 0, 1, 3] if "a" in name else [2, 0, 1]
    return np.moveaxis(planes.reshape(3, 4, 6, 16)[:, order], 1, -1).tobytes()


def as_ffmpeg_reads(data, name):
    """Before version 7.1 it converts from none of them either."""
    if "I" not in ffmpeg_abilities().get(name, ""):
        pixels = np.frombuffer(data, "<f4").reshape(3, 6, 16, -1)
        order, name = ([1, 2, 0, 3], "gbrapf32le") if "a" in name else ([1, 2, 0], "gbrpf32le")
        data = np.moveaxis(pixels, -1, 1)[:, order].tobytes()
    return np.frombuffer(ffmpeg(data, name, "rgba"), np.uint8).reshape(FRAMES.shape)


@needs_ffmpeg
@pytest.mark.slow
@pytest.mark.parametrize("name", PIX_FMTS)
def test_each_format_comes_from_ffmpeg_and_goes_back(name):
    expected = FRAMES.astype(int)
    if "a" not in name:
        expected[..., 3] = 255
    # ffmpeg's way between depths leads through YUV.
    slack = 0 if PIX_FMTS[name].dtype == "uint8" else 2

    done = piped(as_ffmpeg_writes(name), "--pix-fmt", name, "--to", "srgb", "--out-pix-fmt", "rgba")
    assert_allclose(
        np.frombuffer(done.stdout, np.uint8).reshape(FRAMES.shape), expected, atol=slack
    )
    assert f"reading {name} frames" in done.stderr.decode()

    done = piped(FRAMES.tobytes(), "--pix-fmt", "rgba", "--to", "srgb", "--out-pix-fmt", name)
    assert_allclose(as_ffmpeg_reads(done.stdout, name), expected, atol=slack)
    assert f"writing {name} " in done.stderr.decode()


def test_the_defaults_are_named_so_that_a_mismatch_shows(mact):
    Path("a.raw").write_bytes(FRAMES[..., :3].tobytes())
    first = mact("convert", "a.raw", "--raw", SIZE, "--to", "linear", "-o", "b.raw").err
    assert "reading rgb24 frames (--pix-fmt) and writing rgbf32le (--out-pix-fmt)" in first
    back = ["convert", "b.raw", "--raw", SIZE, "--from", "linear", "--to", "srgb", "-o", "c.raw"]
    assert "reading rgb24" in mact(*back).err
    mact(*back, "--pix-fmt", "rgbf32le", "--out-pix-fmt", "rgb24")
    assert Path("c.raw").read_bytes() == Path("a.raw").read_bytes()


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ("--channels L --depth 8", "gray"),
        ("--pix-fmt rgba", "rgbaf32le"),
        ("--to srgb --depth 16", "rgb48le"),
        ("--channels a,b", "2 × float32"),
    ],
)
def test_what_is_written_is_named(mact, options, name):
    Path("a.raw").write_bytes(FRAMES.tobytes())
    shown = mact("convert", "a.raw", "--raw", SIZE, "-o", "b.raw", *options.split()).err
    assert f"writing {name} (" in shown


def test_a_space_takes_the_places_of_r_g_and_b(mact):
    Path("a.raw").write_bytes(FRAMES[..., 2::-1].tobytes())
    keywords = {"raw": SIZE, "pix_fmt": "BGR24", "out_pix_fmt": "gbrpf32"}
    planes = np.fromfile(mact_cli.convert_file("a.raw", **keywords), "<f4").reshape(3, 3, 6, 16)
    lab = mact_cli.convert(FRAMES[..., :3])
    assert_array_equal(np.moveaxis(planes, 1, -1), lab[..., [1, 2, 0]])
    options = ["--raw", SIZE, "--from", "lab", "--pix-fmt", "gbrpf32le", "--to", "srgb"]
    mact("convert", "a.lab.raw", *options, "--depth", "8", "-o", "back.npy")
    assert_array_equal(np.load("back.npy"), FRAMES[..., :3])


@pytest.mark.parametrize(
    ("options", "code", "cause"),
    [
        ("--pix-fmt rgba", 2, "give their size with --raw"),
        ("--raw 16x6 --pix-fmt yuv420p", 2, "choose from rgb24"),
        ("--raw 16x6 --out-pix-fmt rgb24 -o b.tif", 2, "is for raw frames"),
        ("--raw 16x6 --out-pix-fmt rgb24 --depth 16", 2, "drop --depth"),
        ("--raw 16x6 --out-pix-fmt rgb24 --channels L", 2, "drop --channels"),
        ("--raw 16x6 --out-pix-fmt rgb24 --to oklab", 2, "no uint8 form"),
        ("--raw 16x5 --pix-fmt rgba", 1, "that --pix-fmt is rgba"),
        ("--raw 16x6 --pix-fmt gbrpf32le --max-pixels 9", 1, "--max-pixels 96"),
    ],
)
def test_refusals(mact, options, code, cause):
    Path("a.raw").write_bytes(FRAMES.tobytes())
    assert cause in mact("convert", "a.raw", *options.split(), code=code).err
    assert [path.name for path in Path().iterdir()] == ["a.raw"]
