"""The polar forms of CIELAB and Oklab: lightness, chroma and hue in degrees."""

from functools import partial

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.elementary import Elementary
from mact_cli.color.space import Channel, Space, join, split
from mact_cli.color.spaces.lab import LAB
from mact_cli.color.spaces.oklab import OKLAB
from mact_cli.color.whites import White


def _forward(base: Space, responses: Floats, white: White, functions: Elementary) -> Floats:
    value, a, b = split(base.forward(responses, white, functions))
    chroma = np.hypot(a, b)
    hue = np.degrees(functions.azimuth(b, a)) % 360
    return join(value, chroma, np.where(chroma == 0, np.nan, hue))


def _inverse(base: Space, polar: Floats, white: White) -> Floats:
    value, chroma, degrees = split(polar)
    hue = np.radians(degrees)
    return base.inverse(join(value, chroma * np.cos(hue), chroma * np.sin(hue)), white)


def _polar(name: str, title: str, base: Space, largest_chroma: float) -> Space:
    return Space(
        name,
        title,
        (base.channels[0], Channel("C", 0, largest_chroma), Channel("h", 0, 360, "hue")),
        partial(_forward, base),
        partial(_inverse, base),
        basis=base.basis,
        angles="degrees",
        cartesian=base,
    )


LCH = _polar("lch", "CIE LCh(ab)", LAB, 135)
OKLCH = _polar("oklch", "OkLCh", OKLAB, 0.33)
