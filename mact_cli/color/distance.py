"""How far apart two colours are, and which distance suits each space."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.registry import SPACES
from mact_cli.color.representation import Representation
from mact_cli.color.space import split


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


def ciede2000(first: Floats, second: Floats) -> Floats:
    """ΔE00 between CIELAB colours, with kL = kC = kH = 1 (Sharma, Wu and Dalal, 2005)."""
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
        size * np.cos(np.radians(order * hue + phase))
        for order, size, phase in ((1, -0.17, -30), (2, 0.24, 0), (3, 0.32, 6), (4, -0.20, -63))
    )

    in_lightness = (l2 - l1) / (1 + 0.015 * off_middle / np.sqrt(20 + off_middle))
    in_chroma = (c2 - c1) / (1 + 0.045 * chroma)
    chord = 2 * np.sqrt(c1 * c2) * np.sin(np.radians(hue_step / 2))
    in_hue = chord / (1 + 0.015 * chroma * hue_weight)
    blue_turn = np.radians(60 * np.exp(-(((hue - 275) / 25) ** 2)))
    rotation = 2 * _vividness(chroma) * np.sin(blue_turn) * in_chroma * in_hue
    return np.asarray(np.sqrt(in_lightness**2 + in_chroma**2 + in_hue**2 - rotation))


def _vividness(chroma: Floats) -> Floats:
    power = chroma**7
    return np.sqrt(power / (power + 25.0**7))


@dataclass(frozen=True)
class Metric:
    """A formula, and the space whose coordinates it takes."""

    name: str
    symbol: str
    space: str
    between: Callable[[Floats, Floats], Floats] = euclidean

    def coordinates(self, colors: Representation) -> Representation:
        """What `colors` must be converted to before they are compared."""
        space = SPACES[self.space]
        profile = colors.profile if space.reshapes_rgb else None
        return replace(colors, space=space, angles=None, profile=profile)


METRICS = {
    metric.name: metric
    for metric in (
        Metric("de76", "ΔE76", "lab"),
        Metric("de2000", "ΔE00", "lab", ciede2000),
        Metric("deuv", "ΔEuv", "luv"),
        Metric("deok", "ΔEok", "oklab"),
        Metric("hsi", "ΔHSI", "hsi", hsi_distance),
        Metric("xyz", "ΔXYZ", "xyz"),
    )
}
_OWN_METRICS = {"luv": "deuv", "oklab": "deok", "oklch": "deok", "hsi": "hsi", "xyz": "xyz"}


def metric_for(colors: Representation) -> Metric:
    """The space's own distance. RGB, SCT and any space without one are compared in CIELAB."""
    return METRICS[_OWN_METRICS.get(colors.name, "de76")]
