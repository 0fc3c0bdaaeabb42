"""Which way a chart lies on a grid of patches, judged by how well the colours follow its own."""

import itertools
from typing import NamedTuple

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.device.charts.patches import Photograph, square_of_points
from mact_cli.device.charts.place import ChartPlace, corner_cells, homography, projected
from mact_cli.device.charts.reference import ChartReference

# A patch agrees if it comes about this near to its sRGB. The fit starts lenient, and ends here.
_TOLERANCES = (0.4, 0.25, 0.17, 0.12, 0.1)
# How hard the channels are kept from mixing. A free matrix would make wrong patches agree too.
_STIFFNESS = 0.05
# Cells this close, as a share of the brightest, show one thing, such as the ground or a leaf.
_SAME_COLOR = 0.025
_MOST_WAYS = 600
# Each of the eight ways to lay a grid down: on any side, and mirrored or not.
_TURNS = [
    np.diag(signs)[order]
    for order in ([0, 1], [1, 0])
    for signs in itertools.product((1, -1), repeat=2)
]


class Match(NamedTuple):
    """`score` counts the patches that agree with the reference. `rival` is the next way's."""

    place: ChartPlace
    score: float
    rival: float


def between_corners(photograph: Photograph, corners: Floats, reference: ChartReference) -> Match:
    """`corners` are the centres of the four corner patches, in turn."""
    places = [
        ChartPlace(homography(corner_cells(cells), np.roll(ring, start, axis=0)), cells)
        for cells in reference.layouts
        for ring in (corners, corners[::-1])
        for start in range(4)
    ]
    colors = np.array([_colors(photograph, each.matrix, each.cells) for each in places])
    return _best(places, colors, reference)


def on_lattice(
    photograph: Photograph, matrix: Floats, seen: Array, reference: ChartReference
) -> Match | None:
    """`matrix` takes cells to the picture, and the `seen` cells look like patches."""
    reach = max(int(cells.max()) for cells in reference.layouts)
    first, last = seen.min(axis=0) - reach, seen.max(axis=0) + reach
    grid = np.moveaxis(np.mgrid[first[0] : last[0] + 1, first[1] : last[1] + 1], 0, -1)
    colors = _colors(photograph, matrix, grid.reshape(-1, 2)).reshape(*grid.shape[:2], 2, 3)
    is_seen = np.zeros(grid.shape[:2], bool)
    is_seen[tuple((seen - first).T)] = True

    ways = []
    for cells, turn in itertools.product(reference.layouts, _TURNS):
        turned = cells @ turn.T
        low, high = -turned.min(axis=0), grid.shape[:2] - turned.max(axis=0)
        for shift in itertools.product(*map(range, low, high)):
            spots = tuple((turned + shift).T)
            ways.append((int(is_seen[spots].sum()), cells, turn, shift, spots))
    # The chart holds most of what was seen, though a second page may lie beside it.
    most = max((way[0] for way in ways), default=0)
    places, shown = [], []
    for count, cells, turn, shift, spots in sorted(ways, key=lambda way: -way[0])[:_MOST_WAYS]:
        if 2 * count >= most:
            laid = np.vstack([np.column_stack([turn, first + shift]), [0, 0, 1]])
            places.append(ChartPlace(matrix @ laid, cells))
            shown.append(colors[spots])
    return _best(places, np.array(shown), reference) if len(places) > 1 else None


def score_of(photograph: Photograph, place: ChartPlace, reference: ChartReference) -> float:
    return float(_scores(_colors(photograph, place.matrix, place.cells)[None], reference)[0])


def _colors(photograph: Photograph, matrix: Floats, cells: Array) -> Floats:
    """For each cell (cells, 2, 3), the median of its middle, and that of its corners."""
    medians = []
    for offsets in (square_of_points(7, 0.6), square_of_points(2, 2)):
        points = projected(matrix, cells[:, None] + offsets.reshape(-1, 2))
        # NaN sorts last, so this is NaN if most of them lie outside the picture.
        medians.append(np.sort(photograph.at(points), axis=1)[:, (points.shape[1] - 1) // 2])
    return np.stack(medians, axis=1)


def _best(places: list[ChartPlace], colors: Floats, reference: ChartReference) -> Match:
    scores = _scores(colors, reference)
    second, first = np.argsort(scores)[-2:]
    return Match(places[first], float(scores[first]), float(scores[second]))


def _scores(colors: Floats, reference: ChartReference) -> Floats:
    is_seen = np.isfinite(colors[..., 0, 0])
    patches, frames = np.moveaxis(np.maximum(np.nan_to_num(colors), 0), 2, 0)
    white = np.maximum(patches.max(axis=(1, 2), keepdims=True), 1e-12)
    # Glare adds as much light to a patch as to the frame around it.
    unglared = np.sqrt(np.maximum(patches**2 - 0.9 * frames**2, 0))
    # The root is for linear files, and for harsh contrast.
    readings = (patches / white, np.sqrt(patches / white), unglared / white)
    wanted = reference.srgb
    return np.asarray(np.max([_agreement(each, is_seen, wanted) for each in readings], axis=0))


def _agreement(colors: Floats, is_seen: Array, wanted: Floats) -> Floats:
    """For each way (ways, patches, 3), how many patches one affine map takes to `wanted`."""
    counts = is_seen / np.maximum(_lookalikes(colors) / _lookalikes(wanted[None]), 1)
    weights = counts
    for tolerance in _TOLERANCES:
        shares = (weights / (weights.sum(axis=1, keepdims=True) + 1e-12))[..., None]
        given = colors - (shares * colors).sum(axis=1, keepdims=True)
        aims = wanted - (shares * wanted).sum(axis=1, keepdims=True)
        given_power, aims_power = ((shares * each**2).sum(axis=1) for each in (given, aims))
        given *= np.sqrt(aims_power / (given_power + 1e-6))[:, None]
        weighted = (weights[..., None] * given).swapaxes(1, 2)
        mixing = np.linalg.solve(
            weighted @ given + _STIFFNESS * np.eye(3), weighted @ (aims - given)
        )
        misses = np.square(given + given @ mixing - aims).sum(axis=-1)
        weights = counts * np.exp(-misses / (2 * tolerance**2))
    # A map that turns a channel upside down, or drops it, is no camera's.
    is_upright = (np.diagonal(mixing, axis1=1, axis2=2) > -0.6).all(axis=1)
    return np.asarray(weights.sum(axis=1) * is_upright)


def _lookalikes(colors: Floats) -> Array:
    """For each patch, how many have its colour, itself among them."""
    if colors.shape[1] > 64:
        # A large chart has many neighbours in colour, and enough patches to do without this.
        return np.ones(colors.shape[:2])
    is_alike = np.full((*colors.shape[:2], colors.shape[1]), True)
    for channel in np.moveaxis(colors, -1, 0):
        is_alike &= np.abs(channel[:, :, None] - channel[:, None]) < _SAME_COLOR
    return np.asarray(is_alike.sum(axis=-1))
