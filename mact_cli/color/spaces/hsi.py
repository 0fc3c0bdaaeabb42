"""Hue, saturation and intensity, with the hue in Kender's form."""

import math

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.elementary import Elementary
from mact_cli.color.space import Channel, Space, join, ratio, split
from mact_cli.color.whites import White


def forward(rgb: Floats, white: White, functions: Elementary) -> Floats:
    r, g, b = split(rgb)
    lowest = np.minimum(np.minimum(r, g), b)
    spread = (r - lowest) + (g - lowest) + (b - lowest)

    # The weakest primary picks a third of the circle, and the other two give the place in it.
    thirds = [(r > b) & (g > b), g > r, b > g]
    middle = np.select(thirds, [math.pi / 3, math.pi, 5 * math.pi / 3])
    place = ratio(np.select(thirds, [g - r, b - g, r - b]), spread)
    hue = middle + np.sign(place) * functions.arctan_sqrt3(np.abs(place))

    hue = np.where(spread == 0, np.nan, np.clip(hue, 0, math.tau))
    return join(hue, ratio(spread, r + g + b), (r + g + b) / 3)


def inverse(hsi: Floats, white: White) -> Floats:
    hue, saturation, intensity = split(hsi)
    waves = join(*(np.cos(hue - primary * math.tau / 3) for primary in range(3)))
    # The weakest primary lies at I (1 - S), and the three average to I.
    reach = saturation / -waves.min(axis=-1)
    return np.asarray(intensity[..., None] * (1 + reach[..., None] * waves))


HSI = Space(
    "hsi",
    "HSI",
    (Channel("H", 0, math.tau, "hue"), Channel("S", 0, 1), Channel("I", 0, 1)),
    forward,
    inverse,
    reshapes_rgb=True,
    angles="radians",
)
