"""Error statistics that are gathered block by block, in constant memory."""

import math
from dataclasses import dataclass, field

import numpy as np

from mact_cli.arrays import Array, Floats

# A float32's top bits are its bin: 256 bins an octave, from 2^-40 to 2^24.
_SHIFT = 15
_FIRST, _LAST = (127 - 40) << 8, (127 + 24) << 8
BIN_EDGES = (np.arange(_FIRST, _LAST + 2, dtype=np.int32) << _SHIFT).view(np.float32).astype(float)
BIN_EDGES[0] = 0
CUBE_SIDE = 64


@dataclass
class DistanceTally:
    """`cube`, if asked for, holds the largest error in each cell of the RGB cube."""

    pixels: int = 0
    total: float = 0.0
    squares: float = 0.0
    largest: float = -math.inf
    worst: Array | None = None
    worst_page: int = 0
    worst_image: str | None = None
    counts: Array = field(default_factory=lambda: np.zeros(len(BIN_EDGES) - 1, np.int64))
    cube: Array | None = None
    # A block's errors and their cells. Entering them waits for `add`, which has a cube already.
    unentered: tuple[Array, Floats] | None = None

    @classmethod
    def of(cls, errors: Floats, pixels: Array, rgb: Floats | None = None) -> "DistanceTally":
        """The tally of one block, whose colours in 0-1 are `rgb`. NaN counts as infinite."""
        index = errors.argmax()
        if np.isnan(errors[index]):
            return cls.of(np.where(np.isnan(errors), np.inf, errors), pixels, rgb)
        bins = np.clip(errors.astype(np.float32).view(np.int32) >> _SHIFT, _FIRST, _LAST) - _FIRST
        return cls(
            len(errors),
            float(errors.sum()),
            float(np.square(errors).sum()),
            float(errors[index]),
            pixels[index].copy(),
            counts=np.bincount(bins, minlength=len(BIN_EDGES) - 1),
            unentered=None if rgb is None else (_cells(rgb), errors),
        )

    def add(self, other: "DistanceTally") -> None:
        self.pixels += other.pixels
        self.total += other.total
        self.squares += other.squares
        self.counts += other.counts
        if other.largest > self.largest:
            self.largest, self.worst = other.largest, other.worst
            self.worst_page, self.worst_image = other.worst_page, other.worst_image
        self.enter(self.unentered)
        self.enter(other.unentered)
        if other.cube is not None:
            self.cube = other.cube if self.cube is None else np.fmax(self.cube, other.cube)

    def enter(self, unentered: tuple[Array, Floats] | None) -> None:
        """Put errors into the cube."""
        self.unentered = None
        if unentered is None:
            return
        if self.cube is None:
            self.cube = np.full((CUBE_SIDE,) * 3, np.nan)
        np.fmax.at(self.cube.ravel(), *unentered)

    @property
    def mean(self) -> float:
        return self.total / self.pixels

    @property
    def rms(self) -> float:
        return math.sqrt(self.squares / self.pixels)

    def quantile(self, share: float) -> float:
        """The error that this share of the pixels stay within, to 0.4%. Below 1e-12 it is 0."""
        reached = np.cumsum(self.counts)
        rank = share * self.pixels
        found = int(np.searchsorted(reached, rank))
        if found == 0:
            return 0.0
        if found == len(reached) - 1:
            return self.largest
        inside = np.interp(rank, reached[found - 1 : found + 1], BIN_EDGES[found : found + 2])
        return min(float(inside), self.largest)


def _cells(rgb: Floats) -> Array:
    cells = np.clip(rgb * CUBE_SIDE, 0, CUBE_SIDE - 1).astype(np.intp)
    return np.asarray(np.ravel_multi_index(tuple(cells.T), (CUBE_SIDE,) * 3))
