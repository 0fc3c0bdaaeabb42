"""Where the nearest colour of a gamut lies, as a table over Oklab's hue, lightness and chroma.

Each plane of constant Oklab hue cuts the gamut in an outline, and each node of that plane is
projected onto it. Planes alone would give bands: near blue, a face of the gamut lies almost along
them, so the outline jumps from one hue to the next. A node therefore blends what it finds in the
neighbouring planes, and the nearer a find is, the more it weighs.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.color.spaces.oklab import OKLAB
from mact_cli.gamut.boundary import hue_position, hues_of_rows, mid_grey, reaches
from mact_cli.gamut.mesh import Mesh

# Cells along each axis. Hues are spaced as in `boundary`, from 0.9° to 1.8° apart.
HUES, LIGHTNESSES, CHROMAS = 256, 40, 25
# Lighter colours are mapped as if they had this lightness.
TOP_LIGHTNESS = 1.25
# The table holds at least this chroma, which is beyond Rec. 2020's.
_LEAST_TOP_CHROMA = 0.5
_ELEVATIONS = 512
# An outline has so many straight pieces below its most chromatic point, and so many above.
_PIECES = 12
# What a step in chroma or hue counts, beside one in lightness. A hue beyond the limit is not taken.
_CHROMA_WEIGHT, _HUE_WEIGHT = 1.4, 2.8
_HUE_LIMIT = np.radians(5)
# The deviation of the blur along hue, and the move in Oklab from which a node is wholly blurred.
_BLUR, _FAR = np.radians(3), 0.025
IN_OKLAB = Representation(OKLAB)
_TINY = np.float32(1e-12)


@dataclass(frozen=True, eq=False)
class NearestTable:
    """A node holds the L, a and b of its nearest colour, turned so that its own hue is 0.

    `nodes` is (HUES + 1, LIGHTNESSES + 1, CHROMAS + 1, 4), with a spare float for the kernel.
    """

    nodes: Array
    top_chroma: float
    # The gamut's Lab.
    colors: Representation

    @classmethod
    def of(cls, mesh: Mesh) -> "NearestTable":
        hues = hues_of_rows(HUES)
        outlines = _outlines(mesh, hues)
        top_chroma = max(_LEAST_TOP_CHROMA, 1.2 * float(outlines[1].max()))
        lightness = np.linspace(0, TOP_LIGHTNESS, LIGHTNESSES + 1, dtype=np.float32)[:, None]
        chroma = np.linspace(0, top_chroma, CHROMAS + 1, dtype=np.float32)
        found = _projected(lightness, chroma, *outlines)
        nodes = _smoothed(lightness, chroma, hues, _blended(lightness, chroma, hues, *found))
        return cls(np.pad(nodes, ((0, 1), (0, 0), (0, 0), (0, 0)), "wrap"), top_chroma, mesh.colors)

    def look_up(self, lab: Array) -> Floats:
        """Near the surface, but not on it to the last digit. The kernel has the same steps."""
        lightness, a, b = np.nan_to_num(transform(lab, self.colors, IN_OKLAB)).T
        chroma = np.hypot(a, b)
        places = (hue_position(a, b) / 4, lightness / TOP_LIGHTNESS, chroma / self.top_chroma)
        cells, shares = [], []
        for place, count in zip(places, (HUES, LIGHTNESSES, CHROMAS), strict=True):
            place = place.clip(0, 1) * count
            cells.append(np.minimum(place.astype(np.intp), count - 1))
            shares.append(np.stack([cells[-1] + 1 - place, place - cells[-1]]))
        found = np.zeros((len(lab), 4))
        for i, j, k in np.ndindex(2, 2, 2):
            weight = shares[0][i] * shares[1][j] * shares[2][k]
            found += self.nodes[cells[0] + i, cells[1] + j, cells[2] + k] * weight[:, None]
        turned = (found[:, 1] + 1j * found[:, 2]) * (a + 1j * b) / (chroma + _TINY)
        oklab = np.stack([found[:, 0], turned.real, turned.imag], axis=-1)
        return transform(oklab, IN_OKLAB, self.colors)


def _outlines(mesh: Mesh, hues: Floats) -> tuple[Array, Array]:
    """The lightness and chroma (hues, points) of each outline, from dark to light."""
    centre = float(transform([mid_grey(mesh), 0, 0], mesh.colors, IN_OKLAB)[0])
    # Only the triangles of this mesh are used, and it is so fine that they are those of `mesh`.
    in_oklab = Mesh(transform(mesh.fine, mesh.colors, IN_OKLAB), mesh.white)
    sizes = reaches(in_oklab, centre, hues, _ELEVATIONS)
    up = np.linspace(-1, 1, _ELEVATIONS + 1)
    lightness, chroma = centre + sizes * up, sizes * (1 - np.abs(up))

    # Points at even steps of length, so that they move little from one hue to the next.
    lengths = np.hypot(np.diff(lightness, prepend=0), np.diff(chroma, prepend=0)).cumsum(axis=1)
    points = np.empty((2, len(hues), 2 * _PIECES + 1), np.float32)
    for row, length in enumerate(lengths):
        ends = length[[0, chroma[row].argmax(), -1]]
        stops = np.interp(np.arange(2 * _PIECES + 1), (0, _PIECES, 2 * _PIECES), ends)
        points[:, row] = [np.interp(stops, length, each[row]) for each in (lightness, chroma)]
    return points[0], points[1]


def _projected(
    lightness: Array, chroma: Array, outline_lightness: Array, outline_chroma: Array
) -> tuple[Array, Array]:
    """For each plane and node, the nearest point within the outline that has no more chroma.

    A grey could otherwise go to any hue, and the noise of a shadow would turn into colours.
    """
    shape = (HUES, len(lightness), len(chroma))
    chroma, outline_chroma = chroma * _CHROMA_WEIGHT, outline_chroma * _CHROMA_WEIGHT
    # Seen from far below, the nearest colour is always the darkest, and navy would turn black.
    lightness = np.maximum(lightness, outline_lightness.min(axis=1)[:, None, None])
    least = np.full(shape, np.inf, np.float32)
    step_up, step_out = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    is_inside = np.zeros(shape, bool)
    points = np.stack([outline_lightness.T, outline_chroma.T], axis=1)[..., None, None]
    for start, end in pairwise(points):
        # Each piece is taken from its end of less chroma, as far as the node's chroma.
        is_outward = start[1] <= end[1]
        start, end = np.where(is_outward, start, end), np.where(is_outward, end, start)
        rise, run = end - start
        most = (chroma - start[1]) / (run + _TINY)
        up, out = start[0] - lightness, start[1] - chroma
        square = rise * rise + run * run + _TINY
        share = up * (-rise / square) - out * (run / square)
        np.clip(share, 0, most.clip(0, 1), out=share)
        is_inside ^= (out <= 0) & (chroma < end[1]) & (most * rise > -up)
        up, out = up + share * rise, out + share * run
        cost = up * up + out * out
        is_nearer = (cost < least) & (most >= 0)
        for best, value in ((least, cost), (step_up, up), (step_out, out)):
            np.copyto(best, value, where=is_nearer)
    return lightness + step_up * ~is_inside, (chroma + step_out * ~is_inside) / _CHROMA_WEIGHT


def _blended(
    lightness: Array, chroma: Array, hues: Floats, found_lightness: Array, found_chroma: Array
) -> Array:
    """A mean over the planes within the limit of hue, weighted by the inverse cube of the cost."""
    costs = (
        (found_lightness - lightness) ** 2 + (_CHROMA_WEIGHT * (found_chroma - chroma)) ** 2 + _TINY
    )
    sums = np.zeros((4, *costs.shape), np.float32)
    farthest = int(_HUE_LIMIT / (4 / HUES))
    for shift in range(-farthest, farthest + 1):
        rows = np.roll(np.arange(HUES), shift)
        turn = ((hues[rows] - hues + np.pi) % (2 * np.pi) - np.pi)[:, None, None]
        slack = np.maximum(1 - (turn / _HUE_LIMIT) ** 2, 1e-9)
        width = _widths(hues)[rows, None, None]
        turning = ((_HUE_WEIGHT * turn) ** 2).astype(np.float32) * chroma
        there = found_chroma[rows]
        ratio = np.minimum(costs / (costs[rows] + turning * there), 1e9)
        weight = ratio * ratio * ratio * (width * slack**3).astype(np.float32)
        sums[3] += weight
        sums[0] += weight * found_lightness[rows]
        weight *= there
        sums[1] += weight * np.cos(turn).astype(np.float32)
        sums[2] += weight * np.sin(turn).astype(np.float32)
    return np.ascontiguousarray(np.moveaxis(sums / sums[3], 0, -1))


def _smoothed(lightness: Array, chroma: Array, hues: Floats, nodes: Array) -> Array:
    """Blurred along hue. A node near the gamut is left alone, so that the corners stay sharp."""
    turns = (hues - hues[:, None] + np.pi) % (2 * np.pi) - np.pi
    weights = np.maximum(np.exp(-0.5 * (turns / _BLUR) ** 2) - 1e-3, 0) * _widths(hues)
    weights /= weights.sum(axis=1, keepdims=True)
    blurred = np.tensordot(weights.astype(np.float32), nodes, axes=1)
    squares = (nodes[..., 0] - lightness) ** 2 + (nodes[..., 1] - chroma) ** 2 + nodes[..., 2] ** 2
    share = np.minimum(np.sqrt(squares) / _FAR, 1)
    return np.asarray(nodes + (blurred - nodes) * share[..., None])


def _widths(hues: Floats) -> Floats:
    """Rows are not evenly spaced, so each weighs as much as the hues that it stands for."""
    return np.asarray((np.abs(np.cos(hues)) + np.abs(np.sin(hues))) ** -2)
