"""Open an image file of any format, chosen by its content."""

import os
import stat
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import BinaryIO

from mact_cli.arrays import Array
from mact_cli.errors import MactError
from mact_cli.files.image.catalog import SIGNATURE_BYTES, identify
from mact_cli.files.image.file import ImageFile, check_row
from mact_cli.files.image.file_bytes import Damaged
from mact_cli.files.image.picture import Page, Picture, ReadSettings
from mact_cli.files.image.rows import watching_alpha


@contextmanager
def open_picture(
    source: Path | BinaryIO, settings: ReadSettings | None = None, name: str | None = None
) -> Iterator[Picture]:
    """Read the headers of a file, or of a seekable stream, which stays open.

    Pixels are read by each page's `blocks()`, while the picture is open. Every error names the
    file.
    """
    label = name or (str(source) if isinstance(source, Path) else "the input")
    with ExitStack() as stack:
        with _errors_of(label):
            stream = stack.enter_context(source.open("rb")) if isinstance(source, Path) else source
        check_unchanged = watch_for_changes(stream, label)
        with _errors_of(label, check_unchanged):
            file = ImageFile(stream, settings or ReadSettings())
            format = identify(file.read(0, min(file.size, SIGNATURE_BYTES)), label)
            looks_beside = file.settings.looks_beside
            if isinstance(source, Path) and looks_beside and (sidecars := find_sidecars(source)):
                from mact_cli.files.image.marks.beside import read_with_sidecars

                pages = read_with_sidecars(file, format, sidecars, stack)
            else:
                pages = format.read_pages(file)
            if not file.settings.choice.numbers:
                pages = [watching_alpha(page) for page in pages]
            pages = [_guarded(page, label, check_unchanged) for page in pages]
            check_row(max((page.width for page in pages), default=0), file.settings)
            for page in pages:
                file.check_memory(page)
        yield Picture(label, format.name, pages, check_unchanged=check_unchanged)


def watch_for_changes(stream: BinaryIO, name: str) -> Callable[[], None]:
    """A function that fails if the file has been written to since this call."""
    first = _version(stream)

    def check_unchanged() -> None:
        if _version(stream) != first:
            raise MactError(
                f"{name}: it changed while it was being read; run again once it is complete"
            )

    return check_unchanged


def _version(stream: BinaryIO) -> tuple[int, int] | None:
    try:
        status = os.fstat(stream.fileno())
    except OSError:
        return None
    return (status.st_size, status.st_mtime_ns) if stat.S_ISREG(status.st_mode) else None


def find_sidecars(path: Path) -> dict[str, Path]:
    """The files that GIS programs keep beside a picture, by kind, as GDAL looks for them."""
    stem, suffix = os.path.splitext(path)  # noqa: PTH122
    found: dict[str, Path] = {}
    for kind, ending in _sidecar_endings(suffix):
        name = stem + ending
        # Most are not there, which `access` tells soonest. Neither raises for a name too long.
        if os.access(name, os.F_OK) and os.path.isfile(name):  # noqa: PTH113
            found.setdefault(kind, Path(name))
    return found


def may_hold_sidecars(folder: Path) -> bool:
    """For many pictures, one look at their folder is cheaper than twenty for each."""
    # A world file's ending depends on its picture's, but always closes with a w.
    endings = ("w", *(ending for _, ending in _sidecar_endings("")))
    try:
        return any(name.lower().endswith(endings) for name in os.listdir(folder))  # noqa: PTH208
    except OSError:
        return True


@lru_cache(maxsize=32)
def _sidecar_endings(suffix: str) -> tuple[tuple[str, str], ...]:
    """Each kind with what follows the picture's stem, in the order of preference."""
    letters = suffix[1:]
    worlds = [f".{letters[0]}{letters[-1]}w", f".{letters}w"] if letters else []
    candidates = {
        "aux": (suffix, [".aux.xml"]),
        "mask": (suffix, [".msk"]),
        "world": ("", [*worlds, ".wld"]),
        "projection": ("", [".prj"]),
        "rpc": ("", [".rpb", "_rpc.txt", ".rpc"]),
        "mapinfo": ("", [".tab"]),
    }
    return tuple(
        (kind, start + spelt)
        for kind, (start, endings) in candidates.items()
        for ending in endings
        for spelt in (ending.lower(), ending.upper())
    )


def _guarded(page: Page, name: str, check_unchanged: Callable[[], None]) -> Page:
    if page.width < 1 or page.height < 1:
        raise MactError(f"it has no pixels: its size is {page.width} × {page.height}")
    row_shape = (page.width, page.declared.bands.count)

    def blocks() -> Iterator[Array]:
        with _errors_of(name, check_unchanged):
            rows = 0
            for block in page.blocks():
                if block.shape[1:] != row_shape or block.dtype != page.declared.dtype:
                    raise Damaged("its pixels do not match its header")
                rows += len(block)
                yield block
            if rows != page.height:
                raise Damaged(f"it holds {rows} rows, not {page.height}")

    return replace(page, blocks=blocks, name=name)


@contextmanager
def _errors_of(name: str, check_unchanged: Callable[[], None] = lambda: None) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        # A file that is being rewritten is not damaged.
        check_unchanged()
        raise MactError(f"{name}: {_cause(error)}") from error


def _cause(error: Exception) -> str:
    if isinstance(error, MactError):
        return str(error)
    if isinstance(error, MemoryError):
        return "there is not enough memory to decode it"
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    detail = " ".join(str(error).split())[:120] or type(error).__name__
    is_missing_name = isinstance(error, AttributeError) and isinstance(error.obj, ModuleType)
    if isinstance(error, ImportError) or is_missing_name:
        return f"a library lacks what this file needs ({detail}); upgrade or reinstall it"
    # Given damaged bytes, the decoders raise exceptions of almost every type.
    return str(Damaged(detail))
