"""A table's error, on inputs that its design never saw."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.lut.nodes import samples_per_node
from mact_cli.lut.sequential import SequentialGrid
from mact_cli.parallel import map_on_threads

_FEWEST_SAMPLES = 60_000
_MOST_SAMPLES = 4_000_000
_BLOCK = 16_384
# The worst inputs of each kind of sample, which then climb to the tops of their peaks.
_CLIMBERS = 1000
# Rounds of climbing. Over them the steps shrink a hundredfold.
_CLIMBS = 48
# Random steps that a climber tries in a round.
_TRIES = 6
# The share of the climbers, the lowest, that stop after each round.
_DROPPED = 0.15


@dataclass(frozen=True)
class Accuracy:
    """`rms` is over evenly spread inputs; `max` is the largest error found, at `worst`."""

    max: float
    rms: float
    worst: Floats
    samples: int


def assess(
    error: Callable[[Floats], Floats],
    dimensions: int,
    points: int,
    grids: Sequence[SequentialGrid] = (),
) -> Accuracy:
    """Judge a table of `points` nodes by its `error` at inputs (n, dimensions)."""
    random = np.random.default_rng(1)
    count = int(np.clip(1.5 * points * samples_per_node(points), _FEWEST_SAMPLES, _MOST_SAMPLES))
    # The largest errors tend to lie on the faces, near black, and on a grid's own lines.
    on_faces = np.clip(random.uniform(-0.2, 1.2, (count // 8, dimensions)), 0, 1)
    parts = [_spread(count, dimensions), on_faces, on_faces**3]
    for grid in grids:
        on_lines = np.outer(np.arange(7) / 7, np.eye(dimensions)[grid.axes[-1]])
        parts.append(grid.near_nodes(on_lines)[0].reshape(-1, dimensions))
    errors = [_in_blocks(error, part) for part in parts]
    samples = sum(map(len, parts))
    # A minimax table has thousands of peaks of nearly one height, and the highest may be narrow.
    # So each node's surroundings enter a climber, however small they are.
    for grid in grids:
        per_node = max(samples_per_node(points) // len(grids), 12)
        offsets = random.uniform(-0.5, 0.5, (grid.points, per_node, dimensions))
        offsets[random.random(offsets.shape) < 0.3] = 0
        near = grid.near_nodes(offsets)[0]
        found = _in_blocks(error, near.reshape(-1, dimensions)).reshape(grid.points, per_node)
        parts.append(near[range(grid.points), found.argmax(axis=1)])
        errors.append(found.max(axis=1))
        samples += found.size

    leaders = [part[np.argsort(e)[-_CLIMBERS:]] for part, e in zip(parts, errors, strict=True)]
    worst, largest = _climb(error, np.concatenate(leaders), points ** (-1 / dimensions), random)
    return Accuracy(largest, float(np.sqrt(np.mean(errors[0] ** 2))), worst, samples)


def _in_blocks(error: Callable[[Floats], Floats], inputs: Floats) -> Floats:
    blocks = [inputs[i : i + _BLOCK] for i in range(0, len(inputs), _BLOCK)]
    # One thread looks up the table while the other holds the GIL in a device model.
    return np.concatenate(map_on_threads(error, blocks, threads=2))


def _spread(count: int, dimensions: int) -> Floats:
    """A Kronecker sequence: it fills the domain evenly, and lines up with no grid."""
    # The golden ratio of d dimensions is the root of x^(d+1) = x + 1.
    middle_terms = [0] * (dimensions - 1)
    ratio = np.roots([1, *middle_terms, -1, -1]).real.max()
    strides = ratio ** -np.arange(1.0, dimensions + 1)
    return np.asarray((0.5 + np.outer(range(count), strides)) % 1)


def _climb(
    error: Callable[[Floats], Floats], places: Floats, spacing: float, random: np.random.Generator
) -> tuple[Floats, float]:
    """Walk the places uphill, dropping the lowest as they go, and give the highest peak."""
    heights = _in_blocks(error, places)
    for reach in spacing * np.geomspace(0.3, 0.003, _CLIMBS):
        shape = (len(places), _TRIES, places.shape[1])
        # Each axis gets a step length of its own: ridges run along the axes, and differ in width.
        steps = random.normal(0, reach, shape) * 10 ** random.uniform(-2, 0, shape)
        tries = np.clip(places[:, None] + steps, 0, 1)
        reached = _in_blocks(error, tries.reshape(-1, shape[2])).reshape(shape[:2])
        best = tries[range(len(places)), reached.argmax(axis=1)]
        places = np.where((reached.max(axis=1) > heights)[:, None], best, places)
        heights = np.maximum(reached.max(axis=1), heights)
        kept = np.argsort(heights)[int(len(places) * _DROPPED) :]
        places, heights = places[kept], heights[kept]
    return places[-1], float(heights[-1])
