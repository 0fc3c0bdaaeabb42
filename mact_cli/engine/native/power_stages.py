"""The stage that raises to a power, for transfer curves and cube roots."""

import math
from typing import Any

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.engine.native.rounding import round_up
from mact_cli.engine.native.route_builder import COLOR_PLANES, Planes, RouteBuilder
from mact_cli.errors import MactError
from mact_cli.minimax.stored import MAX_KERNEL_DEGREE, power_fit
from mact_cli.quick_dataclass import dataclass

_EXPONENT_BIAS = 127
_SMALLEST_FLOAT32 = float(np.finfo(np.float32).tiny)
# Room for the rounding of a base that lies at the edge of an octave.
_MARGIN = 0.001


@dataclass(frozen=True)
class Power:
    """y = slope x below the knee, else gain (scale x + shift) ^ exponent + lift."""

    exponent: float
    scale: float = 1.0
    shift: float = 0.0
    gain: float = 1.0
    lift: float = 0.0
    knee: float = 0.0
    slope: float = 0.0
    mirrors_negatives: bool = True

    def base(self, x: float) -> float:
        return x * self.scale + self.shift


def can_raise(route: RouteBuilder, exponent: float) -> bool:
    """False for a power so steep that no polynomial of the kernel's degree follows it."""
    if route.is_exact:
        return True
    try:
        power_fit(exponent)
    except MactError:
        return False
    return True


def add_power(route: RouteBuilder, power: Power, planes: Planes = COLOR_PLANES) -> None:
    formula: dict[str, Any] = {
        "first_plane": planes.first,
        "plane_count": planes.size,
        "exponent": power.exponent,
        "scale": power.scale,
        "shift": power.shift,
        "gain": power.gain,
        "lift": power.lift,
        "slope": power.slope,
    }
    if route.is_exact:
        route.add("power", **formula, knee=power.knee, is_signed=power.mirrors_negatives)
        return

    # With no toe, zero alone takes its place: it has no exponent to look up.
    least = 0.5 if route.holds_codes else _SMALLEST_FLOAT32 / min(power.scale, 1)
    knee = round_up(power.knee or least)
    largest = max(route.high, -route.low, 1) * route.unit
    terms = power_fit(power.exponent).numerator
    degree = len(terms) - 1
    route.add(
        "power",
        table=_octave_table(power),
        **formula,
        knee=knee,
        is_signed=power.mirrors_negatives and route.low < 0,
        lowest=_biased_exponent(power.base(knee) * (1 - _MARGIN)),
        highest=_biased_exponent(power.base(largest) * (1 + _MARGIN)),
        degree=degree,
        polynomial=terms + (0.0,) * (MAX_KERNEL_DEGREE - degree),
    )


def _octave_table(power: Power) -> Floats:
    """The gain times the power of 2^e, for every exponent e of a float32, kept finite."""
    exponents = np.arange(256) - _EXPONENT_BIAS
    octaves: Floats = 2.0 ** np.clip(power.exponent * exponents, -126, 120)
    return power.gain * octaves


def _biased_exponent(value: float) -> int:
    exponent = math.frexp(value)[1] - 1 + _EXPONENT_BIAS if value > 0 else 0
    return min(max(exponent, 0), 255)
