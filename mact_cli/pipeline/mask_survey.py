"""A first look at a mask: does it hold labels, one region with soft edges, or a photograph?"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mact_cli.arrays import Array

# Samples are judged as levels of 0-255. Noise from JPEG stays this near to black and white.
_NOISE = 8
# Neighbours in a photograph differ, but by no more than this.
_GRAIN = 16
_ROWS_PER_BLOCK = 16
_MOST_COLUMNS = 1 << 14


@dataclass
class Survey:
    """Of some bands of a mask. It counts in a sample of the rows that are not black and white."""

    full_scale: float
    # JPEG may leave its noise in flat patches, or in very few levels.
    is_lossy: bool = False
    is_blank: bool = True
    # For each level, the pixels that have it, and those of them that equal their neighbours.
    _counts: Array = field(default_factory=lambda: np.zeros(256, np.int64))
    _flat: Array = field(default_factory=lambda: np.zeros(256, np.int64))
    _grainy: int = 0
    # The colours, and the sums of each band's level and its square, over the bright pixels.
    _colors: set[int] = field(default_factory=set)
    _bright: Array = field(default_factory=lambda: np.zeros((2, 3)))
    _is_beyond_scale: bool = False

    def enter(self, bands: Sequence[Array]) -> None:
        """Each band is (rows, width)."""
        top = bands[0] if len(bands) == 1 else np.maximum(np.maximum(*bands[:2]), bands[2])
        highest = np.fmax.reduce(top, axis=None)
        self.is_blank &= not highest > 0
        self._is_beyond_scale |= bool(highest > self.full_scale)
        if self._is_beyond_scale or not highest > self.full_scale * _NOISE / 255:
            return
        rows = np.flatnonzero(((top[:-1] > 0) & (top[:-1] < self.full_scale)).any(axis=1))
        rows = rows[:: -(-len(rows) // _ROWS_PER_BLOCK) or 1]
        step = -(-top.shape[1] // _MOST_COLUMNS)
        here = self._levels(top[rows, :-1:step])
        right = np.abs(self._levels(top[rows, 1::step]) - here)
        below = np.abs(self._levels(top[rows + 1, :-1:step]) - here)
        self._counts += np.bincount(here.ravel(), minlength=256)
        self._flat += np.bincount(here[(right == 0) & (below == 0)], minlength=256)
        is_grainy = (np.minimum(right, below) > 0) & (np.maximum(right, below) <= _GRAIN)
        self._grainy += int(np.count_nonzero(is_grainy & (here > 0)))
        if len(bands) == 3:
            colors = np.stack([self._levels(band[rows, :-1:step]) for band in bands], axis=-1)
            bright = colors[here >= 255 - _NOISE].astype(np.float64)
            self._bright += [bright.sum(axis=0), np.square(bright).sum(axis=0)]
            if len(self._colors) < 4096:
                self._colors.update(np.unique(colors @ [1 << 16, 1 << 8, 1]).tolist())

    @property
    def is_plain(self) -> bool:
        """Whether it has one level at most, besides black."""
        return int(np.count_nonzero(self._counts[1:])) <= 1

    @property
    def is_soft(self) -> bool:
        """Whether it is black and one bright colour, but for noise or edges.

        A label fills an area. The levels of noise and of edges are many, and seldom do.
        """
        between, bright = np.s_[_NOISE + 1 : 255], int(self._counts[255 - _NOISE :].sum())
        middle = self._counts[_NOISE + 1 : 255 - _NOISE].sum()
        has_speckles = self.is_lossy or np.count_nonzero(self._counts[255 - _NOISE :]) > 1
        if self._is_beyond_scale or not (has_speckles or (self._counts[between] > 0).sum() > 2):
            return False
        # A photograph may have as much white, but hardly as much black too.
        if (
            not bright
            or 10 * bright < middle
            or (self._is_grainy and 4 * self._counts[:_NOISE].sum() < middle)
        ):
            return False
        mean, square = self._bright / bright
        is_one_color = (square - mean**2).max() < (2 * _GRAIN) ** 2
        if self.is_lossy and 10 * self._flat[_NOISE + 1 : 255 - _NOISE].sum() < bright:
            return bool(is_one_color)
        # JPEG may turn all of the white into the next grey.
        noise = np.arange(_NOISE + 1, 255)
        noise = noise[noise != 255 - _NOISE + self._counts[255 - _NOISE :].argmax()]
        return bool(is_one_color and 2 * self._flat[noise].sum() < self._counts[noise].sum())

    @property
    def is_photograph(self) -> bool:
        if self._is_beyond_scale or self.is_soft:
            return False
        is_flat = 2 * self._flat[1:].sum() > self._counts[1:].sum()
        return self._is_grainy or (len(self._colors) > 500 and not is_flat)

    @property
    def _is_grainy(self) -> bool:
        has_many_levels = np.count_nonzero(self._counts) > 100
        return bool(has_many_levels and self._grainy > 0.15 * self._counts[1:].sum())

    def _levels(self, samples: Array) -> Array:
        if self.full_scale != 255 or samples.dtype != np.uint8:
            scaled = np.nan_to_num(samples * (255 / self.full_scale))
            samples = np.rint(scaled.clip(0, 255))
        return samples.astype(np.int16)
