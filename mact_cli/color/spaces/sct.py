"""The spherical coordinate transform: a length, the angle from blue, and the angle from red."""

import math

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.elementary import Elementary
from mact_cli.color.space import Channel, Space, join, split
from mact_cli.color.whites import White


def forward(rgb: Floats, white: White, functions: Elementary) -> Floats:
    r, g, b = split(rgb)
    off_axis = np.hypot(r, g)
    length = np.hypot(off_axis, b)
    # This is arccos(B / L), in a form that stays accurate near the blue axis.
    from_blue = np.where(length == 0, np.nan, functions.polar_angle(off_axis, b))
    from_red = np.where(off_axis == 0, np.nan, functions.azimuth(g, r))
    return join(length, from_blue, from_red)


def inverse(sct: Floats, white: White) -> Floats:
    length, from_blue, from_red = split(sct)
    off_axis = length * np.sin(from_blue)
    return join(
        off_axis * np.cos(from_red), off_axis * np.sin(from_red), length * np.cos(from_blue)
    )


SCT = Space(
    "sct",
    "SCT",
    (
        Channel("L", 0, math.sqrt(3)),
        Channel("A", 0, math.pi / 2, "angle"),
        Channel("B", 0, math.pi / 2, "angle"),
    ),
    forward,
    inverse,
    reshapes_rgb=True,
    angles="radians",
)
