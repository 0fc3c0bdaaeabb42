"""Holds back what a library prints by itself. Both streams belong to the whole process."""

import os
import re
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

_STDERR = 2
_one_at_a_time = threading.Lock()


@contextmanager
def muted(own_lines: bytes) -> Iterator[None]:
    """Drop what this thread prints to stdout, and the lines on stderr that match the pattern."""
    with _one_at_a_time, _filtered_stderr(own_lines):
        stdout = sys.stdout
        sys.stdout = _MutedStdout(stdout)
        try:
            yield
        finally:
            sys.stdout = stdout


@contextmanager
def _filtered_stderr(unwanted: bytes) -> Iterator[None]:
    """C code writes to the descriptor. What other threads write there meanwhile is passed on."""
    with ExitStack() as stack:
        try:
            real = stack.enter_context(os.fdopen(os.dup(_STDERR), "wb", buffering=0))
            held = stack.enter_context(tempfile.TemporaryFile())
        except OSError:
            real = None
        if real is None:
            # There is no stderr, or nowhere to write.
            yield
            return
        try:
            os.dup2(held.fileno(), _STDERR)
            yield
        finally:
            os.dup2(real.fileno(), _STDERR)
            held.seek(0)
            if others := re.sub(unwanted, b"", held.read()):
                with suppress(OSError):
                    real.write(others)


class _MutedStdout:
    """Drops what this thread prints: stdout may be carrying a picture or JSON."""

    def __init__(self, stream: Any) -> None:
        self._stream, self._thread = stream, threading.get_ident()

    def write(self, text: str) -> int:
        return len(text) if threading.get_ident() == self._thread else int(self._stream.write(text))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
