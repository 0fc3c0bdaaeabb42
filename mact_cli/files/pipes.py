"""Output pipes whose reader may leave before the end, as `head` does."""

import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from contextvars import ContextVar
from threading import Event
from typing import IO, Any, BinaryIO

from mact_cli.errors import is_closed_pipe

# Inside `outlasting_readers`, an event that is set once a reader of data has left.
_left: ContextVar[Event | None] = ContextVar("left", default=None)


class _Pipe(io.FileIO):
    """Once its reader has left, it drops what it is given. It does not own the descriptor."""

    def __init__(self, descriptor: int, left: Event) -> None:
        super().__init__(descriptor, "w", closefd=False)
        self._left = left

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if not is_closed_pipe(error):
                raise
        self._left.set()
        return memoryview(data).nbytes


@contextmanager
def outlasting_readers() -> Iterator[None]:
    """In this block, writing to a pipe that has lost its reader is no error: the work goes on."""
    left = Event()
    with ExitStack() as stack:
        stack.callback(_left.reset, _left.set(left))
        if stdout := _as_text(sys.stdout, left):
            stack.enter_context(redirect_stdout(stack.enter_context(stdout)))
        # Whoever stops reading the messages may still want the data.
        if stderr := _as_text(sys.stderr, Event()):
            stack.enter_context(redirect_stderr(stack.enter_context(stderr)))
        yield


@contextmanager
def outlasting(stream: BinaryIO) -> Iterator[BinaryIO]:
    """The stream to write to in place of one that was opened by name, and may be a pipe."""
    left = _left.get()
    with stream:
        if left is None or not _is_pipe(stream):
            yield stream
            return
        with io.BufferedWriter(_Pipe(stream.fileno(), left)) as pipe:
            yield pipe


def has_reader_left() -> bool:
    left = _left.get()
    return left is not None and left.is_set()


def _as_text(stream: IO[str] | None, left: Event) -> io.TextIOWrapper | None:
    if not isinstance(stream, io.TextIOWrapper) or not _is_pipe(stream):
        return None
    stream.flush()
    return io.TextIOWrapper(
        io.BufferedWriter(_Pipe(stream.fileno(), left)),
        stream.encoding,
        stream.errors,
        line_buffering=stream.line_buffering or stream.write_through,
    )


def _is_pipe(stream: IO[Any]) -> bool:
    try:
        mode = os.fstat(stream.fileno()).st_mode
    except (OSError, ValueError):
        return False
    return stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)
