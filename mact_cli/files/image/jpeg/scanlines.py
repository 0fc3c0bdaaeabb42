"""Rows from libjpeg while it is still decoding."""

from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np

from mact_cli.arrays import Array
from mact_cli.files.image.jpeg.canvas import Canvas
from mact_cli.files.image.rows import block_rows
from mact_cli.kernels.codec_loops import drop_fourth


@cache
def can_stream() -> bool:
    """Pillow does not promise to keep these functions."""
    try:
        Canvas(1, 1, 3)
    except (ImportError, AttributeError, TypeError, ValueError):
        return False
    return True


class Scanlines:
    def __init__(self, width: int, height: int, channels: int, begun: Canvas | None = None) -> None:
        self._canvas = begun or Canvas(width, height, channels)
        self._rows = np.frombuffer(self._canvas.memory, np.uint8).reshape(height, width, -1)
        self._channels, self._step = channels, block_rows(width)
        self._top = 0

    @property
    def is_finished(self) -> bool:
        return self._canvas.is_finished

    def feed(self, pieces: Iterable[bytes]) -> Iterator[Array]:
        """The blocks that this much more of the file completes."""
        for piece in pieces:
            if self.is_finished:
                return
            self._canvas.decode(piece)
            yield from self.ready_blocks()

    def ready_blocks(self) -> Iterator[Array]:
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
        self._canvas.give_back(self._top * rows[0].nbytes)
        return block
