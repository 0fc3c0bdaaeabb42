"""Cuts the rows of a page into square tiles."""

from collections.abc import Iterator

import numpy as np

from mact_cli.arrays import Array
from mact_cli.files.image.writer import OutputPage


class TileRow:
    """Holds one row of tiles, and gives them out when it is full or the page ends."""

    def __init__(self, page: OutputPage, side: int) -> None:
        self._side, self._rows_left, self._filled = side, page.height, 0
        shape = (min(side, page.height), page.width, page.channels)
        self._rows = np.empty(shape, page.dtype.newbyteorder("<"))

    def add(self, rows: Array) -> Iterator[Array]:
        while len(rows):
            count = min(len(rows), self._side - self._filled)
            self._rows[self._filled : self._filled + count] = rows[:count]
            self._filled += count
            self._rows_left -= count
            rows = rows[count:]
            if self._filled == self._side or self._rows_left == 0:
                yield from map(self._tile, range(0, self._rows.shape[1], self._side))
                self._filled = 0

    def _tile(self, left: int) -> Array:
        """A copy, since threads may compress it later. Zeros fill it beyond the page's edges."""
        part = self._rows[: self._filled, left : left + self._side]
        if part.shape[:2] == (self._side, self._side):
            return part.copy()
        tile = np.zeros((self._side, self._side, part.shape[2]), part.dtype)
        tile[: part.shape[0], : part.shape[1]] = part
        return tile
