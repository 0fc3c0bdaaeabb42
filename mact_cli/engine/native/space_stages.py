"""Each space's formulas as kernel stages. A space that is not listed here runs on NumPy."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color import lab, luv, oklab
from mact_cli.color.representation import Representation
from mact_cli.color.whites import white_xyz
from mact_cli.engine.native.power_stages import Power, add_power
from mact_cli.engine.native.route_builder import COLOR_PLANES, SPARE_PLANE, RouteBuilder
from mact_cli.engine.rounding import largest_angle, round_down, round_up
from mact_cli.minimax.stored import tuned_fit

Step = Callable[[RouteBuilder, Representation], None]

_LIGHTNESS = Power(
    1 / 3, gain=116, lift=-16, knee=lab.EPSILON, slope=lab.KAPPA, mirrors_negatives=False
)
# Below this, a sample's square would lose digits in float32.
_TINY_SAMPLE = 1e-15


def _lightness(route: RouteBuilder, planes: tuple[int, int]) -> None:
    if route.fits:
        fits, table = _packed_fits(route)
        formula = (_LIGHTNESS.gain, _LIGHTNESS.lift, _LIGHTNESS.knee, _LIGHTNESS.slope)
        route.add("root_by_fit", *planes, *formula, *fits, table=table)
    else:
        add_power(route, _LIGHTNESS, planes)


def _from_lightness(route: RouteBuilder, planes: tuple[int, int]) -> None:
    scale = route.reciprocal(116)
    # The shift is 16 / 116, corrected for the rounding of the scale: white gives exactly 1.
    route.add("cube", *planes, 1 - 100 * scale, scale, lab.KAPPA * lab.EPSILON, 1 / lab.KAPPA)


def _to_lab(route: RouteBuilder, colors: Representation) -> None:
    _lightness(route, COLOR_PLANES)
    route.add("to_lab", 500 / 116, 200 / 116)


def _from_lab(route: RouteBuilder, colors: Representation) -> None:
    route.add("from_lab", 116 / 500, 116 / 200)
    _from_lightness(route, COLOR_PLANES)


def _luv_constants(colors: Representation) -> tuple[float, ...]:
    u_white, v_white, x_share, z_share = luv.white_terms(colors.white)
    return 13 * u_white, 13 * v_white, x_share, z_share


def _to_luv(route: RouteBuilder, colors: Representation) -> None:
    route.guard_balance(allows_negative=False)
    route.add("copy", 1, SPARE_PLANE[0])
    _lightness(route, SPARE_PLANE)
    route.add("to_luv", *_luv_constants(colors))


def _from_luv(route: RouteBuilder, colors: Representation) -> None:
    route.add("copy", 0, SPARE_PLANE[0])
    _from_lightness(route, SPARE_PLANE)
    route.add("from_luv", *_luv_constants(colors))


def _to_oklab(route: RouteBuilder, colors: Representation) -> None:
    route.guard_balance(allows_negative=True)
    add_power(route, Power(1 / 3))
    route.add("to_axes", *oklab.ROOTS_TO_OKLAB[:, [0, 2]].flat)


def _from_oklab(route: RouteBuilder, colors: Representation) -> None:
    route.add("from_axes", *oklab.OKLAB_TO_ROOTS[:, 1:].flat)
    route.add("cube", *COLOR_PLANES, 0, 1, -math.inf, 0)


def _to_xyz(route: RouteBuilder, colors: Representation) -> None:
    route.add("scale", *white_xyz(colors.white))


def _from_xyz(route: RouteBuilder, colors: Representation) -> None:
    route.add("scale", *(1 / white_xyz(colors.white)))


def _arctan_constants(route: RouteBuilder, colors: Representation) -> list[float]:
    assert colors.space
    channel = next(channel for channel in colors.space.channels if channel.is_angular)
    odd_terms = np.array(tuned_fit("arctan").numerator[1::2]) * (colors.full_turn / math.tau)
    return [colors.full_turn, largest_angle(channel, colors), route.undefined_angle, *odd_terms]


def _sine_constants(colors: Representation) -> list[float]:
    return [1 / colors.full_turn, *tuned_fit("sin_turns").numerator[1::2]]


def to_polar(route: RouteBuilder, colors: Representation) -> None:
    route.add("to_polar", *_arctan_constants(route, colors))


def from_polar(route: RouteBuilder, colors: Representation) -> None:
    route.add("from_polar", *_sine_constants(colors))


def _reshape(route: RouteBuilder, colors: Representation, stage: str, divisor: float) -> None:
    route.guard_range(0, route.high)
    if not route.is_exact and route.samples not in ("uint8", "uint16"):
        route.add("guard_tiny", _TINY_SAMPLE)
    has_residuals = route.samples == "float64" and not route.is_exact
    shape = [*_arctan_constants(route, colors), route.reciprocal(divisor), has_residuals]
    if route.fits:
        fits, table = _packed_fits(route, gain=colors.full_turn / math.tau)
        route.add(f"{stage}_by_fit", *shape, *fits, table=table)
    else:
        route.add(stage, *shape)


def _to_hsi(route: RouteBuilder, colors: Representation) -> None:
    _reshape(route, colors, "to_hsi", 3 * route.unit)


def _from_hsi(route: RouteBuilder, colors: Representation) -> None:
    route.add("from_hsi", *_sine_constants(colors))


def _to_sct(route: RouteBuilder, colors: Representation) -> None:
    _reshape(route, colors, "to_sct", route.unit)


def _from_sct(route: RouteBuilder, colors: Representation) -> None:
    route.add("from_sct", *_sine_constants(colors))


def _packed_fits(route: RouteBuilder, gain: float = 1.0) -> tuple[list[float], Floats]:
    """The `Fit` structs of the route's approximants, and the table that they point into."""
    structs: list[float] = []
    table: list[float] = []
    for fit in route.fits.values():
        denominator = fit.denominator if fit.degree[1] else ()
        scale = gain if denominator else gain / fit.denominator[0]
        low, high = round_down(fit.interval[0]), round_up(min(fit.interval[1], 1e38))
        structs += [len(table), len(fit.numerator), len(denominator), low, high]
        table += [*(scale * term for term in fit.numerator), *denominator]
    return structs, np.array(table)


class Steps(NamedTuple):
    forward: Step
    inverse: Step


# Polar forms need no line: they are their Cartesian space and one more stage.
SPACE_STEPS = {
    "lab": Steps(_to_lab, _from_lab),
    "hsi": Steps(_to_hsi, _from_hsi),
    "sct": Steps(_to_sct, _from_sct),
    "luv": Steps(_to_luv, _from_luv),
    "oklab": Steps(_to_oklab, _from_oklab),
    "xyz": Steps(_to_xyz, _from_xyz),
}
