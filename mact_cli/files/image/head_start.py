"""Decodes a photograph on an idle core while the command is still importing NumPy.

It is a guess, and it decides nothing. A reader takes the result only if it would have given the
same decoder the same bytes. Of any other file, or a damaged one, the result is dropped in silence.
"""

import os
import stat
from collections.abc import Hashable, Sequence
from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from mact_cli.files.image.file_bytes import FileBytes
from mact_cli.notices import collected
from mact_cli.parallel import Pending, Workers

if TYPE_CHECKING:
    import mmap

# Smaller files are decoded in no time. Larger pictures do better to overlap with their writing.
_LEAST_FILE_BYTES = 1 << 19
_MOST_BYTES = 100_000_000
# Less gets no huge page, and is better taken from the heap, where it is used again without faults.
_LEAST_MAPPED_BYTES = 1 << 21
# Each has `decode(data, most_bytes)`, and imports no NumPy.
_DECODERS = {b"\xff\xd8\xff": "jpeg", b"II*": "tiff"}


class EarlyPixels(NamedTuple):
    # All that they depend on, but for the file itself.
    recipe: Hashable
    pixels: Any


_begun: dict[Hashable, Pending[EarlyPixels | None]] = {}


def begin(names: Sequence[str]) -> None:
    """Start on those that are files. They share one allowance of memory."""
    workers = Workers(len(names))
    for path in map(Path, names):
        with suppress(OSError, ValueError):
            status, most_bytes = path.stat(), _MOST_BYTES // len(names)
            if stat.S_ISREG(status.st_mode) and _LEAST_FILE_BYTES <= status.st_size <= most_bytes:
                work = partial(_decode, path, _version(status), most_bytes)
                _begun[_version(status)] = workers.submit(work)


def take(file: FileBytes, recipe: Hashable) -> Any:
    """The pixels that were decoded from this file by this recipe, or None. They are given once."""
    if not _begun:
        return None
    try:
        pending = _begun.pop(_version(os.fstat(file.stream.fileno())))
    except (KeyError, OSError):
        return None
    early = pending.result()
    return early.pixels if early and early.recipe == recipe else None


def _decode(path: Path, version: Hashable, most_bytes: int) -> EarlyPixels | None:
    # The reader will meet the same fault, and say what it is.
    with suppress(Exception), collected(), path.open("rb", buffering=0) as stream:
        decoder = import_module(f"mact_cli.files.image.formats.{_DECODERS[stream.read(3)]}.early")
        stream.seek(0)
        data = stream.readall()
        if _version(os.fstat(stream.fileno())) == version:
            early: EarlyPixels | None = decoder.decode(data, most_bytes)
            return early
    return None


def _version(status: os.stat_result) -> Hashable:
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


def fresh_memory(size: int) -> "mmap.mmap | bytearray":
    """Zeros. Many of them cost nothing until they are written to."""
    if size < _LEAST_MAPPED_BYTES:
        return bytearray(size)
    import mmap

    if not hasattr(mmap, "MAP_PRIVATE"):
        return mmap.mmap(-1, size)
    memory = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE)
    # Faults on small pages would take half as long as the decoding.
    advise(memory, "MADV_HUGEPAGE", 0, size)
    return memory


def advise(memory: "mmap.mmap | bytearray", advice: str, start: int, length: int) -> None:
    import mmap

    if isinstance(memory, mmap.mmap) and hasattr(mmap, advice):
        with suppress(OSError):
            memory.madvise(getattr(mmap, advice), start, length)
