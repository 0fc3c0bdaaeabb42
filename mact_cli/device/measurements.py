"""What a device gave for a set of device values."""

from dataclasses import dataclass
from typing import Literal

from mact_cli.arrays import Array, Floats
from mact_cli.color.whites import White


@dataclass(frozen=True, eq=False)
class Measurements:
    """One row a distinct patch, sorted by device value; repeated patches are averaged.

    `device` is (n, 3) in 0-1: red, green and blue, or the amounts of cyan, magenta and yellow.
    `xyz` is (n, 3), and `white` is the XYZ of the device's own white (full RGB, or no ink) on the
    same scale. A print has an `illuminant`, whose Y is 1, so its paper has less. So has a camera's
    chart, whose `white` is the illuminant's. A display has None, and Y = 1 at its own white.

    A reflective display may have a `diffuser`: the XYZ of a perfect white surface in its place,
    over the Y of the display's white. `lines` has the line of each patch in its file.
    """

    name: str
    kind: Literal["rgb", "cmy"]
    device: Floats
    xyz: Floats
    white: Floats
    illuminant: White | None = None
    diffuser: Floats | None = None
    is_camera: bool = False
    lines: Array | None = None
