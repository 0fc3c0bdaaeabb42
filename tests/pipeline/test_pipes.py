import io
import os
import subprocess
import sys

import numpy as np
import pytest
import tifffile
from PIL import Image

from tests.pipeline.images import assert_converted, names, save_noise
from tests.platforms import not_on_windows
from tests.support import MACT


def piped(content, *arguments):
    return subprocess.run([*MACT, "convert", *arguments], input=content, capture_output=True)


def start(*arguments):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([*MACT, "convert", *arguments], **pipes)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("a.png", ["--format", "tiff"]),
        ("a.tif", ["--compress", "lzw"]),
        ("a.npy", ["--format", "npy"]),
        ("a.jpg", ["--format", "raw"]),
        ("a.webp", ["--format", "csv"]),
        ("a.bmp", ["--format", "png", "--to", "display-p3"]),
    ],
)
@pytest.mark.slow
def test_a_pipe_gives_the_same_bytes_as_a_file(mact, tmp_path, name, arguments):
    pixels = save_noise(tmp_path / "a.png", (20, 30, 3))
    if name == "a.npy":
        np.save(name, pixels)
    else:
        Image.fromarray(pixels).save(name)
    mact("convert", name, "-o", "out", *arguments)
    result = piped((tmp_path / name).read_bytes(), "-", "-o", "-", *arguments)
    assert (result.returncode, result.stderr) == (0, b"")
    assert result.stdout == (tmp_path / "out").read_bytes()


@not_on_windows("it has no /dev/stdin")
def test_a_pipe_with_a_name_is_read_and_goes_to_stdout(tmp_path):
    pixels = save_noise(tmp_path / "a.tif")
    result = piped((tmp_path / "a.tif").read_bytes(), "/dev/stdin")
    assert_converted(tifffile.imread(io.BytesIO(result.stdout)), pixels)


def test_each_raw_frame_comes_out_before_the_next_goes_in(tmp_path):
    with start("-", "--raw", "5x4", "-o", "-") as process:
        for seed in range(3):
            frame = save_noise(tmp_path / "frame.png", (4, 5, 3), seed=seed)
            process.stdin.write(frame.tobytes())
            process.stdin.flush()
            found = np.frombuffer(process.stdout.read(4 * frame.size), "<f4")
            assert_converted(found.reshape(frame.shape), frame)
        process.stdin.close()
        assert process.stdout.read() == b""
    assert process.returncode == 0


@pytest.mark.parametrize(("name", "read"), [("a.npy", np.load), ("a.tif", tifffile.imread)])
@pytest.mark.slow
def test_raw_frames_become_a_stack(tmp_path, name, read):
    frames = save_noise(tmp_path / "frames.tif", (3, 4, 5, 3))
    assert piped(frames.tobytes(), "-", "--raw", "5x4", "-o", tmp_path / name).returncode == 0
    assert_converted(read(tmp_path / name), frames)


@pytest.mark.parametrize(
    ("content", "arguments"), [(bytes(61), ["--raw", "5x4"]), (b"", ["--raw", "5x4"]), (b"", [])]
)
@pytest.mark.slow
def test_a_pipe_that_ends_early_is_an_error(tmp_path, content, arguments):
    result = piped(content, "-", "-o", tmp_path / "a.tif", *arguments)
    assert result.returncode == 1
    assert result.stderr.splitlines()[-1].startswith(b"error: stdin")
    assert names(tmp_path) == []


@pytest.mark.parametrize("name", ["tiff", "csv"])
@pytest.mark.slow
def test_a_closed_pipe_ends_quietly(tmp_path, name):
    save_noise(tmp_path / "a.tif", (800, 800, 3))
    with start(tmp_path / "a.tif", "-o", "-", "--format", name) as process:
        assert process.stdout.read(10)
        process.stdout.close()
        assert (process.wait(30), process.stderr.read()) == (0, b"")


@pytest.mark.parametrize(("name", "code"), [("tiff", 2), ("csv", 0)])
@pytest.mark.slow
@not_on_windows("it has no pseudo-terminals")
def test_only_text_goes_to_a_terminal(tmp_path, name, code):
    save_noise(tmp_path / "a.png", (1, 2, 3))
    screen, terminal = os.openpty()
    arguments = [*MACT, "convert", tmp_path / "a.png", "-o", "-", "--format", name]
    assert subprocess.run(arguments, stdout=terminal, stderr=terminal).returncode == code
    assert (b"stdout is a terminal" if code else b"x,y,L,a,b") in os.read(screen, 1000)
    os.close(screen)
    os.close(terminal)


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "PIL"}),
        (["convert", "a.tif"], {"rich", "PIL", "scipy", "dask", "matplotlib"}),
    ],
)
def test_start_up_imports_only_what_it_needs(tmp_path, arguments, unwanted):
    save_noise(tmp_path / "a.tif")
    command = [sys.executable, "-X", "importtime", *MACT[1:], *arguments]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    imported = {line.split("|")[-1].strip().split(".")[0] for line in log.splitlines()}
    assert "click" in imported
    assert not imported & unwanted
