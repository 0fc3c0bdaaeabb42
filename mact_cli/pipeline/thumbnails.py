"""Small copies of two pictures and of their distances, gathered as the blocks go by."""

import math
from dataclasses import dataclass

import numpy as np

from mact_cli.arrays import Array

_LONGEST_SIDE = 640
# A strip keeps this many rows or columns, however long it is.
_SHORTEST_SIDE = 64


@dataclass
class Thumbnails:
    """Each list holds a piece for each block, from the top."""

    # Rows and columns of the picture for each one here.
    steps: tuple[int, int]
    # The two pictures, as 8-bit sRGB.
    first: list[Array]
    second: list[Array]
    # The largest distance in each cell, so that one wrong pixel shows, and each row's index.
    maxima: list[Array]
    rows: list[Array]

    def add(self, other: "Thumbnails") -> None:
        self.first += other.first
        self.second += other.second
        for row, values in zip(other.rows, other.maxima, strict=True):
            # A row of cells may span blocks.
            if self.rows and self.rows[-1] == row:
                np.fmax(self.maxima[-1], values, out=self.maxima[-1])
            else:
                self.rows.append(row)
                self.maxima.append(values)


def thumbnail_steps(width: int, height: int, longest: int = _LONGEST_SIDE) -> tuple[int, int]:
    step = math.ceil(max(width, height) / longest)
    down, across = (min(step, math.ceil(side / _SHORTEST_SIDE)) for side in (height, width))
    return down, across


def thinned(pixels: Array, top: int, steps: tuple[int, int]) -> Array:
    """The top left pixel of each cell that starts in this block."""
    return pixels[-top % steps[0] :: steps[0], :: steps[1]]


def cell_maxima(distances: Array, top: int, steps: tuple[int, int]) -> tuple[Array, Array]:
    """The rows of cells that the block touches, and their indices."""
    height, width = distances.shape
    rows, starts = np.unique((top + np.arange(height)) // steps[0], return_index=True)
    ends = [*starts[1:], height]
    down = [np.fmax.reduce(distances[start:end]) for start, end in zip(starts, ends, strict=True)]
    return np.fmax.reduceat(np.array(down), np.arange(0, width, steps[1]), axis=1), rows
