"""Where the knots of a sequential grid go.

The error of a blend is at most the sum of the errors along its axes, so the levels are laid out
one after another: planes, then lines, then points. Within a level, knots move until every interval
uses up the same error, and that error is adjusted until the level has the knots that it may have.
This is the optimum that Agar and Allebach reach by a greedy march, found for all runs at once.
Where the levels above use less than their share of the error, the levels below get the rest.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.lut.sequential import SMALLEST_GAP, SequentialGrid, gaps_around
from mact_cli.lut.uniform import ColorFunction

Goal: TypeAlias = Literal["minimax", "mse"]

# Where an interval's error is sampled.
_SHARES = np.array([0.25, 0.5, 0.75])
# The share of the way that knots move in each round after the first. Whole strides overshoot.
_STRIDE = 0.6
# Rounds of moving knots: for a grid that is kept, and for one that is only compared.
_ROUNDS = 12
_DRAFT_ROUNDS = 5
_PROBES = 9
_TINY = 1e-30


@dataclass(frozen=True)
class Allocation:
    """A grid whose nodes lie on the function, and the error that its levels add up to."""

    grid: SequentialGrid
    error: float


@dataclass(frozen=True)
class _Runs:
    """The runs of one level, before they have knots."""

    # The inputs that the levels above have fixed, (runs, level).
    anchors: Floats
    # The error that those levels leave at the probes of the other axes, (runs, probes, ...).
    spent: Floats
    # The share of the domain that each run serves.
    weights: Floats


@dataclass(frozen=True)
class _Knots:
    places: Floats
    counts: Array

    @property
    def owners(self) -> Array:
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @property
    def starts(self) -> Array:
        """The knots at which an interval starts."""
        return np.flatnonzero(self.places < 1)

    def totals(self, amounts: Floats) -> Floats:
        """Each run's sum of an amount per interval."""
        return np.add.reduceat(amounts, np.cumsum(self.counts - 1) - (self.counts - 1))

    def respread(self, demand: Floats, counts: Array, stride: float) -> "_Knots":
        """`counts` knots in each run, `stride` of the way to an equal demand between them."""
        owners = self.owners[self.starts]
        mean = (self.totals(demand) / (self.counts - 1))[owners]
        # The floor keeps knots apart where the function is straight.
        demand = (demand / (mean + _TINY) + 1e-3) ** stride
        steps = np.ones(len(self.places))
        steps[self.starts + 1] = demand / self.totals(demand)[owners]
        even = _even_knots(counts)
        places = np.interp(2 * even.owners + even.places, np.cumsum(steps) - 1, self.places)
        # Even at a cusp, which draws knots without end, they keep a gap.
        places += (even.places - places) * np.repeat(counts * SMALLEST_GAP, counts)
        return _Knots(np.where(even.places % 1 == 0, even.places, places), counts)


def _even_knots(counts: Array) -> _Knots:
    index = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return _Knots(index / np.repeat(counts - 1, counts), counts)


class Allocator:
    """Lays out grids for one function of `dimensions` inputs in 0-1."""

    def __init__(self, function: ColorFunction, dimensions: int, goal: Goal) -> None:
        self.function, self.dimensions, self.goal = function, dimensions, goal
        # An interval's error is sampled across the later axes: evenly, and where they bend.
        even = np.linspace(0, 1, _PROBES)
        self._probes = [even] * dimensions
        turns = [tuple(np.roll(range(dimensions), -axis)) for axis in range(dimensions)]
        trials = [self._place(turn, self._root(turn), _PROBES, _DRAFT_ROUNDS) for turn in turns]
        self._probes = [np.union1d(even[::2], knots.places) for knots, _ in trials]
        # How many knots each axis calls for, in proportion.
        if goal == "mse":
            self.appetites = np.array([errors.mean() ** (1 / 4) for _, errors in trials])
        else:
            self.appetites = np.array([errors.max() ** (1 / 2) for _, errors in trials])

    def lay_out(self, axes: tuple[int, ...], totals: tuple[int, ...], is_draft: bool) -> Allocation:
        """The grid with `totals[level]` knots in each level; each at least doubles the last."""
        runs, levels = self._root(axes), []
        for total in totals:
            knots, errors = self._place(axes, runs, total, _DRAFT_ROUNDS if is_draft else _ROUNDS)
            runs = self._descend(axes, runs, knots, errors)
            levels.append(knots)
        grid = SequentialGrid(
            axes,
            tuple(level.places for level in levels),
            tuple(level.counts for level in levels),
            self.function(runs.anchors[:, np.argsort(axes)]),
        )
        if self.goal == "mse":
            return Allocation(grid, float(np.sqrt(runs.spent @ runs.weights)))
        return Allocation(grid, float(runs.spent.max()))

    def _root(self, axes: tuple[int, ...]) -> _Runs:
        shape = [len(self._probes[axis]) for axis in axes]
        return _Runs(np.zeros((1, 0)), np.zeros((1, *shape)), np.ones(1))

    def _place(
        self, axes: tuple[int, ...], runs: _Runs, total: int, rounds: int
    ) -> tuple[_Knots, Floats]:
        """Share `total` knots among the runs. Also gives each interval's errors."""
        knots = _even_knots(_apportion(np.ones(len(runs.weights)), total))
        errors = self._errors(axes, runs, knots)
        for done in range(rounds):
            demand = self._demand(axes, runs, knots, errors)
            # In the last rounds no run gains or loses a knot, so that all of them can settle.
            may_trade = done < rounds * 0.6
            counts = _apportion(knots.totals(demand), total) if may_trade else knots.counts
            knots = knots.respread(demand, counts, _STRIDE if done else 1)
            errors = self._errors(axes, runs, knots)
        return knots, errors

    def _errors(self, axes: tuple[int, ...], runs: _Runs, knots: _Knots) -> Floats:
        """How far the function strays from each interval's chord, (intervals, probes, ...)."""
        starts, anchors = knots.starts, runs.anchors[knots.owners]
        at_knots = self._across(axes, anchors, knots.places)
        left, rise = at_knots[starts], at_knots[starts + 1] - at_knots[starts]
        widths = np.diff(knots.places)[starts]
        squares = np.zeros(left.shape[:-1])
        for share in _SHARES:
            inside = self._across(axes, anchors[starts], knots.places[starts] + share * widths)
            miss = inside - left - share * rise
            squares = np.maximum(squares, np.einsum("...c,...c->...", miss, miss))
        # Errors along the axes add up at worst, but on average only their squares do.
        return squares if self.goal == "mse" else np.sqrt(squares)

    def _across(self, axes: tuple[int, ...], anchors: Floats, places: Floats) -> Floats:
        """The function at each place, and at every probe of the later axes."""
        level = anchors.shape[1]
        coordinates = np.ix_(places, *(self._probes[axis] for axis in axes[level + 1 :]))
        fixed = [column.reshape(coordinates[0].shape) for column in anchors.T]
        inputs = np.broadcast_arrays(*fixed, *coordinates)
        return self.function(np.stack([inputs[i] for i in np.argsort(axes)], axis=-1))

    def _demand(self, axes: tuple[int, ...], runs: _Runs, knots: _Knots, errors: Floats) -> Floats:
        """How many intervals each interval should become, in proportion."""
        level, starts = runs.anchors.shape[1], knots.starts
        widths, owners = np.diff(knots.places)[starts], knots.owners[starts]
        if self.goal == "mse":
            for axis in reversed(axes[level + 1 :]):
                errors = errors @ _territories(self._probes[axis])
            # An interval's squared error, summed over its width, grows as the width to the fifth.
            return np.asarray((errors * widths * runs.weights[owners]) ** (1 / 5))

        spent = self._spent(axes[level], runs, owners, knots.places[starts] + widths / 2)
        # What is left of the error is shared with the levels below.
        spent = spent.reshape(len(starts), -1) / (self.dimensions - level)
        errors = errors.reshape(len(starts), -1)
        low, high = spent.max(), (spent + errors).max() + _TINY
        for _ in range(14):
            allowed = (low + high) / 2
            demand = np.sqrt((errors / (allowed - spent + _TINY)).max(axis=1))
            if demand.sum() > len(starts):
                low = allowed
            else:
                high = allowed
        return np.asarray(demand)

    def _spent(self, axis: int, runs: _Runs, owners: Array, places: Floats) -> Floats:
        """The error of the levels above, between the probes of this level's axis."""
        probes = self._probes[axis]
        index = np.interp(places, probes, np.arange(len(probes)))
        below = np.minimum(index.astype(np.intp), len(probes) - 2)
        share = (index - below).reshape(-1, *[1] * (runs.spent.ndim - 2))
        near, far = runs.spent[owners, below], runs.spent[owners, below + 1]
        return np.asarray(near + share * (far - near))

    def _descend(self, axes: tuple[int, ...], runs: _Runs, knots: _Knots, errors: Floats) -> _Runs:
        """Each knot becomes a run of the next level."""
        owners, starts = knots.owners, knots.starts
        beside = np.zeros((len(owners), *errors.shape[1:]))
        beside[starts] += errors
        beside[starts + 1] += errors
        beside[knots.places % 1 != 0] /= 2
        return _Runs(
            np.column_stack([runs.anchors[owners], knots.places]),
            self._spent(axes[runs.anchors.shape[1]], runs, owners, knots.places) + beside,
            runs.weights[owners] * _territories(knots.places),
        )


def _territories(places: Floats) -> Floats:
    """The length that is nearer to each knot than to any other of its run."""
    gaps = gaps_around(places)
    return (gaps[:-1] + gaps[1:]) / 2


def _apportion(demands: Floats, total: int) -> Array:
    """Whole numbers of knots, at least two a run, that make the worst-served run best off."""
    demands = demands + 1e-9 * demands.max() + _TINY
    intervals = total - len(demands)
    counts = 1 + (demands * ((intervals - len(demands)) / demands.sum())).astype(np.intp)
    while (missing := intervals - counts.sum()) > 0:
        neediest = np.argsort(-demands / counts, kind="stable")
        counts[neediest[: (missing + 3) // 4]] += 1
    return np.asarray(counts + 1)
