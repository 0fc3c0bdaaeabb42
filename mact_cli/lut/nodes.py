"""Node values moved off the function, so that the error falls on both sides of it."""

from dataclasses import replace

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.lut.allocation import Goal
from mact_cli.lut.sequential import SequentialGrid
from mact_cli.lut.uniform import ColorFunction, lattice

_STEPS = 50
_MOMENTUM = 0.8
# The power of the error rises between these, from a smooth start to nearly the largest error.
_POWERS = {"minimax": (4, 64), "mse": (2, 2)}
# Errors peak at knots and halfway between them. Their squares average out at Gauss's points.
_OFFSETS = {"minimax": [-0.5, 0.0, 0.5], "mse": [-0.2113, 0.2113]}


def samples_per_node(points: int) -> int:
    """The most inputs that `fit_nodes` looks at around each node."""
    return 20 + _random_samples(points)


def fit_nodes(grid: SequentialGrid, function: ColorFunction, goal: Goal) -> SequentialGrid:
    """The grid with the node values that serve the goal. Black and white stay on the function."""
    from scipy.sparse import csr_array

    inputs, volumes = _samples(grid, goal)
    nodes, shares = grid.neighbours(inputs)
    rows = np.arange(0, nodes.size + 1, nodes.shape[1], dtype=np.int32)
    blend = csr_array(
        (shares.ravel().astype(np.float32), nodes.ravel().astype(np.int32), rows),
        shape=(len(inputs), grid.points),
    )
    errors = blend @ grid.values - function(inputs)
    scale = np.abs(errors).max() + 1e-30
    errors, volumes = (errors / scale).astype(np.float32), volumes.astype(np.float32)

    shift = step = best_shift = np.zeros(grid.values.shape, np.float32)
    least = np.inf
    for power in np.geomspace(*_POWERS[goal], _STEPS).tolist():
        left = errors + blend @ shift
        squares = np.einsum("nc,nc->n", left, left)
        score = squares.max() if goal == "minimax" else squares @ volumes
        if score < least:
            least, best_shift = score, shift
        weights = volumes if goal == "mse" else _emphasis(squares, power)
        # Each node steps against the weighted mean of the errors that it has a share in.
        pull = (blend.T @ (weights[:, None] * left)) / (blend.T @ weights + 1e-37)[:, None]
        pull[[0, -1]] = 0
        step = _MOMENTUM * step + pull * (2 / power)
        shift = shift - step
    return replace(grid, values=grid.values + scale * best_shift)


def _emphasis(squares: Array, power: float) -> Array:
    """Weights under which least squares minimises a power of the error. None underflows."""
    relative = squares / (squares.max() + 1e-30)
    return np.asarray(np.maximum(relative, 1e-24 ** (2 / power)) ** (power / 2 - 1))


def _random_samples(points: int) -> int:
    return int(np.clip(100_000 // points, 6, 60))


def _samples(grid: SequentialGrid, goal: Goal) -> tuple[Floats, Floats]:
    dimensions = len(grid.axes)
    regular = lattice(*[_OFFSETS[goal]] * dimensions).reshape(-1, dimensions)
    if goal == "minimax":
        # Along a line, halfway back from a node is halfway on from the one before.
        regular = regular[regular[:, grid.axes[-1]] >= 0]
        # A peak on the line itself is too sharp for scattered inputs to find.
        quarters = np.outer([-0.25, 0.25], np.eye(dimensions)[grid.axes[-1]])
        regular = np.vstack([regular, quarters])
    shape = (grid.points, _random_samples(grid.points), dimensions)
    scattered = np.random.default_rng(0).uniform(-0.5, 0.5, shape)
    offsets = np.hstack([np.broadcast_to(regular, (grid.points, *regular.shape)), scattered])
    inputs, volumes = grid.near_nodes(offsets)
    return inputs.reshape(-1, dimensions), volumes.ravel()
