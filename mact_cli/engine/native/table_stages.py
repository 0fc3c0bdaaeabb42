"""A lookup table, uniform or sequential, as kernel stages."""

from typing import Any, NamedTuple

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.representation import Representation
from mact_cli.engine.native.rounding import round_up
from mact_cli.engine.native.route_builder import SPARE_PLANE, aligned_zeros
from mact_cli.engine.native.space_stages import arctan_constants
from mact_cli.errors import MactError
from mact_cli.kernels.binding import Stage
from mact_cli.lut.angles import SHORTEST_VECTOR, angular_channels
from mact_cli.lut.sequential import SequentialGrid
from mact_cli.lut.table import Table
from mact_cli.lut.uniform import Shaper, UniformGrid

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


# What a caching node stores, as the axes that it is differenced along, and how many each method
# needs. This is `enum Slot` in stages/tables.h.
_SLOTS = ((), (0,), (1,), (2,), (0, 1), (0, 2), (1, 2), (0, 1, 2))
_SLOTS_USED = {"tetrahedral": 4, "prism": 6, "pyramidal": 7, "trilinear": 8}


class Lookup(NamedTuple):
    """How a table is read, and how its angles are given."""

    method: str
    is_caching: bool
    output: Representation
    undefined_angle: float


def table_stages(table: Table, lookup: Lookup, full_scale: float, samples: str) -> list[Stage]:
    """From stored samples in 0 to `full_scale`, to the values of the table's output."""
    stages = []
    if table.shaper:
        spacing = _spacing(table.shaper, full_scale)
        stages.append(Stage("shaper", table=table.shaper.values.T, **spacing))
        full_scale, samples = 1.0, "float32"
    if table.unfolded:
        stages.append(_uniform_stage(table.unfolded, full_scale, lookup))
        stages += _angle_stages(lookup.output, lookup.undefined_angle)
    if len(table.sequential) == 1:
        stages.append(sequential_stage(table.sequential[0], full_scale, samples, 0))
    elif table.sequential:
        # Every grid needs all three inputs, so the results wait in the spare planes.
        planes = range(SPARE_PLANE.first, SPARE_PLANE.first + 3)
        for grid, plane in zip(table.sequential, planes, strict=True):
            stages.append(sequential_stage(grid, full_scale, samples, plane))
        for channel, plane in enumerate(planes):
            stages.append(Stage("copy", from_plane=plane, to_plane=channel))
    return stages


def _spacing(nodes: Shaper | UniformGrid, full_scale: float) -> dict[str, Any]:
    low = np.multiply(nodes.low, full_scale)
    scale = (nodes.size - 1) / (np.multiply(nodes.high, full_scale) - low)
    return {
        "size": nodes.size,
        "low": low.clip(-1e38, 1e38),
        # Rounded up, so that full scale reaches the last node.
        "scale": [round_up(each) for each in scale.clip(max=1e38)],
    }


def _uniform_stage(grid: UniformGrid, full_scale: float, lookup: Lookup) -> Stage:
    slots = _SLOTS[: _SLOTS_USED[lookup.method] if lookup.is_caching else 1]
    # SCT has five channels, with its two angles as vectors.
    parts = np.split(grid.values, range(4, grid.values.shape[-1], 4), axis=-1)
    quads = aligned_zeros((len(parts), *grid.values.shape[:3], len(slots), 4))
    for values, nodes in zip(parts, quads, strict=True):
        for slot, axes in enumerate(slots):
            difference = values
            for axis in axes:
                difference = np.diff(difference, axis=axis)
            reds, greens, blues, channels = difference.shape
            nodes[:reds, :greens, :blues, slot, :channels] = difference
    return Stage(
        f"{lookup.method}_cached" if lookup.is_caching else lookup.method,
        table=quads,
        spacing=_spacing(grid, full_scale),
        slots=len(slots),
        has_fifth=len(parts) > 1,
    )


def _angle_stages(target: Representation, undefined: float) -> list[Stage]:
    """Each angle's cosine lies in its own plane, and its sine in the next spare one."""
    if target.space is None:
        return []
    return [
        Stage(
            "fold_angle",
            angle=arctan_constants(target, undefined),
            cosine_plane=channel,
            sine_plane=sine_plane,
            is_hue=target.space.channels[channel].kind == "hue",
            shortest=SHORTEST_VECTOR,
        )
        for sine_plane, channel in enumerate(angular_channels(target), SPARE_PLANE.first)
    ]
