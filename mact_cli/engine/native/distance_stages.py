"""Each colour difference as kernel stages."""

import math
from functools import cache
from typing import Any

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color import distance
from mact_cli.color.distance import Metric
from mact_cli.kernels.binding import Stage
from mact_cli.minimax.stored import distance_fit


def distance_stages(metric: Metric) -> list[Stage]:
    if metric.weights is None:
        return [Stage("euclidean", scale=1)]
    weights: dict[str, Any] = dict(zip(("lightness", "chroma", "hue"), metric.weights, strict=True))
    if metric.name == "de2000":
        return [
            Stage("de2000_stretch", **weights),
            Stage("de2000_hues", **weights),
            Stage("de2000_waves", **_hue_waves()),
            Stage("de2000_sum", **weights),
        ]
    if metric.name == "cmc":
        start, end = distance.CMC_INNER_HUES
        return [
            Stage(
                "cmc",
                weights=weights,
                after_start=_direction(start + 90),
                before_end=_direction(end - 90),
                inner_wave=0.2 * _direction(-168),
                outer_wave=0.4 * _direction(-35),
            )
        ]
    chroma_slope, hue_slope = distance.CIE94_SLOPES[metric.name]
    return [Stage("cie94", weights=weights, chroma_slope=chroma_slope, hue_slope=hue_slope)]


def _direction(degrees: float) -> Floats:
    return np.array([math.cos(math.radians(degrees)), math.sin(math.radians(degrees))])


@cache
def _hue_waves() -> dict[str, Any]:
    # cos(n h) and sin(n h) / sin(h) as polynomials of cos(h), from n = 0.
    cosines = np.array(
        [(1, 0, 0, 0, 0), (0, 1, 0, 0, 0), (-1, 0, 2, 0, 0), (0, -3, 0, 4, 0), (1, 0, -8, 0, 8)]
    )
    sines = np.array([(0, 0, 0, 0), (1, 0, 0, 0), (0, 2, 0, 0), (-1, 0, 4, 0), (0, -4, 0, 8)])
    even, odd = cosines[0].astype(float), np.zeros(4)
    for order, size, phase in distance.HUE_WAVES:
        cosine, sine = size * _direction(phase)
        even += cosine * cosines[order]
        odd -= sine * sines[order]
    bell = distance_fit("bell")
    return {
        "even": even,
        "odd": odd,
        "blue": _direction(distance.BLUE_HUE),
        "bell": bell.numerator,
        "bell_end": bell.interval[1],
        "sine": distance_fit("sine").numerator[1::2],
    }
