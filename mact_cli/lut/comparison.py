"""Table 1 of Agar and Allebach, for any source: four ways to spend the same number of points."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.errors import UsageError
from mact_cli.lut.accuracy import Accuracy, assess
from mact_cli.lut.allocation import Goal
from mact_cli.lut.build import MAX_SEQUENTIAL_POINTS, check_designable, designers_for
from mact_cli.lut.design import even_grid
from mact_cli.lut.sequential import SequentialGrid
from mact_cli.lut.sources import TableSource

# The paper's sizes: its Table 1 in three dimensions, and the same sides in fewer.
PAPER_SIDES = (10, 15, 25)
_DESIGNS: tuple[tuple[Goal, bool], ...] = (("mse", True), ("minimax", True), ("minimax", False))
GRIDS_COMPARED = 1 + len(_DESIGNS)


@dataclass(frozen=True)
class GridScore:
    """`budget` is the number of points that it was allowed, and `points` what it used."""

    grid: str
    per_channel: bool
    budget: int
    points: int
    accuracy: Accuracy


def compare(
    source: TableSource, budgets: Sequence[int], held: Mapping[int, float]
) -> Iterator[GridScore]:
    """`held` fixes inputs by their index, which leaves a function of two inputs, or of one."""
    check_designable(source)
    free = [axis for axis in range(3) if axis not in held]
    dimensions = len(free)
    for budget in budgets:
        if not 2**dimensions <= budget <= MAX_SEQUENTIAL_POINTS:
            raise UsageError(
                f"a grid has {2**dimensions} to {MAX_SEQUENTIAL_POINTS:,} points, not {budget:,}"
            )

    def whole(inputs: Floats) -> Floats:
        colors = np.empty((*inputs.shape[:-1], 3))
        colors[..., free], colors[..., list(held)] = inputs, list(held.values())
        return colors

    def function(inputs: Floats) -> Floats:
        return source.function(whole(inputs))

    def judge(name: str, budget: int, grids: list[SequentialGrid]) -> GridScore:
        def error(inputs: Floats) -> Floats:
            return source.error(np.hstack([grid(inputs) for grid in grids]), whole(inputs))

        accuracy = assess(error, dimensions, budget, grids)
        return GridScore(name, len(grids) > 1, budget, grids[0].points, accuracy)

    designs = [(goal, designers_for(function, dimensions, goal, each)) for goal, each in _DESIGNS]
    for budget in budgets:
        yield judge("uniform", budget, [even_grid(function, dimensions, budget)])
        for goal, designers in designs:
            yield judge(goal, budget, [designer.design(budget) for designer in designers])
