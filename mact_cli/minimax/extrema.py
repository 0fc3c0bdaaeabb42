"""Finding the peaks of an error curve, and choosing those that alternate."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from mact_cli.arrays import Floats

Function: TypeAlias = Callable[[Floats], Floats]

_ZOOM_STEPS = np.linspace(0, 1, 17)
# Each round narrows a bracket eightfold, so these reach a cusp to the last bit.
_ZOOM_ROUNDS = 24
_MOST_PEAKS = 2000


class Peaks(NamedTuple):
    x: Floats
    error: Floats

    @property
    def highest(self) -> float:
        return float(np.abs(self.error).max(initial=0))

    @property
    def lowest(self) -> float:
        return float(np.abs(self.error).min()) if len(self.error) else 0.0

    @property
    def worst_input(self) -> float:
        return float(self.x[np.abs(self.error).argmax()])


def chebyshev_points(low: float, high: float, count: int) -> Floats:
    share = np.sin(np.linspace(0, np.pi / 2, count)) ** 2
    return np.asarray(np.clip(low * (1 - share) + high * share, low, high))


def subdivide(points: Floats, parts: int) -> Floats:
    """Points in every gap, so that a grid is fine wherever `points` crowd."""
    inside = points[:-1, None] + np.diff(points)[:, None] * (np.arange(parts) / parts)
    return np.append(inside, points[-1:])


def find_peaks(curve: Function, grid: Floats, noise: float, values: Floats | None = None) -> Peaks:
    """Every local extremum of the curve that the grid shows, each followed to its top."""
    values = curve(grid) if values is None else values
    sign = np.where(values < 0, -1.0, 1.0)
    size = np.where(np.isnan(values), np.inf, np.abs(values))
    beats_left = np.append(True, size[1:] > sign[1:] * values[:-1])
    beats_right = np.append(size[:-1] >= sign[:-1] * values[1:], True)
    index = np.flatnonzero((beats_left & beats_right) | np.isinf(size))
    if len(index) > _MOST_PEAKS:
        index = _tallest_of_groups(index, size)
    x, height, sign = grid[index], size[index], sign[index]
    left, right = grid[np.maximum(index - 1, 0)], grid[np.minimum(index + 1, len(grid) - 1)]

    active = np.flatnonzero(np.isfinite(height))
    for _ in range(_ZOOM_ROUNDS):
        if not len(active):
            break
        start, stop = left[active, None], right[active, None]
        trial = np.minimum(start + (stop - start) * _ZOOM_STEPS, stop)
        heights = sign[active, None] * curve(trial.ravel()).reshape(trial.shape)
        heights[np.isnan(heights)] = np.inf
        rows, top = np.arange(len(active)), heights.argmax(axis=1)
        before, after = np.maximum(top - 1, 0), np.minimum(top + 1, len(_ZOOM_STEPS) - 1)
        is_higher = heights[rows, top] > height[active]
        x[active[is_higher]] = trial[rows, top][is_higher]
        height[active[is_higher]] = heights[rows, top][is_higher]
        left[active], right[active] = trial[rows, before], trial[rows, after]
        drop = height[active] - np.minimum(heights[rows, before], heights[rows, after])
        active = active[drop > 1e-9 * height[active] + noise]
    order = np.argsort(x, kind="stable")
    return Peaks(x[order], (sign * height)[order])


def alternating(peaks: Peaks, count: int) -> Peaks:
    """At most `count` peaks of alternating sign: the highest, and a lowest as high as can be."""
    size, is_negative = np.abs(peaks.error).tolist(), np.signbit(peaks.error).tolist()
    kept: list[int] = []
    for index in range(len(size)):
        if not kept or is_negative[index] != is_negative[kept[-1]]:
            kept.append(index)
        elif size[index] > size[kept[-1]]:
            kept[-1] = index
    while len(kept) > count:
        sizes = [size[index] for index in kept]
        last = len(kept) - 1
        place = sizes.index(min(sizes))
        if len(kept) == count + 1 or place in (0, last):
            lower_end = 0 if sizes[0] < sizes[last] else last
            del kept[lower_end]
        else:
            # Its neighbours share a sign, so the lower of them goes too.
            first = place - 1 if sizes[place - 1] < sizes[place + 1] else place
            del kept[first : first + 2]
    return Peaks(peaks.x[kept], peaks.error[kept])


def _tallest_of_groups(index: np.ndarray, size: Floats) -> np.ndarray:
    """Rounding noise makes a peak of every other point. Thin them evenly along the curve."""
    width = -(-len(index) // _MOST_PEAKS)
    groups = np.pad(index, (0, -len(index) % width), mode="edge").reshape(-1, width)
    return np.asarray(groups[np.arange(len(groups)), size[groups].argmax(axis=1)])
