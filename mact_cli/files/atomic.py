"""Outputs appear whole, or not at all."""

# Making a `Path` takes longer than a system call, and a batch may have thousands of outputs.
# ruff: noqa: PTH109, PTH114, PTH117, PTH118, PTH120

import errno
import os
import signal
import stat
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from mact_cli.errors import MactError, is_closed_pipe
from mact_cli.files.pipes import outlasting

STANDARD_STREAM = Path("-")

_ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_OPEN_FILES = Path("/proc/self/fd")
_WORTH_RESERVING = 1 << 23
_KEEP_SIZE = 1
_BUFFER_BYTES = 1 << 16
# The temporary files that have a name just now, in any thread.
_partials: set[Path] = set()


@contextmanager
def atomic_output(path: Path) -> Iterator[BinaryIO]:
    """A stream whose bytes replace `path` only if the block ends without an error.

    A link is followed. `-` (stdout), a device or a FIFO is written to as it is.
    """
    check_output(path)
    try:
        with _opened(path) as stream:
            yield stream
            stream.flush()
    except OSError as error:
        if is_closed_pipe(error) and is_stream(path):
            raise BrokenPipeError(*error.args) from error
        if error.filename:
            raise
        raise _write_error(path, error) from error


def check_output(path: Path) -> None:
    """Fail before the work if its result could not be saved."""
    try:
        if is_stream(path):
            return
        if not path.exists():
            if not Path(folder := _folder_of(path)).is_dir():
                folder = os.path.realpath(folder)
                raise MactError(f"{path}: there is no folder {folder}; create it first")
        elif path.is_dir():
            raise MactError(f"{path}: it is a folder; name a file in it")
        elif not os.access(path, os.W_OK):
            raise MactError(f"{path}: it is write-protected; remove it or choose another output")
    except OSError as error:
        raise _write_error(path, error) from error


def probe_output(path: Path) -> None:
    """As `check_output`, and try the folder too: permissions do not tell all. For long work."""
    from tempfile import TemporaryFile

    check_output(path)
    try:
        if not is_stream(path):
            TemporaryFile(dir=_folder_of(path)).close()
    except OSError as error:
        raise _write_error(path, error) from error


def refuse_overwriting(output: Path, inputs: Iterable[Path]) -> None:
    """Fail if `output` is one of the inputs, under any name."""
    if (identity := file_identity(output)) is None:
        return
    for source in inputs:
        if file_identity(source, standard=0) == identity:
            raise MactError(f"{output}: it would overwrite the input {source}; choose another -o")


def file_identity(path: Path, standard: int = 1) -> tuple[int, int] | None:
    """What all names of an ordinary file share. `-` stands for the descriptor `standard`."""
    try:
        status = os.fstat(standard) if path == STANDARD_STREAM else path.stat()
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def is_stream(path: Path) -> bool:
    """Whether it is `-`, a device or a FIFO: something to write to, never to replace."""
    if path == STANDARD_STREAM or _is_descriptor(path):
        return True
    return _kind(path) not in (None, stat.S_IFREG, stat.S_IFDIR)


def is_folder(path: Path) -> bool:
    """Unlike `Path.is_dir`, it never raises: a name that is too long is just no folder."""
    return path != STANDARD_STREAM and _kind(path) == stat.S_IFDIR


def require_space(path: Path, size: int) -> None:
    """Fail unless the disk that will hold `path` has `size` bytes free."""
    if is_stream(path):
        return
    total, free = _disk_bytes(_folder_of(path))
    # Some network file systems report no size at all.
    if total and size > free:
        raise MactError(
            f"{path}: it needs {size / 1e6:,.1f} MB and the disk has {free / 1e6:,.1f} MB free; "
            "free some space or choose another output"
        )


def reserve(path: Path, stream: BinaryIO, size: int) -> None:
    """Have Linux set room aside for a new file, which it then writes a quarter faster.

    Not for a file that replaces another: ext4 saves that one's data before the old file goes,
    but only if it has no room yet.
    """
    if sys.platform != "linux" or size < _WORTH_RESERVING or is_stream(path) or path.exists():
        return
    import ctypes

    # Where a file system cannot reserve, this fails at once. posix_fallocate would write it all.
    with suppress(OSError, AttributeError):
        start, length = ctypes.c_int64(0), ctypes.c_int64(size)
        ctypes.CDLL(None).fallocate64(stream.fileno(), _KEEP_SIZE, start, length)


@contextmanager
def tidy_termination() -> Iterator[None]:
    """Let SIGTERM and SIGHUP remove the temporary files of all threads before they end us.

    Only the main thread can arrange that, and a program's own handlers are left alone.
    """
    is_main = threading.current_thread() is threading.main_thread()
    taken = [
        number
        for number in _ENDING_SIGNALS
        if is_main and signal.getsignal(number) == signal.SIG_DFL
    ]
    for number in taken:
        signal.signal(number, _tidy_and_end)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def _disk_bytes(folder: str) -> tuple[int, int]:
    """The disk's size, and how much of it is free."""
    if sys.platform == "win32":
        from shutil import disk_usage

        usage = disk_usage(folder)
        return usage.total, usage.free
    # Importing shutil for this would slow every start.
    disk = os.statvfs(folder)
    return disk.f_blocks * disk.f_frsize, disk.f_bavail * disk.f_frsize


def _tidy_and_end(number: int, _: object) -> None:
    for partial in list(_partials):
        with suppress(OSError):
            partial.unlink()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)


def _opened(path: Path) -> AbstractContextManager[BinaryIO]:
    if path == STANDARD_STREAM:
        return _standard_output()
    if is_stream(path):
        return outlasting(path.open("ab" if _is_descriptor(path) else "wb"))
    return _replacing(path)


@contextmanager
def _standard_output() -> Iterator[BinaryIO]:
    sys.stdout.flush()
    yield sys.stdout.buffer


@contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    # In full, since a program may change its working folder while we write.
    target = _followed(path)
    target = target if os.path.isabs(target) else os.path.join(os.getcwd(), target)
    unnamed = _open_unnamed(os.path.dirname(target))
    if unnamed is None:
        with _renamed(path, Path(target)) as partial, partial.open("xb") as stream:
            yield stream
        return
    try:
        # Some file systems report a failure only on closing, so that comes first.
        with os.fdopen(os.dup(unnamed), "wb", _BUFFER_BYTES) as stream:
            yield stream
        try:
            # A new name appears in one step. A link never replaces a file.
            _link(unnamed, target)
        except OSError:
            with _renamed(path, Path(target)) as partial:
                _link(unnamed, str(partial))
    finally:
        os.close(unnamed)


@contextmanager
def _renamed(path: Path, target: Path) -> Iterator[Path]:
    """A name for the block to make a file of. That file then replaces `target`, or is removed."""
    partial = target.with_name(f".mact-{os.urandom(6).hex()}.partial")
    with tidy_termination():
        _partials.add(partial)
        try:
            yield partial
            with suppress(OSError):
                partial.chmod(target.stat().st_mode & 0o777)
            partial.replace(target)
        except OSError as error:
            if str(partial) in (str(error.filename), str(error.filename2)):
                raise _write_error(path, error) from error
            raise
        finally:
            with suppress(OSError):
                partial.unlink()
            _partials.discard(partial)


def _open_unnamed(folder: str) -> int | None:
    """A file that vanishes with the process, even under SIGKILL, where the system has them."""
    if hasattr(os, "O_TMPFILE") and _OPEN_FILES.is_dir():
        with suppress(OSError):
            return os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
    return None


def _link(unnamed: int, name: str) -> None:
    # Only with a descriptor does Python call linkat, which follows the link.
    os.link(f"{_OPEN_FILES}/{unnamed}", name, src_dir_fd=unnamed)


def _kind(path: Path) -> int | None:
    try:
        return stat.S_IFMT(path.stat().st_mode)
    except (OSError, ValueError):
        return None


def _is_descriptor(path: Path) -> bool:
    """Whether it names a file that the shell has opened for us."""
    name = str(path)
    return name in ("/dev/stdin", "/dev/stdout") or name.startswith(("/dev/fd/", "/proc/self/fd/"))


def _followed(path: Path) -> str:
    """The file that a link leads to. The system itself follows links to the folders on the way."""
    return os.path.realpath(path) if os.path.islink(path) else str(path)


def _folder_of(path: Path) -> str:
    return os.path.dirname(_followed(path)) or os.curdir


def _write_error(path: Path, error: OSError) -> MactError:
    name = "stdout" if path == STANDARD_STREAM else path
    way_out = "choose another output"
    if error.errno == errno.ENOSPC:
        way_out = f"free some space or {way_out}"
    elif sys.platform == "win32" and isinstance(error, PermissionError):
        way_out = f"close it in any program that has it open, or {way_out}"
    return MactError(f"{name}: cannot write it: {error.strerror or error}; {way_out}")
