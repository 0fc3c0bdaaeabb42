"""The search for the sequential grid that does most with a given number of points.

It follows Agar and Allebach's minimax allocation: each level's knots are spaced for equal error,
and a search finds the best split of the error among the levels. It goes further in four ways:

- Knots may lie anywhere, not only on samples.
- The search also picks the order of the axes.
- Where the planes use less than their share of the error, the lines and points get the rest.
- Node values move off the function, so that the error falls on both sides.
"""

import itertools
import math

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.lut.allocation import Allocation, Allocator, Goal
from mact_cli.lut.nodes import fit_nodes
from mact_cli.lut.sequential import SequentialGrid
from mact_cli.lut.uniform import ColorFunction, lattice

# The search runs on grids of at most this size. Its result holds for larger ones, because every
# level's error falls with the square of its spacing.
_PILOT_POINTS = 1000
_SEARCH_STRIDES = (1.2, 1.07)


class Designer:
    """Designs grids for one function of 1, 2 or 3 inputs in 0-1."""

    def __init__(self, function: ColorFunction, dimensions: int, goal: Goal = "minimax") -> None:
        self._allocator = Allocator(function, dimensions, goal)
        self._drafts: dict[tuple[tuple[int, ...], tuple[int, ...]], float] = {}

    def design(self, points: int) -> SequentialGrid:
        """A grid of exactly `points` nodes, at least 2 to the power of the dimensions."""
        return fit_nodes(self.lay_out(points).grid, self._allocator.function, self._allocator.goal)

    def lay_out(self, points: int) -> Allocation:
        """The same with its nodes still on the function, as in the paper."""
        axes, shape = self._search(min(points, _PILOT_POINTS))
        return self._allocator.lay_out(axes, _totals(shape[list(axes)], points), is_draft=False)

    def _search(self, points: int) -> tuple[tuple[int, ...], Floats]:
        """The best order of the axes, and the best proportions of their knots.

        More knots for a level mean a smaller share of the error for it, so this is the paper's
        search over the splits of the error.
        """
        dimensions, appetites = self._allocator.dimensions, self._allocator.appetites
        shape = appetites + 0.01 * appetites.max() + 1e-30
        orders = itertools.permutations(range(dimensions))
        axes = min(orders, key=lambda order: self._draft_error(order, shape, points))
        for stride in _SEARCH_STRIDES:
            for axis, factor in itertools.product(axes[::-1], (stride, 1 / stride)):
                while True:
                    trial = shape * np.where(np.arange(dimensions) == axis, factor, 1)
                    error = self._draft_error(axes, trial, points)
                    if error >= self._draft_error(axes, shape, points):
                        break
                    shape = trial
        return axes, shape

    def _draft_error(self, axes: tuple[int, ...], shape: Floats, points: int) -> float:
        key = (axes, _totals(shape[list(axes)], points))
        if key not in self._drafts:
            self._drafts[key] = self._allocator.lay_out(*key, is_draft=True).error
        return self._drafts[key]


def _totals(shape: Floats, points: int) -> tuple[int, ...]:
    """The knots of each level, if the intervals of their runs are in the proportions `shape`."""
    shape = shape / shape.max()
    low, high = 0.0, float(points)
    for _ in range(40):
        middle = (low + high) / 2
        per_run = np.maximum(1 + middle * shape, 2)
        if per_run.prod() < points:
            low = middle
        else:
            high = middle
    totals = [1]
    for level, knots in enumerate(per_run[:-1]):
        room = points >> (len(shape) - 1 - level)
        totals.append(min(round(totals[-1] * knots), room))
    return (*totals[1:], points)


def side_within(points: int, dimensions: int = 3) -> int:
    """The nodes per axis of the largest uniform grid that has at most `points`."""
    return math.floor(math.pow(points + 0.5, 1 / dimensions))


def even_grid(function: ColorFunction, dimensions: int, points: int) -> SequentialGrid:
    """The baseline. Sequential interpolation on a uniform grid is trilinear interpolation."""
    size = side_within(points, dimensions)
    axis = np.linspace(0, 1, size)
    return SequentialGrid(
        tuple(range(dimensions)),
        tuple(np.tile(axis, size**level) for level in range(dimensions)),
        tuple(np.full(size**level, size) for level in range(dimensions)),
        function(lattice(*[axis] * dimensions).reshape(-1, dimensions)),
    )
