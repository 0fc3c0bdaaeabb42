"""Finds what looks like a chart's patches, whatever their colours, and the grids that they make."""

from collections.abc import Iterator
from types import ModuleType
from typing import NamedTuple

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.device.charts.place import homography, projected

# In pixels, and as a share of the picture.
_SMALLEST_AREA, _LARGEST_SHARE = 30, 0.08
# Slopes below which the picture counts as flat, in codes a pixel. Noise decides which one serves.
_FLAT_SLOPES = (1.2, 2.5, 5, 10)
# A patch lies this near to its cell's centre, in cells, and its area is within this factor of its
# neighbours'.
_OFF_CENTRE, _OTHER_SIZE = 0.17, 2.2
_FEWEST_IN_GRID = 6
_FARTHEST_CELL = 16
_MOST_BLOBS = 3000


class Blobs(NamedTuple):
    """Each one's centre (2,), area, and second moments (2, 2)."""

    centres: Floats
    areas: Floats
    spreads: Floats


class Lattice(NamedTuple):
    """Blobs that lie on one grid: each one's cell, and its centre."""

    cells: Array
    points: Floats

    @property
    def matrix(self) -> Floats:
        return homography(self.cells, self.points, stiffness=0.1)


def find_blobs(cv2: ModuleType, view: Array) -> Blobs:
    """The parallelograms of one colour in an 8-bit picture."""
    largest = _LARGEST_SHARE * view.shape[0] * view.shape[1]
    found = []
    for mask in _masks(cv2, view):
        contours, family = cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
        for contour, (*_, parent) in zip(contours, family[0] if contours else (), strict=True):
            area = cv2.contourArea(contour) if parent < 0 else 0
            if _SMALLEST_AREA < area < largest:
                moments = cv2.moments(cv2.convexHull(contour))
                if area > 0.85 * moments["m00"]:
                    found.append(
                        [moments[k] for k in ("m00", "m10", "m01", "mu20", "mu11", "mu02")]
                    )
    table = np.array(found).reshape(-1, 6)
    areas, centres = table[:, 0], table[:, 1:3] / table[:, :1]
    spreads = (table[:, [3, 4, 4, 5]] / table[:, :1]).reshape(-1, 2, 2)
    narrow, wide = np.linalg.eigvalsh(spreads).T
    # This is 1 for any parallelogram, 0.87 for a triangle, and 1.05 for an ellipse.
    fullness = areas / (12 * np.sqrt(narrow * wide))
    kept = np.flatnonzero((np.abs(fullness - 1) < 0.04) & (wide < 9 * narrow))
    kept = _distinct(centres, areas, kept[np.argsort(-areas[kept])][:_MOST_BLOBS])
    return Blobs(centres[kept], areas[kept], spreads[kept])


def _masks(cv2: ModuleType, view: Array) -> Iterator[Array]:
    """Where the picture is flat, and where it is lighter than around, as a patch in its frame."""
    smooth = cv2.GaussianBlur(view, (0, 0), 1.0)
    square = np.ones((3, 3), np.uint8)
    red, green, blue = cv2.split(cv2.morphologyEx(smooth, cv2.MORPH_GRADIENT, square))
    change = cv2.max(cv2.max(red, green), blue)
    for slope in _FLAT_SLOPES:
        yield cv2.morphologyEx((change <= 2.5 * slope).view(np.uint8), cv2.MORPH_OPEN, square)
    red, green, blue = cv2.split(smooth)
    lightest = cv2.max(cv2.max(red, green), blue)
    for window in (15, 41):
        mask = cv2.adaptiveThreshold(
            lightest, 1, cv2.ADAPTIVE_THRESH_MEAN_C, cv2.THRESH_BINARY, window, -2
        )
        yield cv2.morphologyEx(mask, cv2.MORPH_OPEN, square)


def _distinct(centres: Floats, areas: Floats, order: Array) -> Array:
    """Several masks find one patch. The first in `order` stands for it."""
    is_free, kept = np.full(len(order), True), []
    centres, areas = centres[order], areas[order]
    for index in range(len(order)):
        if is_free[index]:
            kept.append(index)
            is_near = np.square(centres - centres[index]).sum(axis=1) < 0.1 * areas[index]
            is_free &= ~(is_near & (areas > areas[index] / 4))
    return np.asarray(order[kept])


def find_lattices(blobs: Blobs) -> list[Lattice]:
    """The fullest first."""
    uses, found = np.zeros(len(blobs.areas)), {}
    for seed in range(len(uses)):
        # A second try, from another of its blobs, mends a grid that started badly.
        if uses[seed] < 2 and (start := _first_cells(blobs, seed)):
            members, cells = _grown(blobs, start)
            if len(members) >= _FEWEST_IN_GRID and np.ptp(cells, axis=0).min() > 0:
                uses[members] += 1
                found[frozenset(members.tolist())] = Lattice(cells, blobs.centres[members])
    return sorted(found.values(), key=lambda lattice: -len(lattice.cells))


def _first_cells(blobs: Blobs, seed: int) -> list[int] | None:
    """The seed, and its neighbours in two directions."""
    # In these coordinates the seed is a square with sides of 1.
    squaring = np.linalg.inv(np.linalg.cholesky(12 * blobs.spreads[seed]))
    steps = (blobs.centres - blobs.centres[seed]) @ squaring.T
    lengths = np.hypot(*steps.T)
    is_like = np.abs(np.log(blobs.areas / blobs.areas[seed])) < np.log(_OTHER_SIZE)
    near = np.flatnonzero(is_like & (lengths > 0.9) & (lengths < 2.6))
    if len(near) < 2:
        return None
    first, *others = near[np.argsort(lengths[near])]
    for second in others:
        cosine = steps[first] @ steps[second] / (lengths[first] * lengths[second])
        if abs(cosine) < 0.3 and lengths[second] < 1.35 * lengths[first]:
            return [seed, first, second]
    return None


def _grown(blobs: Blobs, start: list[int]) -> tuple[Array, Array]:
    """The blobs that join the first three, ring after ring, and their cells."""
    members, cells = np.array(start), np.array([[0, 0], [1, 0], [0, 1]])
    for _ in range(_FARTHEST_CELL):
        matrix = homography(cells, blobs.centres[members], stiffness=3 / len(cells) ** 2 + 0.05)
        if not abs(np.linalg.det(matrix)) > 1e-6:
            break
        inverse = np.linalg.inv(matrix)
        places = np.nan_to_num(projected(inverse, blobs.centres), nan=1e6)
        nearest = np.rint(places).astype(int)
        off = np.abs(places - nearest).max(axis=1)
        near = np.flatnonzero((off < _OFF_CENTRE) & (np.abs(nearest).max(axis=1) <= _FARTHEST_CELL))
        # A blob's area as a share of its cell's, but for a common factor.
        shares = blobs.areas / (np.abs(blobs.centres @ inverse[2, :2] + inverse[2, 2]) ** 3 + 1e-30)
        is_like = np.abs(np.log(shares[near] / np.median(shares[members]))) < np.log(_OTHER_SIZE)
        is_beside = np.abs(nearest[near, None] - cells).sum(axis=-1).min(axis=1) <= 2
        near = near[is_like & is_beside]
        near = near[np.argsort(off[near])]
        near = near[np.unique(nearest[near], axis=0, return_index=True)[1]]
        if len(near) < 3 or set(near) == set(members):
            break
        members, cells = near, nearest[near]
    return members, cells
