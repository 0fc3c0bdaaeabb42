"""The tally in the C core. `kernels/src/tally/` says how it is kept."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mact_cli.arrays import Array
from mact_cli.kernels import _core
from mact_cli.pipeline.tallies.figures import FIXED_FIGURES, Binning, Figures

if TYPE_CHECKING:
    from mact_cli.pipeline.tallies.in_numpy import NumpyTally


class NativeTally:
    """Its methods are those of `GroupSummary`."""

    def __init__(self, binnings: Sequence[Binning], kernel: str) -> None:
        self._binnings = binnings
        fields = tuple((each.span, each.bits, each.turn or 0) for each in binnings)
        self._tally: Any = _core.tally_new(kernel, fields)
        self._groups = 0

    def enter(
        self, planes: Array, witness: int, boxes: Array, labels: Array | None, kept: Array | None
    ) -> int:
        _, rows, width = planes.shape
        if labels is not None:
            labels = _plain(labels, labels.dtype.newbyteorder("="))
        self._groups = _core.tally_enter(
            self._tally,
            _plain(planes, np.float32),
            rows,
            width,
            witness,
            _plain(boxes, np.int64),
            labels,
            None if kept is None else _plain(kept, np.bool_),
        )
        return self._groups

    def add(self, other: "NativeTally") -> int:
        self._groups = _core.tally_add(self._tally, other._tally)
        return self._groups

    def figures(self, shares: Sequence[float]) -> Figures:
        return self._figures_as_met(shares).ordered()

    def in_numpy(self) -> "NumpyTally":
        from mact_cli.pipeline.tallies.in_numpy import NumpyTally, Sums, keys_of

        figures, result = self._figures_as_met(()), NumpyTally(self._binnings)
        for group, (key, offered) in enumerate(zip(figures.keys, figures.offered, strict=True)):
            channels = []
            for channel, count in enumerate(figures.table[group, :, 0].astype(np.int64)):
                extremes, bins, counts = self._histogram(group, channel)
                groups = np.zeros(1 if count else 0, np.int64)
                totals = figures.totals[group, channel, :, None].copy()
                channels.append(
                    Sums(
                        groups, np.array([count]), totals, *extremes, keys_of(groups, bins), counts
                    )
                )
            result.add_sums({int(key): int(offered)}, channels)
        return result

    def _figures_as_met(self, shares: Sequence[float]) -> Figures:
        groups = np.empty((self._groups, 2), np.int64)
        table = np.empty((self._groups, len(self._binnings), FIXED_FIGURES + len(shares)))
        _core.tally_figures(self._tally, np.array(shares, np.float64), groups, table)
        return Figures(groups[:, 0], groups[:, 1], table)

    def _histogram(self, group: int, channel: int) -> tuple[tuple[Array, Array], Array, Array]:
        """The lowest and the highest value, and the occupied bins with their counts."""
        low, high, first, window = _core.tally_histogram(self._tally, group, channel)
        counts = np.frombuffer(window, np.int64)
        occupied = np.flatnonzero(counts)
        extremes = np.array([low], np.float32), np.array([high], np.float32)
        return extremes, occupied + first, counts[occupied]


def _plain(array: Array, dtype: Any) -> Array:
    array = np.ascontiguousarray(array, dtype)
    return array if array.flags.aligned else array.copy()
