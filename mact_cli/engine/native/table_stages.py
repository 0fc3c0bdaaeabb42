"""A lookup table as kernel stages."""

from typing import NamedTuple

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.representation import Representation
from mact_cli.engine.native.route_builder import SPARE_PLANE, RouteBuilder
from mact_cli.engine.native.space_stages import to_polar
from mact_cli.engine.rounding import round_up
from mact_cli.kernels.binding import Stage
from mact_cli.lut.angles import SHORTEST_VECTOR, angular_channels
from mact_cli.lut.sequential import SequentialGrid
from mact_cli.lut.table import Table
from mact_cli.lut.uniform import Shaper, UniformGrid

# What a caching node stores, as the axes that it is differenced along, and how many each method
# needs. This is `enum Slot` in stages_lut.h.
_SLOTS = ((), (0,), (1,), (2,), (0, 1), (0, 2), (1, 2), (0, 1, 2))
_SLOTS_USED = {"tetrahedral": 4, "prism": 6, "pyramidal": 7, "trilinear": 8}
_BUCKETS = 128
_MOST_BUCKETS_IN_ALL = 1 << 22
_CACHE_LINE = 64


class Lookup(NamedTuple):
    """How a table is read, and how its angles are given."""

    method: str
    is_caching: bool
    output: Representation
    undefined_angle: float


def table_stages(table: Table, lookup: Lookup, full_scale: float) -> list[Stage]:
    """From stored samples in 0 to `full_scale`, to the values of the table's output."""
    stages = []
    if table.shaper:
        spacing = _spacing(table.shaper, full_scale)
        stages.append(Stage("shaper", spacing, table.shaper.values.T))
        full_scale = 1.0
    if table.unfolded:
        stages.append(_uniform_stage(table.unfolded, full_scale, lookup))
        stages += _angle_stages(lookup.output, lookup.undefined_angle)
    if len(table.sequential) == 1:
        stages.append(_sequential_stage(table.sequential[0], full_scale, 0))
    elif table.sequential:
        # Every grid needs all three inputs, so the results wait in the spare planes.
        planes = range(SPARE_PLANE[0], SPARE_PLANE[0] + 3)
        for grid, plane in zip(table.sequential, planes, strict=True):
            stages.append(_sequential_stage(grid, full_scale, plane))
        stages += [Stage("copy", (plane, channel)) for channel, plane in enumerate(planes)]
    return stages


def _spacing(nodes: Shaper | UniformGrid, full_scale: float) -> list[float]:
    low = np.multiply(nodes.low, full_scale)
    scale = (nodes.size - 1) / (np.multiply(nodes.high, full_scale) - low)
    # Rounded up, so that full scale reaches the last node.
    return [nodes.size, *low.clip(-1e38, 1e38), *map(round_up, scale.clip(max=1e38))]


def _uniform_stage(grid: UniformGrid, full_scale: float, lookup: Lookup) -> Stage:
    slots = _SLOTS[: _SLOTS_USED[lookup.method] if lookup.is_caching else 1]
    # SCT has five channels, with its two angles as vectors.
    parts = np.split(grid.values, range(4, grid.values.shape[-1], 4), axis=-1)
    quads = _aligned_zeros((len(parts), *grid.values.shape[:3], len(slots), 4))
    for values, nodes in zip(parts, quads, strict=True):
        for slot, axes in enumerate(slots):
            difference = values
            for axis in axes:
                difference = np.diff(difference, axis=axis)
            reds, greens, blues, channels = difference.shape
            nodes[:reds, :greens, :blues, slot, :channels] = difference
    name = lookup.method + "_cached" * lookup.is_caching
    return Stage(name, [*_spacing(grid, full_scale), len(slots), len(parts) > 1], quads)


def _angle_stages(target: Representation, undefined: float) -> list[Stage]:
    if not (target.space and (channels := angular_channels(target))):
        return []
    # The arctangent is the one that the polar spaces use.
    polar = RouteBuilder(is_exact=False, fits={}, undefined_angle=undefined)
    to_polar(polar, target)
    arctan, kinds = polar.stages[0].constants, [each.kind for each in target.space.channels]
    return [
        Stage("fold_angle", [*arctan, index, sine, kinds[index] == "hue", SHORTEST_VECTOR])
        for sine, index in enumerate(channels, 3)
    ]


def _sequential_stage(grid: SequentialGrid, full_scale: float, plane: int) -> Stage:
    """The arrays that stages_sequential.h describes. A grid has checked its own knots."""
    places = np.concatenate(grid.knots).astype(np.float32)
    counts = np.concatenate(grid.counts)
    lasts = np.cumsum(counts) - 1
    ends = np.roll(places, -1)
    knots = _aligned_zeros((len(places), 8))
    knots[:, 0], knots[:, 1], knots[:, 2] = places, ends, 1 / (ends - places)
    knots[lasts - 1, 1] = np.inf
    channels = grid.values.shape[1]
    knots[-grid.points :, 4 : 4 + channels] = grid.values

    # A power of two, so that the kernel finds a bucket without rounding.
    buckets = min(_BUCKETS, 1 << (_MOST_BUCKETS_IN_ALL // len(counts)).bit_length())
    runs = 2.0 * np.arange(len(counts))
    steps = runs[:, None] + np.linspace(0, 1, buckets + 1)
    below = np.searchsorted(np.repeat(runs, counts) + places, steps, side="right") - 1
    constants = [*grid.axes, round_up(1 / full_scale), buckets, channels, plane]
    return Stage("sequential", constants, knots, np.minimum(below, lasts[:, None] - 1))


def _aligned_zeros(shape: tuple[int, ...]) -> Array:
    """Float32 that starts on a cache line, so that no node straddles two."""
    size = 4 * int(np.prod(shape))
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(np.float32).reshape(shape)
