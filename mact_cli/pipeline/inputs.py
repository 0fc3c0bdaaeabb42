"""Opens an input, whether it is a file, a pipe or raw frames."""

import os
import stat
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from typing import BinaryIO, NamedTuple

from mact_cli.errors import MactError
from mact_cli.files.atomic import STANDARD_STREAM, is_stream
from mact_cli.files.image.picture import DEFAULT_MAX_PIXELS, Page, Picture, Source
from mact_cli.files.image.raw import read_frames
from mact_cli.files.image.reading import open_picture


class Frames(NamedTuple):
    """Raw frames, all alike. How many there are is not known of a pipe."""

    first: Page
    all: Iterable[Page]
    known_count: int | None


def input_name(path: Path) -> str:
    return "stdin" if path == STANDARD_STREAM else str(path)


@contextmanager
def open_input(
    path: Path,
    max_pixels: int = DEFAULT_MAX_PIXELS,
    source_given: Source | None = None,
    threads: int = 1,
) -> Iterator[Picture]:
    """`open_picture`, for `-` and other pipes too. Readers seek, so a pipe is copied first."""
    with ExitStack() as stack:
        source: Path | BinaryIO = path
        if is_stream(path):
            source = _seekable(stack.enter_context(_opened(path)), stack, input_name(path))
        yield stack.enter_context(
            open_picture(
                source,
                name=input_name(path),
                max_pixels=max_pixels,
                source_given=source_given,
                threads=threads,
            )
        )


@contextmanager
def open_frames(
    path: Path, size: Sequence[int], source_given: Source | None = None
) -> Iterator[Frames]:
    name, (width, height) = input_name(path), size
    with _opened(path) as stream:
        length = _length(stream)
        frames = read_frames(stream, width, height, name=name, source_given=source_given)
        first = next(frames)
        frame_bytes = width * height * first.channels * first.dtype.itemsize
        if length and length % frame_bytes:
            raise MactError(
                f"{name}: its {length:,} bytes are no whole number of frames of {frame_bytes:,}; "
                f"check --raw {width}x{height} and the pixel format"
            )
        yield Frames(first, chain([first], frames), length // frame_bytes if length else None)


@contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    if path == STANDARD_STREAM:
        if sys.stdin is None:
            raise MactError("stdin: it is closed; pipe an image in, or name a file")
        yield sys.stdin.buffer
        return
    try:
        stream = path.open("rb")
    except OSError as error:
        raise MactError(f"{path}: {error.strerror}") from error
    with stream:
        yield stream


def _length(stream: BinaryIO) -> int | None:
    """The bytes that are left, if it is an ordinary file."""
    try:
        status = os.fstat(stream.fileno())
    except OSError:
        return None
    return status.st_size - stream.tell() if stat.S_ISREG(status.st_mode) else None


def _seekable(stream: BinaryIO, stack: ExitStack, name: str) -> BinaryIO:
    # A device may seek and yet never end; the reader refuses it by its first bytes.
    if stream.seekable() and stream.tell() == 0:
        return stream
    import shutil
    import tempfile

    try:
        spool = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        shutil.copyfileobj(stream, spool, 1 << 20)
        spool.flush()
    except OSError as error:
        raise MactError(
            f"{name}: cannot copy it to a temporary file: {error.strerror}; "
            "name a file, or set TMPDIR to a disk with room"
        ) from error
    return spool
