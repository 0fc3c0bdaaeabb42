"""A sequential grid as the tables that stages_sequential.h describes."""

import numpy as np

from mact_cli.arrays import Array
from mact_cli.engine.native.quads import aligned_zeros
from mact_cli.engine.rounding import round_up
from mact_cli.errors import MactError
from mact_cli.kernels.binding import Stage
from mact_cli.lut.sequential import SequentialGrid

# The kernel counts quads in float32, which is exact to 2^24.
_MOST_KNOTS = 1 << 22
_BUCKETS = 128
_MOST_BUCKETS_IN_ALL = 1 << 20
_CODES = 256
# A line's row takes 4 kB, and all of them 8 MB at most.
_MOST_LINES_BY_CODE = 2048


def sequential_stage(grid: SequentialGrid, full_scale: float, samples: str, plane: int) -> Stage:
    """`samples` is the type of the planes' values. A grid has checked its own knots."""
    if sum(map(len, grid.knots)) > _MOST_KNOTS:
        raise MactError(f"a sequential grid has at most {_MOST_KNOTS:,} knots")
    if samples == "uint8" and len(grid.knots[1]) <= _MOST_LINES_BY_CODE:
        return _by_code(grid, full_scale, plane)
    return _by_search(grid, full_scale, plane)


def _by_search(grid: SequentialGrid, full_scale: float, plane: int) -> Stage:
    places = np.concatenate(grid.knots).astype(np.float32)
    counts = np.concatenate(grid.counts)
    # Between two runs the width is -1, and no search uses it.
    per_width = 1 / np.diff(places, prepend=1, append=0)
    pivots = np.column_stack([np.arange(len(places)), places, per_width[:-1], per_width[1:]])

    # A power of two, so that the kernel finds a bucket without rounding.
    buckets = min(_BUCKETS, 1 << (_MOST_BUCKETS_IN_ALL // len(counts)).bit_length())
    runs = 2.0 * np.arange(len(counts))
    steps = runs[:, None] + np.linspace(0, 1, buckets + 1)
    above = np.searchsorted(np.repeat(runs, counts) + places, steps, side="right")
    lasts = np.cumsum(counts) - 1
    chosen = np.minimum(above, lasts[:, None] - 1).ravel()

    first_value = len(pivots) + len(chosen)
    table = aligned_zeros((first_value + len(pivots), 4))
    table[: len(pivots)] = pivots
    table[len(pivots) : first_value] = pivots[chosen]
    channels = grid.values.shape[1]
    table[-grid.points :, :channels] = grid.values
    return Stage(
        "sequential",
        table=table,
        axes=grid.axes,
        scale=round_up(1 / full_scale),
        buckets=buckets,
        rows=len(pivots),
        values=first_value,
        channels=channels,
        plane=plane,
    )


def _by_code(grid: SequentialGrid, full_scale: float, plane: int) -> Stage:
    places = np.minimum(np.arange(_CODES) / full_scale, 1)

    def located(level: int) -> tuple[Array, Array]:
        return grid.locate(level, np.arange(len(grid.counts[level]))[:, None], places)

    first_line = 1 + len(grid.knots[0])
    table = aligned_zeros((first_line + len(grid.knots[1]), _CODES, 4))
    row_floats = table[0].size

    planes, shares = located(0)
    table[:1, :, :2] = np.dstack([(1 + planes) * row_floats, shares])
    lines, shares = located(1)
    in_planes = np.dstack([(first_line + lines) * row_floats, shares])
    table[1 : first_line - 1] = np.dstack([in_planes[:-1], in_planes[1:]])
    points, shares = located(2)
    below, above = grid.values[points], grid.values[points + 1]
    channels = grid.values.shape[1]
    table[first_line:, :, :channels] = below + shares[..., None] * (above - below)
    return Stage("sequential_by_code", table=table, axes=grid.axes, channels=channels, plane=plane)
