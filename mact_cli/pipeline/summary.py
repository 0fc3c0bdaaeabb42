"""Means, spreads and percentiles of groups of values that come block by block.

Sums are exact to float64. Percentiles come from a histogram that stores only its occupied bins,
so that one group of a billion values and a hundred thousand small groups are both cheap.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mact_cli.arrays import Array, Floats

# A histogram's key is its group, then its bin. Bins are signed, and stay within 2^20 of zero.
_BIN_BITS = 22
LARGEST_GROUP = (1 << (63 - _BIN_BITS)) - 2
_FLOAT32_FRACTION_BITS = 23
# Merging is put off until this many bins wait, and as many as were merged before.
_FEWEST_WAITING = 1 << 17


@dataclass(frozen=True)
class Binning:
    """Bins are `span` / 2^`bits` wide up to `span`, a power of two, and then widen in proportion.

    A bin's number is the leading bits of the float32 `span` + |value|. Zero is a bin's centre.
    """

    span: float
    bits: int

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


class _Sums(NamedTuple):
    """A column for each group, in rising order, and the groups' histograms."""

    groups: Array
    counts: Array
    # Two rows: of the values and their squares, or of the cosines and sines of angles.
    totals: Floats
    lows: Array
    highs: Array
    keys: Array
    key_counts: Array


class Summary:
    """Of one channel. With a `turn`, its values are angles, and the statistics are circular.

    Each statistic is an array, in the order of `groups`. A group with no values is not among them.
    """

    def __init__(self, binning: Binning, turn: float | None = None) -> None:
        self._binning, self._turn = binning, turn
        self._parts: list[_Sums] = []
        self._waiting = 0

    def enter(self, values: Array, groups: Array | int = 0) -> None:
        """Take finite float32 values (n,): all of one group, or with each one's group, sorted."""
        if len(values):
            self._keep(self._sums_of(np.ascontiguousarray(values), groups))

    def add(self, other: "Summary") -> None:
        for part in other._parts:
            self._keep(part)

    @property
    def groups(self) -> Array:
        return self._sums.groups

    @property
    def counts(self) -> Array:
        return self._sums.counts

    @property
    def mean(self) -> Floats:
        sums = self._sums
        if self._turn is None:
            mean = sums.totals[0] / sums.counts
        else:
            mean = self._wrapped(np.arctan2(*sums.totals[::-1]) * (self._turn / math.tau))
        return np.where(sums.lows == sums.highs, sums.lows, mean)

    @property
    def rms(self) -> Floats:
        return np.asarray(np.sqrt(self._sums.totals[1] / self.counts))

    @property
    def std(self) -> Floats:
        """Of the values themselves (ddof 0). For angles it is sqrt(-2 ln R)."""
        sums = self._sums
        first, second = sums.totals / sums.counts
        if self._turn is None:
            variance = second - first**2
        else:
            length = np.maximum(np.hypot(first, second), np.finfo(np.float64).eps)
            variance = -2 * np.log(length) * (self._turn / math.tau) ** 2
        return np.where(sums.lows == sums.highs, 0.0, np.sqrt(np.maximum(variance, 0)))

    def quantiles(self, *shares: float) -> list[Floats]:
        """As `np.quantile`, to half a bin. Angles are ranked from the side opposite their mean."""
        sums = self._sums
        reached = np.cumsum(sums.key_counts)
        before = np.cumsum(sums.counts) - sums.counts
        skipped = np.zeros_like(before)
        if self._turn is not None:
            opposite = self._wrapped(self.mean + self._turn / 2).astype(np.float32)
            cuts = np.searchsorted(sums.keys, _keys(sums.groups, self._binning.bins(opposite)))
            skipped = (np.append(0, reached)[cuts] - before) % sums.counts

        def value_at(rank: Array) -> Floats:
            laps, rank = np.divmod(rank + skipped, sums.counts)
            keys = sums.keys[np.searchsorted(reached, before + rank, "right")]
            value = self._binning.centres(keys - _keys(sums.groups, 0)).clip(sums.lows, sums.highs)
            value = np.select([rank == 0, rank == sums.counts - 1], [sums.lows, sums.highs], value)
            return np.asarray(value + laps * (self._turn or 0))

        results = []
        for share in shares:
            rank = share * (sums.counts - 1)
            below, above = (value_at(end(rank).astype(np.int64)) for end in (np.floor, np.ceil))
            value = below + (above - below) * (rank % 1)
            results.append(np.where(skipped > 0, self._wrapped(value), value))
        return results

    def histogram(self) -> tuple[Floats, Array]:
        """The centres and counts of the occupied bins, if there is one group."""
        sums = self._sums
        return self._binning.centres(sums.keys - _keys(sums.groups, 0)), sums.key_counts

    def _wrapped(self, values: Floats) -> Floats:
        # Twice, since a tiny negative angle first rounds to a whole turn.
        return values % self._turn % self._turn if self._turn else values

    @property
    def _sums(self) -> _Sums:
        if not self._parts:
            none = np.zeros(0, np.int64)
            return _Sums(none, none, np.zeros((2, 0)), none, none, none, none)
        self._merge()
        return self._parts[0]

    def _keep(self, part: _Sums) -> None:
        if self._parts:
            self._waiting += len(part.keys)
        self._parts.append(part)
        if self._waiting > max(_FEWEST_WAITING, len(self._parts[0].keys)):
            self._merge()

    def _merge(self) -> None:
        if len(self._parts) > 1:
            fields = zip(*self._parts, strict=True)
            self._parts = [_merged(_Sums(*(np.concatenate(each, axis=-1) for each in fields)))]
        self._waiting = 0

    def _sums_of(self, values: Array, groups: Array | int) -> _Sums:
        groups = np.atleast_1d(groups).astype(np.int64, copy=False)
        starts = _run_starts(groups)
        wide = values.astype(np.float64)
        if self._turn is None:
            totals = [np.add.reduceat(wide, starts)]
            totals.append(np.add.reduceat(np.square(wide, out=wide), starts))
        else:
            wide *= math.tau / self._turn
            totals = [np.add.reduceat(wave(wide), starts) for wave in (np.cos, np.sin)]
        lows, highs = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)

        bins = self._binning.bins(values, has_negatives=bool(lows.min() < 0))
        lowest, highest = self._binning.bins(np.array([lows.min(), highs.max()]))
        if len(starts) == 1 and highest - lowest < 4 * len(bins):
            dense = np.bincount(np.subtract(bins, lowest, dtype=np.intp))
            occupied = np.flatnonzero(dense > 0)
            keys, key_counts = _keys(groups[0], occupied + lowest), dense[occupied]
        else:
            keys, key_counts = np.unique(_keys(groups, bins), return_counts=True)
        counts = np.diff(starts, append=len(values))
        return _Sums(groups[starts], counts, np.array(totals), lows, highs, keys, key_counts)


def _keys(groups: Array, bins: Array | int) -> Array:
    return np.asarray((groups << _BIN_BITS) + (1 << (_BIN_BITS - 1)) + bins)


def _run_starts(ordered: Array) -> Array:
    return np.append(0, np.flatnonzero(ordered[1:] != ordered[:-1]) + 1)


def _merged(sums: _Sums) -> _Sums:
    """With each group and each key once. The sort is stable, so sums are added in their order."""
    order = np.argsort(sums.groups, kind="stable")
    starts = _run_starts(sums.groups[order])
    key_order = np.argsort(sums.keys, kind="stable")
    keys = sums.keys[key_order]
    key_starts = _run_starts(keys)
    return _Sums(
        sums.groups[order[starts]],
        np.add.reduceat(sums.counts[order], starts),
        np.add.reduceat(sums.totals[:, order], starts, axis=1),
        np.minimum.reduceat(sums.lows[order], starts),
        np.maximum.reduceat(sums.highs[order], starts),
        keys[key_starts],
        np.add.reduceat(sums.key_counts[key_order], key_starts),
    )
