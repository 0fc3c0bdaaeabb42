"""CIE 1976 L*a*b* (CIE 15), with the exact rational constants."""

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.elementary import EXACT, Elementary
from mact_cli.color.space import Channel, Space, join, split
from mact_cli.color.whites import White

EPSILON = 216 / 24389
KAPPA = 24389 / 27


def lightness(relative: Floats, functions: Elementary) -> Floats:
    """L* of a tristimulus value over the white's."""
    root = functions.cbrt(np.maximum(relative, EPSILON))
    return np.where(relative > EPSILON, 116 * root - 16, KAPPA * relative)


def from_lightness(value: Floats) -> Floats:
    root = (value + 16) / 116
    return np.where(value > KAPPA * EPSILON, root * root * root, value / KAPPA)


def forward(relative: Floats, white: White, functions: Elementary) -> Floats:
    x, y, z = split(lightness(relative, functions))
    return join(y, (x - y) * (500 / 116), (y - z) * (200 / 116))


def inverse(lab: Floats, white: White) -> Floats:
    y, a, b = split(lab)
    return from_lightness(join(y + a * (116 / 500), y, y - b * (116 / 200)))


def to_lab(relative: Floats) -> Floats:
    """Lab of XYZ that is already divided by the white's."""
    return forward(relative, "d50", EXACT)


def from_lab(lab: Floats) -> Floats:
    return inverse(lab, "d50")


LAB = Space(
    "lab",
    "CIELAB",
    (Channel("L", 0, 100), Channel("a", -110, 110, "signed"), Channel("b", -110, 110, "signed")),
    forward,
    inverse,
)
