"""A gamut's surface as a table of directions from mid-grey: the form that pixels are tested in.

A colour's mapping line is the straight line from it to mid-grey, so it keeps its hue. Directions
are indexed by ratios such as a / (|a| + |b|) in place of angles, which spares each pixel two
arctangents. The table holds 1 / (|L - centre| + C) of the surface, which varies linearly in
elevation along any straight piece of a slice.
"""

from dataclasses import dataclass

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.errors import MactError
from mact_cli.gamut import cube
from mact_cli.gamut.mesh import Mesh, subdivide
from mact_cli.gamut.slices import SLACK, cut, neutral_range, spread

HUES = 1024
ELEVATIONS = 512
# A spare row and column let the last cell be read like any other.
_ROW = ELEVATIONS + 2
_TINY = np.float32(1e-30)


@dataclass(frozen=True, eq=False)
class Boundary:
    """Where a mapping line meets the surface more than once, the outermost meeting counts."""

    centre: float
    table: Array

    @classmethod
    def around(cls, mesh: Mesh, centre: float | None = None) -> "Boundary":
        centre = mid_grey(mesh) if centre is None else centre
        table = np.pad(
            1 / reaches(mesh, centre, hues_of_rows(HUES), ELEVATIONS), ((0, 2), (0, 0)), "wrap"
        )
        return cls(centre, np.pad(table, ((0, 0), (0, 1)), "edge").astype(np.float32))

    @classmethod
    def enclosing(cls, mesh: Mesh) -> "Boundary":
        """With the sharp edges and corners, which fall between the table's nodes, kept inside."""
        boundary = cls.around(mesh)
        ridges = [subdivide(edge, 16) for _, edge in cube.edges(mesh.fine, "rgb")]
        points = np.concatenate([mesh.fine.reshape(-1, 3), *ridges], dtype=np.float32)
        ratio, cell = boundary._locate(points)
        excess = np.ones_like(boundary.table)
        for corner in (0, 1, _ROW, _ROW + 1):
            np.maximum.at(excess.reshape(-1), cell + corner, ratio)
        excess[:2] = excess[-2:] = np.maximum(excess[:2], excess[-2:])
        return cls(boundary.centre, boundary.table / excess)

    def overshoot(self, lab: Array) -> Array:
        """Each colour's distance from the centre, over the surface's in the same direction."""
        return self._locate(lab)[0]

    def cones(self) -> Floats:
        """The volume that each node of the table stands for."""
        up = np.linspace(-1, 1, ELEVATIONS + 1)
        across = 1 - np.abs(up)
        hues = hues_of_rows(HUES)
        hue_widths = (np.roll(hues, -1) - np.roll(hues, 1)) % (2 * np.pi) / 2
        sizes = 1 / self.table[:HUES, :-1].astype(np.float64)
        return np.asarray(sizes**3 / 3 * across * hue_widths[:, None] * (2 / ELEVATIONS))

    def _locate(self, lab: Array) -> tuple[Array, Array]:
        """The overshoot of float32 colours (n, 3 or more), and their cells in the table."""
        height, a, b = lab[:, 0] - np.float32(self.centre), lab[:, 1].copy(), lab[:, 2].copy()
        size = np.abs(height) + np.sqrt(a * a + b * b) + _TINY
        row = hue_position(a, b) * (HUES / 4)
        column = (height / size + 1) * (ELEVATIONS / 2)
        whole_row, whole_column = np.floor(row), np.floor(column)
        row -= whole_row
        column -= whole_column
        # NaN casts to any integer; "clip" keeps that inside the table.
        cell = (whole_row * _ROW + whole_column).astype(np.intp)
        flat = self.table.reshape(-1)
        near, near_above, far, far_above = (
            flat[corner:].take(cell, mode="clip") for corner in (0, 1, _ROW, _ROW + 1)
        )
        near += (near_above - near) * column
        far += (far_above - far) * column
        return (near + (far - near) * row) * size, cell


def mid_grey(mesh: Mesh) -> float:
    """The lightness at which all mapping lines meet."""
    return sum(neutral_range(mesh)) / 2


def coverage(first: Mesh, second: Mesh) -> tuple[float, float]:
    """The shares of the first's and of the second's volume that both hold, under D50."""
    meshes = [mesh.under_d50() for mesh in (first, second)]
    darkest, lightest = zip(*map(neutral_range, meshes), strict=True)
    if max(darkest) >= min(lightest):
        raise MactError("the two gamuts have no grey in common, so they cannot be compared")
    centre = (max(darkest) + min(lightest)) / 2
    one, other = (Boundary.around(mesh, centre).cones() for mesh in meshes)
    both = np.minimum(one, other).sum()
    return float(both / one.sum()), float(both / other.sum())


def hue_position(a: Array, b: Array) -> Array:
    """Stands in for the hue, and runs from 0 to 4."""
    return np.asarray(np.copysign(1 + a / (np.abs(a) + np.abs(b) + _TINY), -b) + 2)


def hues_of_rows(count: int) -> Floats:
    """In radians, at even steps of `hue_position`."""
    position = np.arange(count) * (4 / count) - 2
    a = np.abs(position) - 1
    return np.asarray(np.arctan2(np.copysign(1 - np.abs(a), -position), a) % (2 * np.pi))


def reaches(mesh: Mesh, centre: float, hues: Floats, elevations: int) -> Floats:
    """|L - centre| + C of the outermost surface, by hue and by even steps of elevation."""
    sizes = np.full(len(hues) * (elevations + 1), 1e-3)
    for cuts in cut(mesh, hues):
        ends = (cuts.elevations(centre) + 1) * (elevations / 2)
        first, last = np.ceil(ends.min(axis=0) - SLACK), np.floor(ends.max(axis=0) + SLACK)
        line, column = spread(first.astype(int), last.astype(int) + 1)
        met = cuts.only(line)
        found = met.reaches(centre, column * (2 / elevations) - 1)
        np.maximum.at(sizes, met.plane * (elevations + 1) + column, found)
    return sizes.reshape(len(hues), -1)
