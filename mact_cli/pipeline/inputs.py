"""Opens an input, whether it is a file, a pipe or raw frames."""

import math
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

from mact_cli.errors import MactError
from mact_cli.files.atomic import STANDARD_STREAM, is_stream
from mact_cli.files.image.picture import Picture, ReadSettings
from mact_cli.files.image.reading import find_sidecars, open_picture

_PIECE_BYTES = 1 << 16


def input_name(path: Path) -> str:
    return "stdin" if path == STANDARD_STREAM else str(path)


def are_copies(first: Path, second: Path, most_bytes: float = math.inf) -> bool:
    """Whether two files hold the same bytes, and no file beside either changes what they mean."""
    if is_stream(first) or is_stream(second):
        return False
    try:
        if not first.stat().st_size == second.stat().st_size <= most_bytes:
            return False
        with first.open("rb") as ours, second.open("rb") as theirs:
            while (piece := ours.read(_PIECE_BYTES)) == theirs.read(_PIECE_BYTES):
                if not piece:
                    return not (find_sidecars(first) or find_sidecars(second))
    except OSError:
        pass
    return False


@contextmanager
def open_input(path: Path, settings: ReadSettings) -> Iterator[Picture]:
    """`open_picture`, for `-` and other pipes too. Readers seek, so a pipe is copied first."""
    name = input_name(path)
    with ExitStack() as stack:
        if settings.frame_size:
            from mact_cli.files.image.formats.raw import open_frames

            yield open_frames(stack.enter_context(_opened(path)), settings, name)
            return
        source: Path | BinaryIO = path
        if is_stream(path):
            source = _seekable(stack.enter_context(_opened(path)), stack, name)
        yield stack.enter_context(open_picture(source, settings, name))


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
