"""A gamut's boundary in planes of constant hue: where they cut its mesh."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.errors import MactError
from mact_cli.gamut.mesh import Mesh

# Keeps rounding from opening a crack between two neighbouring triangles.
SLACK = 1e-7


@dataclass(frozen=True, eq=False)
class Cuts:
    """Short lines. `lightness` and `chroma` are (2 ends, lines); `plane` indexes the hues."""

    plane: Array
    face: Array
    lightness: Floats
    chroma: Floats

    def only(self, lines: Array) -> "Cuts":
        """By their indices."""
        parts = (self.plane, self.face, self.lightness, self.chroma)
        return Cuts(*(part.take(lines, axis=-1) for part in parts))

    def elevations(self, centre: float) -> Floats:
        """Stands in for each end's angle as seen from the grey `centre`: -1 below it, 1 above."""
        height = self.lightness - centre
        return np.asarray(height / np.maximum(np.abs(height) + self.chroma, 1e-30))

    def reaches(self, centre: float, elevation: Floats) -> Floats:
        """|L - centre| + C of the point of each line that lies at the given elevation."""
        height, chroma = self.lightness - centre, self.chroma
        before, after = height * (1 - np.abs(elevation)) - chroma * elevation
        share = np.clip(before / np.where(before == after, 1.0, before - after), 0, 1)
        return np.asarray(np.abs(_along(height, share)) + _along(chroma, share))


def cut(mesh: Mesh, hues: Floats) -> Iterator[Cuts]:
    """Face by face. `hues` are in radians, and ascend within [0, 2π)."""
    cosines, sines = np.cos(hues), np.sin(hues)
    for face in range(6):
        corners = np.ascontiguousarray(mesh.triangles[face].T)
        triangle, plane = _candidates(corners[1], corners[2], hues)
        lightness, a, b = corners.take(triangle, axis=-1)
        cosine, sine = cosines[plane], sines[plane]
        chroma, offset = a * cosine + b * sine, b * cosine - a * sine

        # A plane that cuts a triangle has one corner alone on its side.
        first, second, third = offset > 0
        pair = np.flatnonzero((first != second) | (first != third))
        alone = ((first == third) + 2 * (first == second))[pair]
        here = alone * len(plane) + pair
        there = np.stack([here + len(plane), here + 2 * len(plane)]) % offset.size
        share = offset.take(here) / (offset.take(here) - offset.take(there))
        ends = [_along((v.take(here), v.take(there)), share) for v in (lightness, chroma)]
        yield _up_to_axis(Cuts(plane[pair], np.full(len(pair), face), *ends))


def joined(parts: Iterable[Cuts]) -> Cuts:
    fields = zip(
        *((part.plane, part.face, part.lightness, part.chroma) for part in parts), strict=True
    )
    return Cuts(*(np.concatenate(field, axis=-1) for field in fields))


@lru_cache(maxsize=2)
def neutral_range(mesh: Mesh) -> tuple[float, float]:
    """The lightness of the darkest and of the lightest grey."""
    cuts = joined(cut(mesh, np.array([1.0, 1.0 + np.pi])))
    greys = cuts.lightness[cuts.chroma < SLACK]
    if not len(greys) or np.ptp(greys) < 1:
        raise MactError("its gamut holds no range of greys; check the measurements and their white")
    return float(greys.min()), float(greys.max())


def spread(first: Array, stop: Array) -> tuple[Array, Array]:
    """Every pair (i, j) with first[i] <= j < stop[i]."""
    counts = np.maximum(stop - first, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts - first)[owner]


def _along(ends: Floats | tuple[Floats, Floats], share: Floats) -> Floats:
    start, end = ends
    return np.asarray(start + share * (end - start))


def _candidates(a: Floats, b: Floats, hues: Floats) -> tuple[Array, Array]:
    """The pairs of a triangle and a plane that lies within the hues of its three corners."""
    angles = np.arctan2(b, a)
    turns = (angles[1:] - angles[0] + np.pi) % (2 * np.pi) - np.pi
    low, high = np.minimum(turns.min(axis=0), 0), np.maximum(turns.max(axis=0), 0)
    laps = np.concatenate([hues - 2 * np.pi, hues])
    begin = (angles[0] + low - SLACK) % (2 * np.pi) - 2 * np.pi
    first = np.searchsorted(laps, begin)
    stop = np.searchsorted(laps, begin + high - low + 2 * SLACK)
    surrounds_axis = high - low > np.pi - SLACK
    triangle, lap = spread(first, np.where(surrounds_axis, first + len(hues), stop))
    return triangle, lap % len(hues)


def _up_to_axis(cuts: Cuts) -> Cuts:
    """Without what lies in the opposite hue."""
    cuts = cuts.only(np.flatnonzero(cuts.chroma.max(axis=0) > SLACK))
    end, line = np.nonzero(cuts.chroma < SLACK)
    behind, ahead = (end, line), (1 - end, line)
    share = np.maximum(cuts.chroma[behind] / (cuts.chroma[behind] - cuts.chroma[ahead]), 0)
    cuts.lightness[behind] = _along((cuts.lightness[behind], cuts.lightness[ahead]), share)
    cuts.chroma[behind] = 0
    return cuts


@dataclass(frozen=True, eq=False)
class Segment:
    """The part of a slice that lies on one face. `points` are (L, C), from dark to light."""

    face: int
    points: Floats


@dataclass(frozen=True, eq=False)
class Slice:
    """From the darkest grey to the lightest. Each segment starts where the last one ends."""

    hue: float
    segments: list[Segment]

    @property
    def points(self) -> Floats:
        return np.concatenate([segment.points for segment in self.segments])

    @property
    def cusp(self) -> Floats:
        """(L, C) of the most chromatic colour."""
        return np.asarray(self.points[self.points[:, 1].argmax()])

    def lab(self, points: Floats) -> Floats:
        angle = np.radians(self.hue)
        return np.asarray(points[:, [0, 1, 1]] * [1, np.cos(angle), np.sin(angle)])


def slices(mesh: Mesh, hues: Floats, centre: float) -> list[Slice]:
    """For hues in degrees, the outline that is seen from outside, looking at the grey `centre`."""
    distinct, asked = np.unique(np.asarray(hues) % 360 % 360, return_inverse=True)
    cuts = joined(cut(mesh, np.radians(distinct)))
    found = [
        Slice(float(hue), _outline(cuts.only(np.flatnonzero(cuts.plane == at)), centre))
        for at, hue in enumerate(distinct)
    ]
    return [found[at] for at in asked]


def _outline(cuts: Cuts, centre: float) -> list[Segment]:
    # Between two neighbouring ends, in order of elevation, one line is the outermost.
    ends = cuts.elevations(centre)
    stops = np.unique(ends)
    stops = stops[np.diff(stops, prepend=-2) > SLACK]
    middles = (stops[:-1] + stops[1:]) / 2
    line, gap = spread(*np.searchsorted(middles, np.sort(ends, axis=0)))
    order = np.lexsort((-cuts.only(line).reaches(centre, middles[gap]), gap))
    outermost = order[np.diff(gap[order], prepend=-1) > 0]
    cuts, gap = cuts.only(line[outermost]), gap[outermost]

    toward = np.stack([stops[gap], stops[gap + 1]], axis=1)
    size = np.stack([cuts.reaches(centre, elevation) for elevation in toward.T], axis=1)
    pieces = np.stack([centre + size * toward, size * (1 - np.abs(toward))], axis=-1)

    segments: list[Segment] = []
    for face, run in groupby(range(len(pieces)), key=lambda piece: cuts.face[piece]):
        points = pieces[list(run)].reshape(-1, 2)
        if segments:
            points = np.concatenate([segments[-1].points[-1:], points])
        is_new = np.abs(np.diff(points, axis=0, prepend=np.inf)).max(axis=1) > 1e-4
        if is_new.sum() > 1:
            segments.append(Segment(int(face), points[is_new]))
    return segments
