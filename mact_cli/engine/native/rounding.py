"""Constants rounded to float32 so that the ends of each range come out exactly."""

import numpy as np

from mact_cli.color.representation import Representation
from mact_cli.color.space import Channel


def round_up(value: float) -> float:
    rounded = np.float32(value)
    return float(rounded if float(rounded) >= value else np.nextafter(rounded, np.float32("inf")))


def round_down(value: float) -> float:
    return -round_up(-value)


def reciprocal(value: float) -> float:
    """The float32 next to 1 / value whose product with value rounds to 1, or else just below."""
    above = round_up(1 / value)
    return above if np.float32(above * value) == 1 else round_down(1 / value)


def largest_angle(channel: Channel, colors: Representation) -> float:
    """A hue stays below a full turn, and any other angle within a quarter."""
    if channel.kind == "hue":
        return round_down(float(np.nextafter(colors.full_turn, 0)))
    return round_down(colors.full_turn / 4)
