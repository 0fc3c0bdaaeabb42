"""A histogram of colours, and the few colours that stand for it with the least squared error."""

import math
import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.kernels.nearest import nearest

# Starts are compared on a coarse histogram, and the best is finished on a fine one.
_STARTS = 12
_COARSE_BINS, _FINE_BINS = 1500, 20_000
_FEWEST_BINS_PER_COLOR = 40
_MOST_ROUNDS = 100
# A round that gains less than this share of the error is the last.
_SETTLED = 2e-4
_KEY_BITS = 20


class ColorHistogram(NamedTuple):
    """The occupied bins of a cubic grid. Each has the mean of its colours, so sums stay exact."""

    # (3, bins).
    colors: Floats
    weights: Floats
    # A bin's side.
    step: float

    @classmethod
    def of(cls, colors: Array, weights: Floats, step: float) -> "ColorHistogram":
        reach = 1 << (_KEY_BITS - 1)
        x, y, z = (np.rint(colors / step).clip(1 - reach, reach - 1) + reach).astype(np.int64)
        _, bins = np.unique((x << _KEY_BITS | y) << _KEY_BITS | z, return_inverse=True)
        totals = np.bincount(bins, weights).astype(np.float64)
        means = np.array([np.bincount(bins, weights * plane) for plane in colors]) / totals
        return cls(means, totals, step)

    @classmethod
    def joined(cls, parts: Sequence["ColorHistogram"]) -> "ColorHistogram":
        """A bin may then stand several times, until `coarsened` merges them."""
        colors = np.concatenate([part.colors for part in parts], axis=1)
        return cls(colors, np.concatenate([part.weights for part in parts]), parts[0].step)

    def coarsened(self, most_bins: int) -> "ColorHistogram":
        histogram = self
        while (count := len(histogram.weights)) > most_bins:
            # At the most, colours fill a volume.
            growth = max((count / most_bins) ** (1 / 3), 1.3)
            histogram = self.of(histogram.colors, histogram.weights, histogram.step * growth)
        return histogram


def dominant_colors(histogram: ColorHistogram, count: int) -> Floats:
    """Up to `count` centres (n, 3) by k-means, the heaviest first. The seed is fixed."""
    fine = histogram.coarsened(_FINE_BINS)
    coarse = fine.coarsened(max(_COARSE_BINS, _FEWEST_BINS_PER_COLOR * count))
    chance = random.Random(0)
    tries = [_settled(coarse, _seeds(coarse, count, chance)) for _ in range(_STARTS)]
    best = _settled(fine, min(tries, key=lambda each: each.error).centres)
    return best.centres[np.argsort(-best.weights, kind="stable")]


class _Clusters(NamedTuple):
    centres: Floats
    weights: Floats
    error: float


def _seeds(histogram: ColorHistogram, count: int, chance: random.Random) -> Floats:
    """Greedy k-means++: of a few bins that are drawn by their error, take the most useful."""
    colors, weights, _ = histogram
    draws = 2 + int(math.log(count))
    chosen: list[int] = []
    least = np.full(len(weights), np.inf)
    odds = np.cumsum(weights)
    while len(chosen) < count and odds[-1] > 0:
        picks = [chance.random() * odds[-1] for _ in range(draws if chosen else 1)]
        drawn = np.searchsorted(odds[:-1], picks, "right")
        distances = np.square(colors[:, None] - colors[:, drawn, None]).sum(axis=0)
        np.minimum(distances, least, out=distances)
        best = (distances * weights).sum(axis=1).argmin()
        chosen.append(drawn[best])
        least = distances[best]
        odds = np.cumsum(weights * least)
    return colors[:, chosen].T


def _settled(histogram: ColorHistogram, centres: Floats) -> _Clusters:
    """Lloyd's rounds. A centre that loses all of its colours is dropped."""
    colors, weights, _ = histogram
    planes, moments = colors.astype(np.float32), colors * weights
    squares, before = (moments * colors).sum(), math.inf
    for _ in range(_MOST_ROUNDS):
        numbers = nearest(planes, centres).astype(np.intp)
        totals = np.bincount(numbers, weights)
        is_used = totals > 0
        sums = np.array([np.bincount(numbers, each) for each in moments])[:, is_used]
        centres = (sums / totals[is_used]).T
        error = squares - (sums.T * centres).sum()
        if before - error <= _SETTLED * abs(error):
            break
        before = error
    return _Clusters(centres, totals[is_used].astype(np.float64), error)
