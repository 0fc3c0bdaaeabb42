"""The spaces that can be held in integers: OpenCV's 8-bit scales, and ICC's 16-bit Lab."""

from typing import NamedTuple

import numpy as np

from mact_cli.color.representation import Representation

_LAB = ((0, 100), (-128, 127), (-128, 127))
# A code is two degrees, so a hue uses only the first 180.
_HEXAGON = ((0, 510), (0, 1), (0, 1))
# The values of each channel's lowest and highest code, in the space's own units.
_ENDS = {
    ("lab", "uint8"): _LAB,
    ("lab", "uint16"): _LAB,
    ("luv", "uint8"): ((0, 100), (-134, 220), (-140, 122)),
    ("hsv", "uint8"): _HEXAGON,
    ("hsl", "uint8"): _HEXAGON,
}
INTEGER_FORMS_IN_WORDS = "lab, luv, hsv and hsl can be uint8, and lab uint16"


class IntegerForm(NamedTuple):
    """A code is value * scale + offset, rounded."""

    scale: tuple[float, ...]
    offset: tuple[float, ...]


def integer_form(colors: Representation, dtype: str) -> IntegerForm | None:
    """None for RGB, for floats, and for a space that has no form of this type."""
    ends = _ENDS.get((colors.space.name, dtype)) if colors.space else None
    if ends is None:
        return None
    top = np.iinfo(dtype).max
    scale = [top / (high - low) for low, high in ends]
    offset = [-low * top / (high - low) for low, high in ends]
    if colors.angle_unit:
        scale[0] *= 360 / colors.full_turn
    return IntegerForm(tuple(scale), tuple(offset))
