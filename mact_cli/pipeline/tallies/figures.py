"""What both forms of a tally are given, and what they give."""

from typing import NamedTuple

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.quick_dataclass import dataclass

# A group's key is its region's index, and then so many bits of label.
LABEL_BITS = 32
# The columns of `Figures.table` before the quantiles.
FIXED_FIGURES = 5
_FLOAT32_FRACTION_BITS = 23


@dataclass(frozen=True)
class Binning:
    """Bins are `span` / 2^`bits` wide up to `span`, a power of two, and then widen in proportion.

    A bin's number is the leading bits of the float32 `span` + |value|. Zero is a bin's centre.
    With a `turn`, the values are angles, and their statistics are circular.
    """

    span: float
    bits: int
    turn: float | None = None

    @property
    def _shift(self) -> int:
        return _FLOAT32_FRACTION_BITS - self.bits

    @property
    def _origin(self) -> int:
        return int(np.float32(self.span).view(np.int32))

    def bins(self, values: Array, has_negatives: bool = True) -> Array:
        sizes = np.abs(values) if has_negatives else values
        bins: Array = (sizes + np.float32(self.span)).view(np.int32)
        bins -= self._origin - (1 << (self._shift - 1))
        bins >>= self._shift
        if has_negatives:
            signs = values.view(np.int32) >> 31
            bins ^= signs
            bins -= signs
        return bins

    def centres(self, bins: Array) -> Floats:
        shifted = ((np.abs(bins) << self._shift) + self._origin).astype(np.int32).view(np.float32)
        return np.asarray(np.sign(bins) * (shifted.astype(np.float64) - self.span))


class Figures(NamedTuple):
    """Of every group that was met, by region and then by label.

    Label 0 is among them, with nothing but `offered`. A figure that has no values is NaN.
    """

    keys: Array
    # (groups,): the pixels that have a colour, kept or not.
    offered: Array
    # (groups, channels, 5 + shares). The properties name its columns.
    table: Floats

    @property
    def regions(self) -> Array:
        return self.keys >> LABEL_BITS

    @property
    def labels(self) -> Array:
        return self.keys & ((1 << LABEL_BITS) - 1)

    @property
    def counts(self) -> Array:
        return self.table[..., 0].astype(np.int64)

    @property
    def totals(self) -> Floats:
        """Of the values and their squares, or of the cosines and sines of angles."""
        return self.table[..., 1:3]

    @property
    def mean(self) -> Floats:
        return self.table[..., 3]

    @property
    def std(self) -> Floats:
        """Of the values themselves (ddof 0). For angles it is sqrt(-2 ln R)."""
        return self.table[..., 4]

    @property
    def quantiles(self) -> Floats:
        """As `np.quantile`, to half a bin. Angles are ranked from the side opposite their mean."""
        return self.table[..., FIXED_FIGURES:]

    def ordered(self) -> "Figures":
        if len(self.keys) < 2:
            return self
        order = np.argsort(self.keys)
        return Figures(self.keys[order], self.offered[order], self.table[order])
