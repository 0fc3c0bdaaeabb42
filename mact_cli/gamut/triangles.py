"""Coverage as data sheets quote it: of the triangles that two displays' primaries span."""

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.spaces.lab import from_lab
from mact_cli.color.whites import white_xyz
from mact_cli.gamut.mesh import Mesh

# What X and Y are multiplied by, and the weights of X, Y and Z in the sum that divides them.
DIAGRAMS = {"xy": ((1, 1), (1, 1, 1)), "uv": ((4, 9), (1, 15, 3))}
# In xy. A display's mixture of two primaries lies on the line between them, and a printer's not.
_OFF_THE_LINE = 0.03


def primaries(mesh: Mesh) -> Floats | None:
    """XYZ of full red, green and blue, if they mix as lights do."""
    # Face 2k + 1 holds channel k at 1, and its rows follow the next channel.
    pure, mixed = from_lab(mesh.lab[1::2, [0, -1], 0].swapaxes(0, 1)) * white_xyz(mesh.white)
    with np.errstate(all="ignore"):
        corners, between = _chromaticities(pure, "xy"), _chromaticities(mixed, "xy")
        sides = np.roll(corners, -1, axis=0) - corners
        gaps = np.abs(_cross(sides, between - corners)) / np.linalg.norm(sides, axis=1)
    return pure if (gaps < _OFF_THE_LINE).all() and _area(corners) != 0 else None


def triangle_coverage(first: Floats, second: Floats, diagram: str) -> tuple[float, float]:
    """Of two sets of primaries: the shares of the first's and the second's area that both hold."""
    one, other = _chromaticities(first, diagram), _chromaticities(second, diagram)
    shared = one
    for start, end in zip(other, np.roll(other, -1, axis=0), strict=True):
        shared = _clipped(shared, _cross(end - start, shared - start) * np.sign(_area(other)))
    return min(abs(_area(shared) / _area(one)), 1), min(abs(_area(shared) / _area(other)), 1)


def _chromaticities(xyz: Floats, diagram: str) -> Floats:
    factors, weights = DIAGRAMS[diagram]
    return np.asarray(xyz[:, :2] * factors / (xyz @ weights)[:, None])


def _cross(first: Floats, second: Floats) -> Floats:
    return np.asarray(first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0])


def _area(polygon: Floats) -> float:
    return float(_cross(polygon, np.roll(polygon, -1, axis=0)).sum()) / 2


def _clipped(polygon: Floats, heights: Floats) -> Floats:
    """The part above a line, given each corner's height above it."""
    kept = []
    for index, (corner, height) in enumerate(zip(polygon, heights, strict=True)):
        last, last_height = polygon[index - 1], heights[index - 1]
        if (height >= 0) != (last_height >= 0):
            kept.append(last + (corner - last) * last_height / (last_height - height))
        if height >= 0:
            kept.append(corner)
    return np.array(kept).reshape(-1, 2)
