"""CIE 1931 XYZ, with Y = 1 at white."""

from mact_cli.arrays import Floats
from mact_cli.color.elementary import Elementary
from mact_cli.color.space import Channel, Space
from mact_cli.color.whites import White, white_xyz


def forward(relative: Floats, white: White, functions: Elementary) -> Floats:
    return relative * white_xyz(white)


def inverse(xyz: Floats, white: White) -> Floats:
    return xyz / white_xyz(white)


XYZ = Space(
    "xyz",
    "CIE XYZ",
    (Channel("X", 0, 1), Channel("Y", 0, 1), Channel("Z", 0, 1.1)),
    forward,
    inverse,
)
