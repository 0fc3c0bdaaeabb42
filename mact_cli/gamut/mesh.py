"""The six sampled faces of a gamut, as one closed surface of triangles in Lab."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color.representation import Representation
from mact_cli.color.spaces.lab import LAB, from_lab, to_lab
from mact_cli.color.whites import Chromaticity, adaptation, white_xyz

# A face is divided into at least this many cells each way before it is cut into flat triangles.
FINE_CELLS = 64


@dataclass(frozen=True, eq=False)
class Mesh:
    """`lab` is (6, n, n, 3), laid out as `cube.surface`, and relative to `white`.

    A reflective display may have a `diffuser`: the XYZ of a perfect white surface under the same
    light, on the scale where the display's own white has Y = 1.
    """

    lab: Floats
    white: str | Chromaticity
    diffuser: Floats | None = None

    @property
    def colors(self) -> Representation:
        """What the coordinates mean."""
        return Representation(LAB, white=self.white)

    def divided(self, parts: int) -> Floats:
        """Lab with each cell divided `parts` times each way.

        New points are bilinear in XYZ, where the faces of an additive display are flat.
        """
        relative = from_lab(self.lab)
        return to_lab(subdivide(subdivide(relative, parts, axis=1), parts, axis=2))

    def under_d50(self) -> "Mesh":
        """The same colours, with the diffuser or else the white taken to D50 by Bradford."""
        own, d50 = white_xyz(self.white), white_xyz("d50")
        matrix = adaptation(own if self.diffuser is None else self.diffuser, d50)
        return Mesh(to_lab((from_lab(self.lab) * own) @ matrix.T / d50), "d50")

    @cached_property
    def fine(self) -> Floats:
        return self.divided(-(-FINE_CELLS // (self.lab.shape[1] - 1)))

    @cached_property
    def triangles(self) -> Floats:
        """The fine surface as (6, count, 3 corners, 3), all wound the same way round."""
        return triangulate(self.fine)

    @cached_property
    def volume(self) -> float:
        """In cubic Lab units."""
        first, second, third = np.moveaxis(self.triangles, 2, 0)
        return abs(float((first * np.cross(second, third)).sum())) / 6

    def folded_shares(self) -> Floats:
        """For each face, the share of its area in a*b* where it lies upside down."""
        corners = triangulate(self.lab)
        normals = np.cross(corners[:, :, 1] - corners[:, :, 0], corners[:, :, 2] - corners[:, :, 0])
        areas = normals[..., 0]
        total = np.maximum(np.abs(areas).sum(axis=1), 1e-12)
        return np.asarray((total - np.abs(areas.sum(axis=1))) / (2 * total))


def subdivide(values: Floats, parts: int, axis: int = 0) -> Floats:
    """Put `parts` - 1 evenly spaced values between each pair of neighbours along an axis."""
    cells = values.shape[axis] - 1
    position = np.arange(cells * parts + 1) / parts
    low = np.minimum(position.astype(int), cells - 1)
    share = (position - low).reshape(-1, *[1] * (values.ndim - axis - 1))
    return np.asarray(values.take(low, axis) * (1 - share) + values.take(low + 1, axis) * share)


def triangulate(faces: Array) -> Array:
    start, end = faces[:, :-1, :-1], faces[:, 1:, 1:]
    corners = [start, faces[:, 1:, :-1], end, start, end, faces[:, :-1, 1:]]
    triangles = np.stack(corners, axis=3).reshape(6, -1, 3, 3)
    # Opposite faces share their axes, so one of each pair is seen from behind.
    triangles[::2] = triangles[::2, :, ::-1]
    return triangles
