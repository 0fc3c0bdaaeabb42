"""Keeps the files that are converted at the same time within one amount of memory."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

DEFAULT_BYTES = 1 << 30


class MemoryBudget:
    def __init__(self, limit: int = DEFAULT_BYTES) -> None:
        self._limit, self._used = limit, 0
        self._changed = threading.Condition()
        self._queue = threading.Lock()

    @contextmanager
    def holding(self, size: int) -> Iterator[None]:
        """Wait until `size` bytes fit. What exceeds the whole budget runs alone."""
        size = min(size, self._limit)
        # While one waits, the rest queue behind it, or small files would starve a large one.
        with self._queue, self._changed:
            self._changed.wait_for(lambda: self._used + size <= self._limit)
            self._used += size
        try:
            yield
        finally:
            with self._changed:
                self._used -= size
                self._changed.notify()
