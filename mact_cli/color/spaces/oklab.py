"""Björn Ottosson's Oklab, with the matrices of CSS Color 4. It is defined under D65 alone."""

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.elementary import Elementary
from mact_cli.color.space import Channel, Space, join, split
from mact_cli.color.whites import White, white_xyz

XYZ_TO_LMS = np.array(
    [
        [0.8190224379967030, 0.3619062600528904, -0.1288737815209879],
        [0.0329836539323885, 0.9292868615863434, 0.0361446663506424],
        [0.0481771893596242, 0.2642395317527308, 0.6335478284694309],
    ]
)
ROOTS_TO_OKLAB = np.array(
    [
        [0.2104542683093140, 0.7936177747023054, -0.0040720430116193],
        [1.9779985324311684, -2.4285922420485799, 0.4505937096174110],
        [0.0259040424655478, 0.7827717124575296, -0.8086757549230774],
    ]
)
OKLAB_TO_ROOTS = np.linalg.inv(ROOTS_TO_OKLAB)


def forward(lms: Floats, white: White, functions: Elementary) -> Floats:
    long, medium, short = split(functions.cbrt(lms))
    # The rows sum to 1, 0 and 0. Working on differences keeps greys exactly neutral.
    value, a, b = (row[0] * (long - medium) + row[2] * (short - medium) for row in ROOTS_TO_OKLAB)
    return join(medium + value, a, b)


def inverse(oklab: Floats, white: White) -> Floats:
    value, a, b = split(oklab)
    roots = join(*(value + row[1] * a + row[2] * b for row in OKLAB_TO_ROOTS))
    return roots * roots * roots


def _cones(white: White) -> tuple[Floats, Floats]:
    return XYZ_TO_LMS, white_xyz("d65")


OKLAB = Space(
    "oklab",
    "Oklab",
    (Channel("L", 0, 1), Channel("a", -0.32, 0.32, "signed"), Channel("b", -0.32, 0.32, "signed")),
    forward,
    inverse,
    basis=_cones,
)
