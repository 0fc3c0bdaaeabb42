"""The record that describes a colour space."""

import math
from collections.abc import Callable
from dataclasses import field
from typing import Literal

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.elementary import Elementary
from mact_cli.color.whites import White, white_xyz
from mact_cli.quick_dataclass import dataclass

FULL_TURN = {"radians": math.tau, "degrees": 360.0, "turns": 1.0}


@dataclass(frozen=True)
class Channel:
    """`low` and `high` span the values that sRGB colours take, in the space's own units."""

    name: str
    low: float
    high: float
    # A hue wraps around; an angle does not.
    kind: Literal["amount", "signed", "hue", "angle"] = "amount"

    @property
    def is_angular(self) -> bool:
        return self.kind in ("hue", "angle")


def _tristimulus(white: White) -> tuple[Floats, Floats]:
    return np.eye(3), white_xyz(white)


@dataclass(frozen=True, eq=False)
class Space:
    """Two formulas, and what they start from.

    A space that `reshapes_rgb` starts from stored RGB values in 0-1. Any other starts from three
    linear responses that are all 1 at white: `basis(white)` gives the matrix from XYZ to the
    responses, and the XYZ of the white that they assume.

    `forward` marks an undefined angle with NaN. `inverse` is never given one.
    """

    name: str
    title: str
    channels: tuple[Channel, Channel, Channel]
    forward: Callable[[Floats, White, Elementary], Floats] = field(repr=False)
    inverse: Callable[[Floats, White], Floats] = field(repr=False)
    reshapes_rgb: bool = False
    basis: Callable[[White], tuple[Floats, Floats]] = field(default=_tristimulus, repr=False)
    angles: str | None = None
    # The space of which this is the polar form.
    cartesian: "Space | None" = field(default=None, repr=False)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Space) and other.name == self.name

    def __hash__(self) -> int:
        return hash(self.name)

    @property
    def has_white(self) -> bool:
        """Whether the choice of white changes its values."""
        return not self.reshapes_rgb and self.basis is _tristimulus


def split(values: Floats) -> tuple[Floats, Floats, Floats]:
    return values[..., 0], values[..., 1], values[..., 2]


def join(*channels: Floats) -> Floats:
    return np.stack(channels, axis=-1)


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """The quotient, or 0 where the denominator is 0."""
    is_zero = denominator == 0
    return np.where(is_zero, 0.0, numerator / np.where(is_zero, 1.0, denominator))
