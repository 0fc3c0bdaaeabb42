"""The tally in NumPy: for an install without the C core, for pickles, and as the tests' reference.

Its histogram stores only the occupied bins, as sorted keys.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.pipeline.tallies.figures import FIXED_FIGURES, LABEL_BITS, Binning, Figures

# A histogram's key is its group, then its bin. Bins are signed, and stay within 2^21 of zero.
_BIN_BITS = 22
# Merging is put off until this many bins wait, and as many as were merged before.
_FEWEST_WAITING = 1 << 17


class Sums(NamedTuple):
    """A column for each group, in rising order, and the groups' histograms."""

    groups: Array
    counts: Array
    # Two rows: of the values and their squares, or of the cosines and sines of angles.
    totals: Floats
    lows: Array
    highs: Array
    keys: Array
    key_counts: Array


class NumpyTally:
    """Its methods are those of `GroupSummary`. Groups are numbered in the order they are met."""

    def __init__(self, binnings: Sequence[Binning]) -> None:
        self._channels = [_ChannelTally(binning) for binning in binnings]
        self._numbers: dict[int, int] = {}
        self._offered: Counter[int] = Counter()

    def enter(
        self, planes: Array, witness: int, boxes: Array, labels: Array | None, kept: Array | None
    ) -> int:
        shows = np.isfinite(planes[witness])
        if len(planes) > len(self._channels):
            shows &= planes[-1] > 0
        wanted = shows if kept is None else shows & kept
        for region, left, top, right, bottom in boxes.tolist():
            crop = np.s_[top:bottom, left:right]
            groups: Array | int
            if labels is None:
                groups = self._offer(region << LABEL_BITS | 1, int(np.count_nonzero(shows[crop])))
                places: Array | slice = np.s_[:]
                if not wanted[crop].all():
                    places = np.flatnonzero(wanted[crop])
            else:
                groups, places = self._by_label(region, labels[crop], shows[crop], wanted[crop])
            for channel, plane in zip(self._channels, planes, strict=False):
                values = plane[crop].reshape(-1)[places]
                if (finite := np.isfinite(values)).all():
                    channel.enter(values, groups)
                else:
                    channel.enter(
                        values[finite], groups if isinstance(groups, int) else groups[finite]
                    )
        return len(self._numbers)

    def add(self, other: "NumpyTally") -> int:
        offered = {key: other._offered[key] for key in other._numbers}
        return self.add_sums(offered, [channel.sums for channel in other._channels])

    def add_sums(self, offered: dict[int, int], channels: Sequence[Sums]) -> int:
        """`offered` has the key of each group, in the order of their numbers in the sums."""
        numbers = np.array([self._offer(*each) for each in offered.items()], np.int64)
        for channel, sums in zip(self._channels, channels, strict=True):
            channel.add(sums, numbers)
        return len(self._numbers)

    def figures(self, shares: Sequence[float]) -> Figures:
        keys = np.array(list(self._numbers), np.int64)
        table = np.full((len(keys), len(self._channels), FIXED_FIGURES + len(shares)), np.nan)
        table[..., 0] = 0
        for index, channel in enumerate(self._channels):
            if len((sums := channel.sums).groups):
                columns = [sums.counts, *sums.totals, channel.mean, channel.std]
                table[sums.groups, index] = np.stack(columns + channel.quantiles(*shares), axis=-1)
        offered = np.array([self._offered[key] for key in self._numbers], np.int64)
        return Figures(keys, offered, table).ordered()

    def histogram(self, channel: int) -> tuple[Floats, Array]:
        """The centres and counts of the occupied bins, if there is one group."""
        return self._channels[channel].histogram()

    def in_numpy(self) -> "NumpyTally":
        return self

    def _offer(self, key: int, pixels: int) -> int:
        self._offered[key] += pixels
        return self._numbers.setdefault(key, len(self._numbers))

    def _by_label(
        self, region: int, labels: Array, shows: Array, wanted: Array
    ) -> tuple[Array, Array]:
        """The groups of the pixels that are measured, in rising order, and those pixels' places."""
        met, each = np.unique(labels.reshape(-1), return_inverse=True)
        offered = np.bincount(each[shows.reshape(-1)], minlength=len(met))
        pairs = zip(met.tolist(), offered.tolist(), strict=True)
        numbers = np.array([self._offer(region << LABEL_BITS | one, n) for one, n in pairs])
        places = np.flatnonzero(wanted & (labels != 0))
        groups = numbers[each[places]].astype(np.int64)
        order = np.argsort(groups, kind="stable")
        return groups[order], places[order]


class _ChannelTally:
    """Each statistic has a value for each of `sums.groups`: those that have any values."""

    def __init__(self, binning: Binning) -> None:
        self._binning, self._turn = binning, binning.turn
        self._parts: list[Sums] = []
        self._waiting = 0

    def enter(self, values: Array, groups: Array | int = 0) -> None:
        """Take finite float32 values (n,): all of one group, or with each one's group, sorted."""
        if len(values):
            self._keep(self._sums_of(np.ascontiguousarray(values), groups))

    def add(self, sums: Sums, numbers: Array) -> None:
        """`numbers` says what each of the other's groups is numbered here."""
        if len(sums.groups):
            keys = sums.keys & ((1 << _BIN_BITS) - 1) | numbers[sums.keys >> _BIN_BITS] << _BIN_BITS
            self._keep(_merged(sums._replace(groups=numbers[sums.groups], keys=keys)))

    @property
    def mean(self) -> Floats:
        sums = self.sums
        if self._turn is None:
            mean = sums.totals[0] / sums.counts
        else:
            mean = self._wrapped(np.arctan2(*sums.totals[::-1]) * (self._turn / math.tau))
        return np.where(sums.lows == sums.highs, sums.lows, mean)

    @property
    def std(self) -> Floats:
        sums = self.sums
        first, second = sums.totals / sums.counts
        if self._turn is None:
            variance = second - first**2
        else:
            length = np.maximum(np.hypot(first, second), np.finfo(np.float64).eps)
            variance = -2 * np.log(length) * (self._turn / math.tau) ** 2
        return np.where(sums.lows == sums.highs, 0.0, np.sqrt(np.maximum(variance, 0)))

    def quantiles(self, *shares: float) -> list[Floats]:
        sums = self.sums
        reached = np.cumsum(sums.key_counts)
        before = np.cumsum(sums.counts) - sums.counts
        skipped = np.zeros_like(before)
        if self._turn is not None:
            opposite = self._wrapped(self.mean + self._turn / 2).astype(np.float32)
            cuts = np.searchsorted(sums.keys, keys_of(sums.groups, self._binning.bins(opposite)))
            skipped = (np.append(0, reached)[cuts] - before) % sums.counts

        def value_at(rank: Array) -> Floats:
            laps, rank = np.divmod(rank + skipped, sums.counts)
            keys = sums.keys[np.searchsorted(reached, before + rank, "right")]
            value = self._binning.centres(keys - keys_of(sums.groups, 0)).clip(
                sums.lows, sums.highs
            )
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
        sums = self.sums
        return self._binning.centres(sums.keys - keys_of(sums.groups, 0)), sums.key_counts

    def _wrapped(self, values: Floats) -> Floats:
        # Twice, since a tiny negative angle first rounds to a whole turn.
        return values % self._turn % self._turn if self._turn else values

    @property
    def sums(self) -> Sums:
        if not self._parts:
            none = np.zeros(0, np.int64)
            return Sums(none, none, np.zeros((2, 0)), none, none, none, none)
        self._merge()
        return self._parts[0]

    def _keep(self, part: Sums) -> None:
        if self._parts:
            self._waiting += len(part.keys)
        self._parts.append(part)
        if self._waiting > max(_FEWEST_WAITING, len(self._parts[0].keys)):
            self._merge()

    def _merge(self) -> None:
        if len(self._parts) > 1:
            fields = zip(*self._parts, strict=True)
            self._parts = [_merged(Sums(*(np.concatenate(each, axis=-1) for each in fields)))]
        self._waiting = 0

    def _sums_of(self, values: Array, groups: Array | int) -> Sums:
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
            keys, key_counts = keys_of(groups[0], occupied + lowest), dense[occupied]
        else:
            keys, key_counts = np.unique(keys_of(groups, bins), return_counts=True)
        counts = np.diff(starts, append=len(values))
        return Sums(groups[starts], counts, np.array(totals), lows, highs, keys, key_counts)


def keys_of(groups: Array, bins: Array | int) -> Array:
    return np.asarray((groups << _BIN_BITS) + (1 << (_BIN_BITS - 1)) + bins)


def _run_starts(ordered: Array) -> Array:
    return np.append(0, np.flatnonzero(ordered[1:] != ordered[:-1]) + 1)


def _merged(sums: Sums) -> Sums:
    """With each group and each key once. The sort is stable, so sums are added in their order."""
    order = np.argsort(sums.groups, kind="stable")
    starts = _run_starts(sums.groups[order])
    key_order = np.argsort(sums.keys, kind="stable")
    keys = sums.keys[key_order]
    key_starts = _run_starts(keys)
    return Sums(
        sums.groups[order[starts]],
        np.add.reduceat(sums.counts[order], starts),
        np.add.reduceat(sums.totals[:, order], starts, axis=1),
        np.minimum.reduceat(sums.lows[order], starts),
        np.maximum.reduceat(sums.highs[order], starts),
        keys[key_starts],
        np.add.reduceat(sums.key_counts[key_order], key_starts),
    )
