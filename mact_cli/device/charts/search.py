"""Looks for a chart in a photograph. Detectors only guess: each guess is refined, then checked."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from types import ModuleType

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.device.charts.blobs import Lattice, find_blobs, find_lattices
from mact_cli.device.charts.matching import Match, on_lattice, score_of
from mact_cli.device.charts.patches import COVERED, CUT_OFF, UNEVEN, Photograph, read_patches
from mact_cli.device.charts.place import ChartPlace, corner_cells, homography, projected, shifting
from mact_cli.device.charts.reference import ChartReference
from mact_cli.errors import import_extra

# The longer side of each view of the whole picture, in the order in which they are tried.
_SIDES = (1200, 600, 2400, 4800)
_MOST_ENLARGED = 4
# A guess is looked at closely, with its cells so many pixels apart.
_CLOSE_PITCH = 32
_MOST_LATTICES = 6
# In patches. A chart with a longer side has too many places to try.
LONGEST_SEARCHED = 16
# In patches that agree with the reference: the least, as a number and as a share of the chart, and
# the least lead over the next best way to lay the chart there.
_LEAST_SCORE, _LEAST_SHARE, _LEAST_LEAD = 9.0, 0.375, 2.5
# Of the patches that are neither covered nor cut off: the least that agree, and the most uneven.
_LEAST_OF_SHOWING, _MOST_UNEVEN = 0.5, 0.35
# With this share of its patches in agreement, it is plainly the chart.
_PLAIN_SHARE = 0.65
# The share of a chart's patches that must be seen as blobs, where the grid puts them.
_LEAST_SEEN = 0.25
_SIX_BY_FOUR = np.argwhere(np.ones((6, 4)))


def search_chart(photograph: Photograph, reference: ChartReference) -> ChartPlace | None:
    cv2 = import_extra("cv2", "chart")
    if min(photograph.pixels.shape[:2]) < 8:
        return None
    reference, tried = replace(reference, layouts=searched_layouts(reference)), []
    with _one_thread(cv2):
        for guess in _guesses(cv2, photograph, reference):
            if place := _confirmed(cv2, photograph, guess, reference):
                return place
            tried.append(guess)
    return next(filter(None, (_as_guessed(photograph, each, reference) for each in tried)), None)


def searched_layouts(reference: ChartReference) -> tuple[Array, ...]:
    return tuple(cells for cells in reference.layouts if cells.max() < LONGEST_SEARCHED)


def _guesses(
    cv2: ModuleType, photograph: Photograph, reference: ChartReference
) -> Iterator[ChartPlace]:
    """OpenCV's detector knows one layout. A grid of blobs finds others, and what it misses."""
    height, width, _ = photograph.pixels.shape
    longest = max(height, width)
    is_classic = any(sorted(cells.max(axis=0)) == [3, 5] for cells in reference.layouts)
    # A large picture holds nothing more when it is enlarged, but a small one may.
    largest = max(longest, min(_MOST_ENLARGED * longest, 1600))
    for side in dict.fromkeys(min(side, largest) for side in _SIDES):
        view, back = _view(cv2, photograph, (0, 0, width, height), side / longest)
        if is_classic and side <= 2400:
            yield from (each.moved(back) for each in _detected(cv2, view))
        for match, _ in _matches(cv2, photograph, view, back, reference):
            if match.score >= 0.7 * _least_score(reference):
                yield match.place


def _detected(cv2: ModuleType, view: Array) -> Iterator[ChartPlace]:
    """By `mcc`, which OpenCV 5 has, and the contrib builds of OpenCV 4."""
    if not hasattr(cv2, "mcc"):
        return
    bgr = np.ascontiguousarray(view[..., ::-1])
    # It enlarges the shorter side to 1000 pixels, which would make a strip vast.
    if max(bgr.shape[:2]) > 5 * min(bgr.shape[:2]):
        return
    boxes = []
    # It fails its own assertions on some pictures that have no chart.
    with suppress(cv2.error):
        detector = cv2.mcc.CCheckerDetector_create()
        is_version_5 = hasattr(detector, "setColorChartType")
        if detector.process(bgr, 2) if is_version_5 else detector.process(bgr, cv2.mcc.MCC24, 2):
            boxes = [each.getBox() for each in detector.getListColorChecker()]
    for box in boxes:
        matrix = homography(corner_cells(_SIX_BY_FOUR, 0.55), np.reshape(box, (4, 2)).astype(float))
        yield ChartPlace(matrix, _SIX_BY_FOUR)


def _confirmed(
    cv2: ModuleType, photograph: Photograph, guess: ChartPlace, reference: ChartReference
) -> ChartPlace | None:
    """The chart that a close look finds at or beside the guess, if it is beyond doubt."""
    around = projected(guess.matrix, corner_cells(guess.cells, 1.5))
    if not (np.isfinite(around).all() and guess.pitch >= 2):
        return None
    size = photograph.pixels.shape[1::-1]
    low, high = np.maximum(around.min(axis=0), 0), np.minimum(around.max(axis=0) + 1, size)
    if (high - low).min() < 2 * guess.pitch:
        return None
    box = (int(low[0]), int(low[1]), int(high[0]), int(high[1]))
    best = None
    # Blur and noise each suit another size.
    for pitch in (_CLOSE_PITCH, _CLOSE_PITCH / 2, _CLOSE_PITCH * 2):
        scale = min(pitch / guess.pitch, 2400 / (high - low).max())
        view, back = _view(cv2, photograph, box, scale)
        for rough, lattice in _matches(cv2, photograph, view, back, reference):
            match = _checked(photograph, rough, lattice, reference)
            if match and _is_plain(match):
                return match.place
            if match and (best is None or match.score > best.score):
                best = match
    return best.place if best else None


def _checked(
    photograph: Photograph, rough: Match, lattice: Lattice, reference: ChartReference
) -> Match | None:
    """The refined match, if its patches are even and follow the reference."""
    least = max(_least_score(reference), rough.rival + _LEAST_LEAD)
    if rough.score < least or not (place := _refined(rough.place, lattice)):
        return None
    faults = read_patches(photograph, place).faults
    if COVERED in faults:
        place = _refined(place, _clear_of(lattice, place, faults)) or place
    match = Match(place, score_of(photograph, place, reference), rough.rival)
    # Marks on every patch spoil the fit, and the user should hear that of the chart.
    if _is_plain(match):
        return match
    showing = len(faults) - faults.count(CUT_OFF) - faults.count(COVERED)
    is_even = faults.count(UNEVEN) <= _MOST_UNEVEN * showing
    return match if is_even and match.score >= max(least, _LEAST_OF_SHOWING * showing) else None


def _clear_of(lattice: Lattice, place: ChartPlace, faults: tuple[str, ...]) -> Lattice:
    """What covers one patch may hide a strip of the next, and so shift that blob's centre."""
    covered = place.cells[np.array(faults) == COVERED]
    cells = projected(np.linalg.inv(place.matrix), lattice.points)
    is_clear = np.abs(cells[:, None] - covered).sum(axis=-1).min(axis=1) > 1.5
    return Lattice(lattice.cells[is_clear], lattice.points[is_clear])


def _as_guessed(
    photograph: Photograph, guess: ChartPlace, reference: ChartReference
) -> ChartPlace | None:
    """For a chart too blurred or noisy to show its patches' shapes. It must be very plain."""
    match = on_lattice(photograph, guess.matrix, guess.cells, reference)
    if match and _is_plain(match) and np.isfinite(match.place.outline).all():
        faults = read_patches(photograph, match.place).faults
        return match.place if faults.count(UNEVEN) <= len(faults) / 10 else None
    return None


def _is_plain(match: Match) -> bool:
    return match.score >= max(_PLAIN_SHARE * len(match.place.cells), 2 * match.rival)


def _least_score(reference: ChartReference) -> float:
    count = len(reference.patches)
    return max(min(_LEAST_SCORE, 0.75 * count), _LEAST_SHARE * count)


def _matches(
    cv2: ModuleType, photograph: Photograph, view: Array, back: Floats, reference: ChartReference
) -> Iterator[tuple[Match, Lattice]]:
    for cells, points in find_lattices(find_blobs(cv2, view))[:_MOST_LATTICES]:
        if len(cells) < _LEAST_SEEN * len(reference.patches):
            return
        lattice = Lattice(cells, projected(back, points))
        if match := on_lattice(photograph, lattice.matrix, cells, reference):
            yield match, lattice


def _refined(place: ChartPlace, lattice: Lattice) -> ChartPlace | None:
    """By the chart's own blobs alone, less those that something hides in part."""
    cells = np.rint(projected(np.linalg.inv(place.matrix), lattice.points))
    is_own = (cells[:, None] == place.cells).all(axis=-1).any(axis=1)
    cells, points = cells[is_own], lattice.points[is_own]
    # Perspective shows only across three rows and three columns.
    fewest, span = (
        max(6, _LEAST_SEEN * len(place.cells)),
        np.minimum(np.ptp(place.cells, axis=0), 2),
    )
    while len(cells) >= fewest and (np.ptp(cells, axis=0) >= span).all():
        # Each blob is held against a grid of the others, which it cannot have pulled its way.
        others = ~np.eye(len(cells), dtype=bool)
        grids = (Lattice(cells[kept], points[kept]).matrix for kept in others)
        expected = [projected(grid, cell) for grid, cell in zip(grids, cells, strict=True)]
        off = np.linalg.norm(expected - points, axis=1)
        place = ChartPlace(Lattice(cells, points).matrix, place.cells)
        if off.max() < max(0.03 * place.pitch, 3.5 * float(np.median(off))):
            return place if np.isfinite(place.outline).all() else None
        cells, points = (np.delete(each, off.argmax(), axis=0) for each in (cells, points))
    return None


def _view(
    cv2: ModuleType, photograph: Photograph, box: tuple[int, int, int, int], scale: float
) -> tuple[Array, Floats]:
    """A box's pixels in 8 bits, bright and at another size, and the way back to the picture."""
    left, top, right, bottom = box
    part = photograph.pixels[top:bottom, left:right]
    size = (max(round(part.shape[1] * scale), 8), max(round(part.shape[0] * scale), 8))
    stretch = np.divide(part.shape[1::-1], size)
    if part.dtype not in (np.uint8, np.uint16):
        part = np.nan_to_num(part.astype(np.float32), copy=False, posinf=0, neginf=0)
    # Halving is several times as fast as any other reduction.
    while part.shape[1] >= 2 * size[0] and part.shape[0] >= 2 * size[1]:
        part = cv2.resize(part, (part.shape[1] // 2, part.shape[0] // 2))
    part = cv2.resize(part, size, interpolation=cv2.INTER_CUBIC if scale > 1 else cv2.INTER_LINEAR)

    middle, white = np.quantile(part[::5, ::5].max(axis=-1), [0.5, 0.995])
    white = max(white, 1e-6 * photograph.full_scale)
    exponent = math.log(0.35) / math.log(np.clip(middle / white, 0.15, 0.35))
    if part.dtype == np.uint8:
        shades = np.minimum(np.arange(256) / white, 1) ** exponent
        view = cv2.LUT(part, (255 * shades).round().astype(np.uint8))
    else:
        view = (255 * (part / np.float32(white)).clip(0, 1) ** exponent).astype(np.uint8)
    back = shifting((left - 0.5, top - 0.5)) @ np.diag([*stretch, 1]) @ shifting((0.5, 0.5))
    return view, back


_searches: list[int] = []
_searches_lock = threading.Lock()


@contextmanager
def _one_thread(cv2: ModuleType) -> Iterator[None]:
    """OpenCV's threads gain little here, and a batch has its own. The caller's setting returns."""
    with _searches_lock:
        _searches.append(_searches[0] if _searches else cv2.getNumThreads())
        cv2.setNumThreads(1)
    try:
        yield
    finally:
        with _searches_lock:
            threads = _searches.pop()
            if not _searches:
                cv2.setNumThreads(threads)
