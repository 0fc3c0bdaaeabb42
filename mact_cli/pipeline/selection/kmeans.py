"""A histogram of colours, and the few colours that stand for it with the least squared error."""

import math
import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.kernels.nearest import nearest

# Starts are compared on a coarse histogram, and the best is finished on a fine one.
_STARTS = 2
_COARSE_BINS, _FINE_BINS = 1000, 12_000
# How many centres each try at a better answer adds, and then merges away.
_SURPLUSES = (4, 3, 3, 2, 2, 1)
_COARSE_BINS_PER_COLOR = 125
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
    coarse = fine.coarsened(max(_COARSE_BINS, _COARSE_BINS_PER_COLOR * count))
    chance = random.Random(0)
    tries = [_searched(coarse, count, chance) for _ in range(_STARTS)]
    best = _settled(fine, min(tries, key=lambda each: each.error).centres)
    return best.centres[np.argsort(-best.weights, kind="stable")]


class _Clusters(NamedTuple):
    centres: Floats
    weights: Floats
    error: float


def _searched(histogram: ColorHistogram, count: int, chance: random.Random) -> _Clusters:
    """Lloyd's rounds cannot move a centre far across the colours, but adding and merging can."""
    best = _settled(histogram, _seeded(histogram, np.zeros((0, 3)), count, chance))
    for surplus in _SURPLUSES:
        more = _settled(histogram, _seeded(histogram, best.centres, count + surplus, chance))
        best = min(best, _settled(histogram, _merged(more, count)), key=lambda each: each.error)
    return best


def _seeded(
    histogram: ColorHistogram, centres: Floats, count: int, chance: random.Random
) -> Floats:
    """Greedy k-means++: of a few bins that are drawn by their error, add the most useful."""
    colors, weights, _ = histogram
    if not len(centres):
        centres = colors[:, [weights.argmax()]].T
    least = np.square(colors - centres[nearest(colors, centres) - 1].T).sum(axis=0)
    draws = 2 + int(math.log(count))
    while len(centres) < count and (odds := np.cumsum(weights * least))[-1] > 0:
        picks = [chance.random() * odds[-1] for _ in range(draws)]
        drawn = colors[:, np.searchsorted(odds[:-1], picks, "right")]
        distances = np.square(colors[:, None] - drawn[..., None]).sum(axis=0)
        np.minimum(distances, least, out=distances)
        best = (distances * weights).sum(axis=1).argmin()
        centres, least = np.vstack([centres, drawn[:, best]]), distances[best]
    return centres


def _merged(clusters: _Clusters, count: int) -> Floats:
    """Ward's rule: join the pair that adds the least error, until `count` are left."""
    centres, weights = clusters.centres.copy(), clusters.weights.copy()
    while len(centres) > count:
        costs = np.square(centres[:, None] - centres).sum(axis=-1)
        costs /= 1 / weights[:, None] + 1 / weights
        np.fill_diagonal(costs, np.inf)
        kept, lost = divmod(int(costs.argmin()), len(centres))
        weights[kept] += weights[lost]
        centres[kept] += (centres[lost] - centres[kept]) * (weights[lost] / weights[kept])
        centres, weights = np.delete(centres, lost, axis=0), np.delete(weights, lost)
    return centres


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
