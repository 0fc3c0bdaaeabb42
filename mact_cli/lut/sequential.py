"""Sequential linear interpolation: uneven planes, lines in each plane, and points on each line."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.errors import MactError

# Knots this far apart stay distinct in float32.
SMALLEST_GAP = 2.0**-21


@dataclass(frozen=True, eq=False)
class SequentialGrid:
    """A tree with a level for each input, in any number of dimensions.

    `knots[level]` holds one run for each knot of the level above, and `counts[level]` the runs'
    lengths. Every run rises from 0 to 1. The last level's knots are the nodes: `values` has a row
    for each. `axes[level]` is the input that a level divides.
    """

    axes: tuple[int, ...]
    knots: tuple[Floats, ...]
    counts: tuple[Array, ...]
    values: Array

    def __post_init__(self) -> None:
        """Check all that interpolation relies on: the grid may come from a damaged file."""
        if sorted(self.axes) != list(range(len(self.knots))):
            raise MactError("its levels do not divide each input once")
        runs = 1
        for knots, counts in zip(self.knots, self.counts, strict=True):
            if counts.shape != (runs,) or not ((counts >= 2) & (counts <= knots.size)).all():
                raise MactError("its runs of knots do not match the level above")
            if knots.shape != (counts.sum(),):
                raise MactError("its knots do not match their counts")
            ends = np.cumsum(counts) - 1
            # The native stages see the knots as float32.
            rises = np.delete(np.diff(knots.clip(-1, 2).astype(np.float32)), ends[:-1])
            is_rising = (rises >= SMALLEST_GAP / 2).all()
            if not is_rising or knots[ends - counts + 1].any() or (knots[ends] != 1).any():
                raise MactError("its knots do not rise from 0 to 1")
            runs = len(knots)
        if self.values.ndim != 2 or len(self.values) != runs:
            raise MactError("its values do not match its knots")

    @property
    def points(self) -> int:
        return len(self.knots[-1])

    @property
    def positions(self) -> Floats:
        """The nodes' inputs, (points, dimensions)."""
        return self._for_nodes(self.knots)

    def near_nodes(self, offsets: Floats) -> tuple[Floats, Floats]:
        """Inputs (points, k, dimensions) around the nodes, however closely those are packed.

        An offset is a share of the gap to the next knot, or if negative to the one before. Offsets
        within ±0.5 cover the domain once. Also gives the product of the gaps, (points, k).
        """
        gaps = [gaps_around(knots) for knots in self.knots]
        before = self._for_nodes([level[:-1] for level in gaps])
        after = self._for_nodes([level[1:] for level in gaps])
        reach = np.where(offsets < 0, before[:, None], after[:, None])
        return self.positions[:, None] + offsets * reach, reach.prod(axis=-1)

    def _for_nodes(self, per_knot: Sequence[Floats]) -> Floats:
        """For each node and input, what belongs to the knot that fixes that input."""
        columns: list[Floats] = []
        for level, counts in zip(per_knot, self.counts, strict=True):
            columns = [*(np.repeat(column, counts) for column in columns), level]
        return np.stack(columns, axis=-1)[:, np.argsort(self.axes)]

    def __call__(self, inputs: Floats) -> Floats:
        nodes, weights = self.neighbours(inputs.reshape(-1, len(self.axes)))
        total = np.einsum("nk,nkc->nc", weights, self.values[nodes])
        return np.asarray(total.reshape(*inputs.shape[:-1], self.values.shape[1]))

    def neighbours(self, inputs: Floats) -> tuple[Array, Floats]:
        """The nodes that each of n inputs is blended from, and their weights: (n, 2^dimensions)."""
        inputs = np.clip(np.nan_to_num(inputs), 0, 1)
        runs, weights = np.zeros((len(inputs), 1), np.intp), np.ones((len(inputs), 1))
        for level, axis in enumerate(self.axes):
            below, share = self.locate(level, runs, inputs[:, axis, None])
            runs = np.concatenate([below, below + 1], axis=1)
            weights = np.concatenate([weights * (1 - share), weights * share], axis=1)
        return runs, weights

    def locate(self, level: int, runs: Array, places: Floats) -> tuple[Array, Floats]:
        """In each run, the knot at or below a place, and the share of the way to the next."""
        knots = self.knots[level]
        below = np.searchsorted(self._keys[level], 2 * runs + places, side="right") - 1
        below -= knots[below] == 1
        return below, (places - knots[below]) / (knots[below + 1] - knots[below])

    @cached_property
    def _keys(self) -> list[Floats]:
        """Each level's runs laid end to end, so that one search serves them all."""
        return [
            2 * np.repeat(np.arange(len(counts)), counts) + knots
            for knots, counts in zip(self.knots, self.counts, strict=True)
        ]


def gaps_around(knots: Floats) -> Floats:
    """The gap before each knot of a level, and after the last. It is 0 beyond the end of a run."""
    return np.maximum(np.diff(knots, prepend=0, append=0), 0)
