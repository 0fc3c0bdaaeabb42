"""The costly functions inside the formulas. NumPy's define the spaces; approximants stand in."""

import math
from collections.abc import Callable

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.quick_dataclass import dataclass


def _arctan_sqrt3(x: Floats) -> Floats:
    return np.arctan(math.sqrt(3) * x)


@dataclass(frozen=True)
class Elementary:
    cbrt: Callable[[Floats], Floats] = np.cbrt
    arctan_sqrt3: Callable[[Floats], Floats] = _arctan_sqrt3
    # Both take (opposite, adjacent). SCT's two angles are approximated in different ways.
    polar_angle: Callable[[Floats, Floats], Floats] = np.arctan2
    azimuth: Callable[[Floats, Floats], Floats] = np.arctan2


EXACT = Elementary()
