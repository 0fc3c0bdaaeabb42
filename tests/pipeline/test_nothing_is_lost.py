"""Each promise, kept by a real process."""

import os
import signal
import stat
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import tifffile

from tests.pipeline.images import assert_converted, names, save_noise
from tests.support import MACT

resource = pytest.importorskip("resource", reason="it needs POSIX signals, limits and permissions")

# The command as it runs on macOS or NFS, where a temporary file must have a name.
MACT_WITH_NAMED_FILES = [
    sys.executable,
    "-c",
    "import os; vars(os).pop('O_TMPFILE', 0); from mact_cli.commands.main import main; main()",
]
on_both_systems = pytest.mark.parametrize(
    "program", [MACT, MACT_WITH_NAMED_FILES], ids=["native", "named"]
)


def convert(folder, *arguments, program=MACT, **keywords):
    keywords.setdefault("stdout", subprocess.PIPE)
    return subprocess.run(
        [*program, "convert", *arguments], cwd=folder, stderr=subprocess.PIPE, text=True, **keywords
    )


def start(folder, *arguments, program):
    return subprocess.Popen(
        [*program, "convert", *arguments],
        cwd=folder,
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        # A test runner in the background would pass on its deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


@on_both_systems
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
@pytest.mark.slow
def test_a_signal_leaves_the_old_output_and_nothing_else(tmp_path, program, ending):
    (tmp_path / "out.tif").write_bytes(b"old")
    with start(tmp_path, "-", "--raw", "256x256", "-o", "out.tif", program=program) as process:
        # This is far more than a pipe holds, so some frames have been written when it returns.
        process.stdin.write(bytes(256 * 256 * 3 * 8))
        process.stdin.flush()
        process.send_signal(ending)
        assert process.wait(30) == (130 if ending == signal.SIGINT else -ending)
        (said,) = process.stderr.read().strip().splitlines()
        assert said.startswith(b"note: reading rgb24 frames")
    assert (tmp_path / "out.tif").read_bytes() == b"old"
    others = [name for name in names(tmp_path) if name != "out.tif"]
    if ending == signal.SIGKILL and (program != MACT or not hasattr(os, "O_TMPFILE")):
        assert [(name[0], name[-8:]) for name in others] == [(".", ".partial")]
    else:
        assert others == []


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_a_signal_tidies_up_after_every_thread_of_a_batch(tmp_path, ending):
    for name in ("a.tif", "b.tif"):
        save_noise(tmp_path / name, (1500, 1500, 3))
    arguments = (".", "--format", "csv", "--threads", "2")
    with start(tmp_path, *arguments, program=MACT_WITH_NAMED_FILES) as process:
        while len(list(tmp_path.glob(".*.partial"))) < 2:
            assert process.poll() is None
            time.sleep(0.005)
        process.send_signal(ending)
        assert process.wait(30) != 0
    assert names(tmp_path) == ["a.tif", "b.tif"]


@on_both_systems
@pytest.mark.slow
def test_a_write_that_fails_halfway_leaves_the_old_output(tmp_path, program):
    save_noise(tmp_path / "a.tif", (700, 700, 3))
    (tmp_path / "a.lab.tif").write_bytes(b"old")
    result = convert(
        tmp_path,
        "a.tif",
        program=program,
        # A quota stands in for a full disk, which only root could make.
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (3 << 20, 3 << 20)),
    )
    assert result.returncode == 1
    assert result.stderr.startswith("error: a.lab.tif: cannot write it: File too large")
    assert names(tmp_path) == ["a.lab.tif", "a.tif"]
    assert (tmp_path / "a.lab.tif").read_bytes() == b"old"


@pytest.mark.parametrize(("output", "code"), [("a.tif", 0), ("-", 1)])
@pytest.mark.slow
def test_a_closed_stdout_fails_only_what_is_written_to_it(tmp_path, output, code):
    save_noise(tmp_path / "a.png")
    closed = ["bash", "-c", '"$@" >&-', "bash", *MACT]
    result = convert(tmp_path, "a.png", "-o", output, program=closed)
    assert (result.returncode, result.stderr.count("\n")) == (code, 1)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no /dev/full")
@pytest.mark.slow
def test_a_full_disk_is_one_line(tmp_path):
    save_noise(tmp_path / "a.png")
    with Path("/dev/full").open("wb") as full:
        result = convert(tmp_path, "a.png", "-o", "-", stdout=full)
    assert result.returncode == 1
    assert result.stderr.count("\n") == 1
    assert "No space left on device; free some space" in result.stderr


def test_an_input_that_breaks_off_leaves_the_old_output(tmp_path):
    save_noise(tmp_path / "a.tif", (700, 700, 3), compression="zlib", rowsperstrip=16)
    with (tmp_path / "a.tif").open("r+b") as stream:
        stream.seek(-20_000, os.SEEK_END)
        stream.write(bytes(10_000))
    (tmp_path / "a.lab.tif").write_bytes(b"old")
    result = convert(tmp_path, "a.tif")
    assert result.returncode == 1
    assert result.stderr.startswith("error: a.tif")
    assert names(tmp_path) == ["a.lab.tif", "a.tif"]
    assert (tmp_path / "a.lab.tif").read_bytes() == b"old"


@pytest.mark.parametrize("way", ["name", "symlink", "hard link", "stdin", "stdout", "batch"])
@pytest.mark.slow
def test_an_input_is_never_overwritten(tmp_path, way):
    source = tmp_path / "a.tif"
    save_noise(source)
    save_noise(tmp_path / "b.tif")
    original = source.read_bytes()
    (tmp_path / "soft.tif").symlink_to("a.tif")
    (tmp_path / "b.lab.tif").hardlink_to(source)
    arguments = {
        "name": ["a.tif", "-o", f"../{tmp_path.name}/a.tif"],
        "symlink": ["a.tif", "-o", "soft.tif"],
        "hard link": ["soft.tif", "-o", "b.lab.tif"],
        "stdin": ["-", "-o", "a.tif"],
        "stdout": ["a.tif", "-o", "-"],
        "batch": ["a.tif", "b.tif"],
    }[way]
    with source.open("ab" if way == "stdout" else "rb") as stream:
        result = convert(tmp_path, *arguments, **{way if way == "stdout" else "stdin": stream})
    assert result.returncode == 1
    assert "would overwrite the input" in result.stderr
    assert source.read_bytes() == original
    assert names(tmp_path) == ["a.tif", "b.lab.tif", "b.tif", "soft.tif"]


def test_a_shared_output_is_caught_before_any_write(tmp_path):
    for name in ("0.png", "a.png", "a.tif"):
        save_noise(tmp_path / name)
    result = convert(tmp_path, ".", "-o", "out")
    assert result.returncode == 1
    assert "a.png and a.tif would both be written to out/a.lab.tif" in result.stderr
    assert not (tmp_path / "out").exists()


@on_both_systems
@pytest.mark.slow
def test_permissions_follow_the_umask_or_the_file_replaced(tmp_path, program):
    for name in ("a.png", "b.png"):
        save_noise(tmp_path / name)
    (tmp_path / "b.lab.tif").touch(0o600)
    assert convert(tmp_path, "a.png", "b.png", program=program, umask=0o027).returncode == 0
    assert stat.S_IMODE((tmp_path / "a.lab.tif").stat().st_mode) == 0o640
    assert stat.S_IMODE((tmp_path / "b.lab.tif").stat().st_mode) == 0o600


@pytest.mark.slow
def test_a_fifo_is_written_to_and_a_link_is_followed(tmp_path):
    pixels = save_noise(tmp_path / "a.png")
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "link").symlink_to("pipe")
    with start(tmp_path, "a.png", "-o", "link", "--format", "raw", program=MACT) as process:
        received = (tmp_path / "pipe").read_bytes()
    assert process.returncode == 0
    assert_converted(np.frombuffer(received, "<f4").reshape(pixels.shape), pixels)
    assert (tmp_path / "pipe").is_fifo()

    (tmp_path / "pipe").unlink()
    assert convert(tmp_path, "a.png", "-o", "link").returncode == 0
    assert (tmp_path / "link").is_symlink()
    assert_converted(tifffile.imread(tmp_path / "pipe"), pixels)


@pytest.mark.slow
def test_a_device_is_written_to(tmp_path):
    # A copy of /dev/null where one can be made, so that a fault here cannot harm the machine.
    device = tmp_path / "null"
    try:
        os.mknod(device, stat.S_IFCHR | 0o666, Path(os.devnull).stat().st_rdev)
        device.write_bytes(b"")
    except PermissionError:
        device.unlink(missing_ok=True)
        device.symlink_to(os.devnull)
    save_noise(tmp_path / "a.png")
    assert convert(tmp_path, "a.png", "-o", "null").returncode == 0
    assert device.is_char_device()
