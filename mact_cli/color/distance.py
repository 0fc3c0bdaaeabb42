"""How far apart two colours are, and which distance suits each space."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.registry import SPACES
from mact_cli.color.representation import Representation
from mact_cli.color.space import split
from mact_cli.errors import UsageError
from mact_cli.spellings import choose

# kL, kC and kH.
Weights: TypeAlias = tuple[float, float, float]

# CIEDE2000's T is 1 plus these waves: each one's order, size, and phase in degrees.
HUE_WAVES = ((1, -0.17, -30), (2, 0.24, 0), (3, 0.32, 6), (4, -0.20, -63))
BLUE_HUE = 275
# How fast CIE94's tolerances of chroma and of hue grow with chroma.
CIE94_SLOPES = {"de94": (0.045, 0.015), "de94-textiles": (0.048, 0.014)}
CMC_INNER_HUES = (164, 345)


def euclidean(first: Floats, second: Floats) -> Floats:
    """The straight line. In CIELAB it is ΔE76."""
    x, y, z = split(first - second)
    return np.sqrt(x * x + y * y + z * z)


def hsi_distance(first: Floats, second: Floats) -> Floats:
    """The straight line through the HSI cylinder: equation 13 of Celebi, Kingravi and Celiker."""
    hue_step, saturation_step, intensity_step = split(first - second)
    # The law of cosines, in a form that does not cancel for close colours.
    across = 4 * first[..., 1] * second[..., 1] * np.sin(hue_step / 2) ** 2
    return np.asarray(np.sqrt(np.maximum(across + saturation_step**2 + intensity_step**2, 0)))


def ciede2000(first: Floats, second: Floats, weights: Weights = (1, 1, 1)) -> Floats:
    """ΔE00 between CIELAB colours (Sharma, Wu and Dalal, 2005)."""
    (l1, a1, b1), (l2, a2, b2) = split(first), split(second)
    stretch = 1.5 - _vividness((np.hypot(a1, b1) + np.hypot(a2, b2)) / 2) / 2
    c1, c2 = np.hypot(stretch * a1, b1), np.hypot(stretch * a2, b2)
    h1 = np.degrees(np.arctan2(b1, stretch * a1)) % 360
    h2 = np.degrees(np.arctan2(b2, stretch * a2)) % 360

    # Hues go the short way round. Opposite hues do not cross 0, whichever way they were rounded.
    crosses_zero = np.abs(h2 - h1) > 180 + 1e-10
    hue_step = np.where(crosses_zero, h2 - h1 - np.copysign(360, h2 - h1), h2 - h1)
    hue, chroma = (h1 + hue_step / 2) % 360, (c1 + c2) / 2
    off_middle = ((l1 + l2) / 2 - 50) ** 2
    hue_weight = 1 + sum(
        size * np.cos(np.radians(order * hue + phase)) for order, size, phase in HUE_WAVES
    )

    in_lightness = (l2 - l1) / (1 + 0.015 * off_middle / np.sqrt(20 + off_middle)) / weights[0]
    in_chroma = (c2 - c1) / (1 + 0.045 * chroma) / weights[1]
    chord = 2 * np.sqrt(c1 * c2) * np.sin(np.radians(hue_step / 2))
    in_hue = chord / (1 + 0.015 * chroma * hue_weight) / weights[2]
    blue_turn = np.radians(60 * np.exp(-(((hue - BLUE_HUE) / 25) ** 2)))
    rotation = 2 * _vividness(chroma) * np.sin(blue_turn) * in_chroma * in_hue
    return np.asarray(np.sqrt(in_lightness**2 + in_chroma**2 + in_hue**2 - rotation))


def _vividness(chroma: Floats) -> Floats:
    power = chroma**7
    return np.sqrt(power / (power + 25.0**7))


def cie94(
    first: Floats,
    second: Floats,
    weights: Weights = (1, 1, 1),
    slopes: tuple[float, float] = CIE94_SLOPES["de94"],
) -> Floats:
    """ΔE94 of the second colour from the first, which is the reference."""
    chroma = np.hypot(first[..., 1], first[..., 2])
    tolerances = (np.ones_like(chroma), 1 + slopes[0] * chroma, 1 + slopes[1] * chroma)
    return _within_tolerances(first, second, tolerances, weights)


def cie94_textiles(first: Floats, second: Floats, weights: Weights = (2, 1, 1)) -> Floats:
    return cie94(first, second, weights, CIE94_SLOPES["de94-textiles"])


def cmc(first: Floats, second: Floats, weights: Weights = (2, 1, 1)) -> Floats:
    """CMC l:c of the second colour from the first. l and c are the first two weights."""
    lightness, a, b = split(first)
    chroma, hue = np.hypot(a, b), np.degrees(np.arctan2(b, a)) % 360
    by_hue = np.where(
        (CMC_INNER_HUES[0] <= hue) & (hue <= CMC_INNER_HUES[1]),
        0.56 + np.abs(0.2 * np.cos(np.radians(hue + 168))),
        0.36 + np.abs(0.4 * np.cos(np.radians(hue + 35))),
    )
    share = np.sqrt(chroma**4 / (chroma**4 + 1900))
    of_lightness = np.where(lightness < 16, 0.511, 0.040975 * lightness / (1 + 0.01765 * lightness))
    of_chroma = 0.0638 * chroma / (1 + 0.0131 * chroma) + 0.638
    tolerances = (of_lightness, of_chroma, of_chroma * (share * by_hue + 1 - share))
    return _within_tolerances(first, second, tolerances, weights)


def _within_tolerances(
    first: Floats, second: Floats, tolerances: tuple[Floats, Floats, Floats], weights: Weights
) -> Floats:
    (l1, a1, b1), (l2, a2, b2) = split(first), split(second)
    chroma_step = np.hypot(a2, b2) - np.hypot(a1, b1)
    hue_step = np.sqrt(np.maximum((a2 - a1) ** 2 + (b2 - b1) ** 2 - chroma_step**2, 0))
    steps = zip((l2 - l1, chroma_step, hue_step), tolerances, weights, strict=True)
    squares = sum((step / (tolerance * weight)) ** 2 for step, tolerance, weight in steps)
    return np.asarray(np.sqrt(squares))


@dataclass(frozen=True)
class Metric:
    """A formula, and the space whose coordinates it takes."""

    name: str
    symbol: str
    space: str
    formula: Callable[..., Floats] = euclidean
    # None for a formula that has none.
    weights: Weights | None = None

    def between(self, first: Floats, second: Floats) -> Floats:
        if self.weights is None:
            return self.formula(first, second)
        return self.formula(first, second, self.weights)

    def coordinates(self, colors: Representation) -> Representation:
        """What `colors` must be converted to before they are compared."""
        space = SPACES[self.space]
        profile = colors.profile if space.reshapes_rgb else None
        return replace(colors, space=space, angles=None, profile=profile)


METRICS = {
    metric.name: metric
    for metric in (
        Metric("de76", "ΔE76", "lab"),
        Metric("de2000", "ΔE00", "lab", ciede2000, (1, 1, 1)),
        Metric("de94", "ΔE94", "lab", cie94, (1, 1, 1)),
        Metric("de94-textiles", "ΔE94", "lab", cie94_textiles, (2, 1, 1)),
        Metric("cmc", "ΔEcmc", "lab", cmc, (2, 1, 1)),
        Metric("deuv", "ΔEuv", "luv"),
        Metric("deok", "ΔEok", "oklab"),
        Metric("hsi", "ΔHSI", "hsi", hsi_distance),
        Metric("xyz", "ΔXYZ", "xyz"),
    )
}
# Those of `mact diff` and `delta_e`, which the kernel has too.
DIFFERENCES = ("de2000", "de94", "de94-textiles", "cmc", "de76", "deok", "deuv")
_OWN_METRICS = {"luv": "deuv", "oklab": "deok", "oklch": "deok", "hsi": "hsi", "xyz": "xyz"}


def metric_for(colors: Representation) -> Metric:
    """The space's own distance. RGB, SCT and any space without one are compared in CIELAB."""
    return METRICS[_OWN_METRICS.get(colors.name, "de76")]


def difference_named(name: object, *weights: float | None) -> Metric:
    """One of `DIFFERENCES`, with kL, kC and kH. None stands for the formula's usual weight."""
    metric = METRICS[choose("metric", name, DIFFERENCES)]
    if all(weight is None for weight in weights):
        return metric
    if metric.weights is None:
        raise UsageError(f"{metric.name} has no weights; de2000, de94 and cmc take kL, kC and kH")
    for weight in weights:
        if weight is not None and not (isinstance(weight, numbers.Real) and 1e-3 <= weight <= 1e6):
            raise UsageError(f"kL, kC and kH must lie from 0.001 to 1e6, not {weight!r}")
    chosen = zip(weights, metric.weights, strict=True)
    lightness, chroma, hue = (float(given or usual) for given, usual in chosen)
    return replace(metric, weights=(lightness, chroma, hue))
