"""From a source to a table of a given size, or to the smallest one within an error."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.errors import MactError, UsageError
from mact_cli.lut.accuracy import Accuracy, assess
from mact_cli.lut.allocation import Goal
from mact_cli.lut.angles import angular_channels
from mact_cli.lut.design import Designer, side_within
from mact_cli.lut.sources import TableSource
from mact_cli.lut.table import Table
from mact_cli.lut.uniform import MAX_SIZE, ColorFunction

GRIDS = ("uniform", "minimax", "mse")
MIN_POINTS = 8
MAX_SEQUENTIAL_POINTS = 120_000
_FIRST_TRY = 1000
# Sequential sizes 8% apart, and so errors 5% apart.
_RUNGS = 125
# The search gives up once the largest size is predicted to miss the error by this factor.
_HOPELESS = 3
# From this size on, the rate at which the error has been falling will last.
_SETTLED_POINTS = 500_000


@dataclass(frozen=True)
class Built:
    table: Table
    accuracy: Accuracy


def designers_for(
    function: ColorFunction, dimensions: int, goal: Goal, per_channel: bool
) -> list[Designer]:
    """One designer for the distance in all three channels, or one for each channel."""
    functions = [partial(_channel, function, i) for i in range(3)] if per_channel else [function]
    return [Designer(each, dimensions, goal) for each in functions]


def _channel(function: ColorFunction, index: int, inputs: Floats) -> Floats:
    return function(inputs)[..., index : index + 1]


def _is_hopeless(tried: list[tuple[int, float]], max_error: float, most_points: int) -> bool:
    """Judged from the points and errors so far. At a cusp or a jump, errors fall more slowly."""
    (points, error), rate = tried[-1], 2 / 3
    if points >= _SETTLED_POINTS and points >= 8 * tried[-2][0]:
        rate = math.log(tried[-2][1] / error) / math.log(points / tried[-2][0])
    return error * math.pow(points / most_points, rate) > _HOPELESS * max_error


def check_designable(source: TableSource) -> None:
    if angular_channels(source.output):
        raise UsageError(
            f"the angles of {source.output.name} jump at the grey axis or at black, where no grid "
            "is fine enough; use --grid uniform, or a space without angles"
        )


@dataclass(frozen=True)
class Builder:
    source: TableSource
    grid: str
    per_channel: bool = False

    def __post_init__(self) -> None:
        if self.grid != "uniform":
            check_designable(self.source)
        elif self.per_channel:
            raise UsageError("--per-channel goes with --grid minimax or mse, not with uniform")

    @property
    def most_points(self) -> int:
        return MAX_SIZE**3 if self.grid == "uniform" else MAX_SEQUENTIAL_POINTS

    def with_points(self, points: int) -> Built:
        """A table of at most that many points. A uniform one is judged as tetrahedral."""
        source = self.source
        if not MIN_POINTS <= points <= self.most_points:
            raise UsageError(
                f"a {self.grid} grid has {MIN_POINTS} to {self.most_points:,} points, "
                f"not {points:,}"
            )
        if self.grid == "uniform":
            table = source.uniform_table(side_within(points))
        else:
            grids = tuple(designer.design(points) for designer in self._designers)
            table = Table(sequential=grids, output=source.output, encoding=source.encoding)
        accuracy = assess(lambda at: source.error(table(at), at), 3, table.points, table.sequential)
        return Built(table, accuracy)

    def within(self, max_error: float, report: Callable[[float], None] = lambda _: None) -> Built:
        """About the smallest table whose measured error is at most `max_error`."""
        sizes = self._sizes()
        # Sizes up to `failed` miss the limit, and those from `passed` on meet it.
        failed, passed, best = -1, len(sizes), None
        index, tried = bisect_left(sizes, _FIRST_TRY), []
        while passed - failed > 1:
            built = self.with_points(sizes[index])
            if built.accuracy.max <= max_error:
                passed, best = index, built
            else:
                failed = index
            tried.append((sizes[index], built.accuracy.max))
            report(1 - 0.7 ** len(tried))
            # The error falls with the square of the spacing.
            needed = sizes[index] * min(built.accuracy.max / max_error, 1e9) ** 1.5
            if best is None and _is_hopeless(tried, max_error, sizes[-1]):
                break
            guess = bisect_left(sizes, min(needed, 30 * sizes[index]))
            index = min(max(guess, failed + 1), passed - 1)
        if best is None:
            raise MactError(
                f"{self.source.name}: {built.table.points:,} points give {built.accuracy.max:.3g}, "
                f"so {max_error:g} is out of reach for a {self.grid} grid of up to "
                f"{self.most_points:,}; allow a larger error"
            )
        return best

    def _sizes(self) -> list[int]:
        """The numbers of points that `within` picks from."""
        if self.grid == "uniform":
            return [size**3 for size in range(2, MAX_SIZE + 1)]
        return sorted({round(n) for n in np.geomspace(MIN_POINTS, self.most_points, _RUNGS)})

    @cached_property
    def _designers(self) -> list[Designer]:
        goal: Goal = "mse" if self.grid == "mse" else "minimax"
        return designers_for(self.source.function, 3, goal, self.per_channel)
