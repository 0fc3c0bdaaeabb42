"""Tables whose nodes are evenly spaced, and the four classic ways to interpolate them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from mact_cli.arrays import Array, Floats

MAX_SIZE = 256

Triple: TypeAlias = tuple[float, float, float]
# Maps colours (..., 3) in 0-1 to values (..., channels).
ColorFunction: TypeAlias = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class _EvenNodes:
    """Nodes that run from `low` to `high` in each input. Inputs beyond them are clamped."""

    values: Array
    low: Triple = (0.0, 0.0, 0.0)
    high: Triple = (1.0, 1.0, 1.0)

    @property
    def size(self) -> int:
        return len(self.values)

    def locate(self, colors: Floats) -> tuple[Array, Floats]:
        """The node at or below each input, and the share of the way to the next."""
        last = self.size - 1
        place = (colors - self.low) * (last / np.subtract(self.high, self.low))
        place = np.clip(np.nan_to_num(place), 0, last)
        cell = np.minimum(place.astype(np.intp), last - 1)
        return cell, place - cell


@dataclass(frozen=True, eq=False)
class Shaper(_EvenNodes):
    """A curve for each channel. `values` is (size, 3)."""

    def __call__(self, colors: Floats) -> Floats:
        cell, share = self.locate(colors)
        below, above = self.values[cell, range(3)], self.values[cell + 1, range(3)]
        return np.asarray((1 - share) * below + share * above)


@dataclass(frozen=True, eq=False)
class UniformGrid(_EvenNodes):
    """`values` is (size, size, size, channels), indexed by red, green and blue."""

    @classmethod
    def sample(cls, function: ColorFunction, size: int) -> "UniformGrid":
        axis = np.linspace(0, 1, size)
        planes = [function(lattice([red], axis, axis))[0].astype(np.float32) for red in axis]
        return cls(np.stack(planes))

    @property
    def points(self) -> int:
        return self.size**3

    def __call__(self, colors: Floats, method: str = "tetrahedral") -> Floats:
        cell, share = self.locate(colors)
        strides = np.array([self.size**2, self.size, 1])
        nodes, origin = self.values.reshape(self.points, -1), cell @ strides
        total = np.zeros((*origin.shape, nodes.shape[1]))
        for offset, weight in _CORNERS[method](share, strides):
            total += weight[..., None] * nodes[origin + offset]
        return total


def lattice(*axes: Floats | list[float]) -> Floats:
    """Every combination of the axes' values, as (len(first), len(second), ..., len(axes))."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


# The corners of a cell that a method reads, as offsets from its origin, each with its weight.
_Corners: TypeAlias = list[tuple[Array | int, Floats]]


def _sweep(corners: _Corners, share: Floats, stride: Array) -> _Corners:
    near = [(offset, weight * (1 - share)) for offset, weight in corners]
    return near + [(offset + stride, weight * share) for offset, weight in corners]


def _box(share: Floats, strides: Array) -> _Corners:
    corners: _Corners = [(0, np.ones(share.shape[:-1]))]
    for axis in range(share.shape[-1]):
        corners = _sweep(corners, share[..., axis], strides[..., axis])
    return corners


def _simplex(share: Floats, strides: Array) -> _Corners:
    """Walk from the origin to the far corner, along the axes in order of falling share."""
    order = np.argsort(-share, axis=-1)
    weights = -np.diff(np.take_along_axis(share, order, -1), prepend=1, append=0)
    offsets = np.cumsum(strides[order], axis=-1)
    steps = [(offsets[..., i], weights[..., i + 1]) for i in range(len(strides))]
    return [(0, weights[..., 0]), *steps]


def _prism(share: Floats, strides: Array) -> _Corners:
    """A triangle in the green-blue plane, swept along red."""
    return _sweep(_simplex(share[..., 1:], strides[1:]), share[..., 0], strides[0])


def _pyramid(share: Floats, strides: Array) -> _Corners:
    """The base is the face across the smallest share, and the apex is the far corner."""
    order = (share.argmin(axis=-1)[..., None] + np.arange(3)) % 3
    turned = np.take_along_axis(share, order, -1)
    *base, (last, weight) = _box(turned[..., 1:], strides[order[..., 1:]])
    return [*base, (last, weight - turned[..., 0]), (strides.sum(), turned[..., 0])]


_CORNERS = {"trilinear": _box, "prism": _prism, "pyramidal": _pyramid, "tetrahedral": _simplex}
