"""Rows from libjpeg while it is still decoding.

Pillow's decoder takes data piece by piece, but wants room for the whole image. It gets memory that
is only reserved, and each part is given back once its rows have been copied out.
"""

import mmap
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from mact_cli.arrays import Array
from mact_cli.files.image.file import Damaged
from mact_cli.files.image.rows import block_rows
from mact_cli.kernels.codec_loops import drop_fourth

# For each number of channels: the decoder's mode, that of its memory, and the bytes of a pixel.
_MODES = {1: ("L", "L", 1), 3: ("RGB", "RGBX", 4), 4: ("CMYK", "CMYK", 4)}
_HUGE_PAGE_BYTES = 1 << 21


@cache
def can_stream() -> bool:
    """Pillow does not promise to keep these functions."""
    try:
        Scanlines(1, 1, 3)
    except (ImportError, AttributeError, TypeError, ValueError):
        return False
    return True


class Scanlines:
    def __init__(self, width: int, height: int, channels: int) -> None:
        # The rest of Pillow takes ten times as long to import.
        core: Any = import_module("PIL._imaging")
        mode, memory_mode, pixel_bytes = _MODES[channels]
        self._memory = _reserve(width * height * pixel_bytes)
        self._rows = np.frombuffer(self._memory, np.uint8).reshape(height, width, pixel_bytes)
        canvas = core.map_buffer(self._memory, (width, height), "raw", 0, (memory_mode, 0, 1))
        self._decoder = core.jpeg_decoder(mode, mode, "")
        self._decoder.setimage(canvas, (0, 0, width, height))
        self._channels, self._step = channels, block_rows(width)
        self._unread = b""
        self._top = self._returned_bytes = 0
        self.is_finished = False

    def feed(self, pieces: Iterable[bytes]) -> Iterator[Array]:
        """The blocks that this much more of the file completes."""
        for piece in pieces:
            if self.is_finished:
                return
            data = self._unread + piece
            used, error = self._decoder.decode(data)
            if error < 0:
                raise Damaged("broken data stream when reading image file")
            self._unread, self.is_finished = data[used:], used < 0
            while self._has_block():
                yield self._take_block()

    def _has_block(self) -> bool:
        if self.is_finished:
            return self._top < len(self._rows)
        # Fresh memory is zero, so anything else in the next row shows that the decoder has passed.
        # A black row of a grey picture only makes us wait.
        below = self._top + self._step
        return below < len(self._rows) and bool(self._rows[below].any())

    def _take_block(self) -> Array:
        rows = self._rows[self._top : self._top + self._step]
        if self._channels == 3:
            block = drop_fourth(rows)
        else:
            # Inks are stored inverted.
            block = ~rows if self._channels == 4 else rows.copy()
        self._top += len(rows)
        done = self._top * rows[0].nbytes // _HUGE_PAGE_BYTES * _HUGE_PAGE_BYTES
        if done > self._returned_bytes:
            _advise(
                self._memory, "MADV_DONTNEED", self._returned_bytes, done - self._returned_bytes
            )
            self._returned_bytes = done
        return block


def _reserve(size: int) -> mmap.mmap:
    if not hasattr(mmap, "MAP_PRIVATE"):
        return mmap.mmap(-1, size)
    memory = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE)
    # Faults on small pages would take half as long as the decoding.
    _advise(memory, "MADV_HUGEPAGE", 0, size)
    return memory


def _advise(memory: mmap.mmap, advice: str, start: int, length: int) -> None:
    if hasattr(mmap, advice):
        with suppress(OSError):
            memory.madvise(getattr(mmap, advice), start, length)
