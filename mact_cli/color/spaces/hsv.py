"""HSV and HSL. Their hue is a place on a hexagon of the primaries and secondaries."""

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.elementary import Elementary
from mact_cli.color.space import Channel, Space, join, ratio, split
from mact_cli.color.whites import White

_HUE = Channel("H", 0, 360, "hue")


def _hue_top_bottom(rgb: Floats) -> tuple[Floats, Floats, Floats]:
    r, g, b = split(rgb)
    top, bottom = np.maximum(np.maximum(r, g), b), np.minimum(np.minimum(r, g), b)
    # The strongest primary picks a third of the hexagon, and the other two give the place in it.
    thirds = [r == top, g == top]
    middle = np.select(thirds, [np.where(g < b, 6.0, 0.0), 2.0], 4.0)
    place = ratio(np.select(thirds, [g - b, b - r], r - g), top - bottom)
    return np.where(top == bottom, np.nan, 60 * (middle + place)), top, bottom


def _on_hexagon(hue: Floats, top: Floats, chroma: Floats) -> Floats:
    sixths = hue / 60 % 6
    lack = join(2 - np.abs(sixths - 3), np.abs(sixths - 2) - 1, np.abs(sixths - 4) - 1)
    return np.asarray(top[..., None] - chroma[..., None] * lack.clip(0, 1))


def to_hsv(rgb: Floats, white: White, functions: Elementary) -> Floats:
    hue, top, bottom = _hue_top_bottom(rgb)
    return join(hue, ratio(top - bottom, top), top)


def from_hsv(hsv: Floats, white: White) -> Floats:
    hue, saturation, value = split(hsv)
    return _on_hexagon(hue, value, saturation * value)


def to_hsl(rgb: Floats, white: White, functions: Elementary) -> Floats:
    hue, top, bottom = _hue_top_bottom(rgb)
    widest = np.minimum(top + bottom, (1 - top) + (1 - bottom))
    return join(hue, ratio(top - bottom, widest), (top + bottom) / 2)


def from_hsl(hsl: Floats, white: White) -> Floats:
    hue, saturation, lightness = split(hsl)
    reach = saturation * np.minimum(lightness, 1 - lightness)
    return _on_hexagon(hue, lightness + reach, 2 * reach)


HSV = Space(
    "hsv",
    "HSV",
    (_HUE, Channel("S", 0, 1), Channel("V", 0, 1)),
    to_hsv,
    from_hsv,
    reshapes_rgb=True,
    angles="degrees",
)
HSL = Space(
    "hsl",
    "HSL",
    (_HUE, Channel("S", 0, 1), Channel("L", 0, 1)),
    to_hsl,
    from_hsl,
    reshapes_rgb=True,
    angles="degrees",
)
