"""Each space's formulas as kernel stages. A space that is not listed here runs on NumPy."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.representation import Representation
from mact_cli.color.spaces import lab, luv, oklab
from mact_cli.color.whites import white_xyz
from mact_cli.engine.native.power_stages import Power, add_power
from mact_cli.engine.native.rounding import largest_angle, round_down, round_up
from mact_cli.engine.native.route_builder import COLOR_PLANES, SPARE_PLANE, Planes, RouteBuilder
from mact_cli.kernels.binding import Constants
from mact_cli.minimax.stored import tuned_fit

# Below this, float32 holds too few of a float64 sample's digits.
_TINY_HEXAGON_SAMPLE = 1e-25


def to_hexagon(route: RouteBuilder, colors: Representation) -> None:
    assert colors.space
    is_hsl = colors.name == "hsl"
    # Beyond white, HSL's saturation is divided by a difference that may cancel.
    route.guard_range(0, 1 if is_hsl else route.high)
    has_residuals = route.samples == "float64" and not route.is_exact
    if has_residuals:
        route.add("guard_tiny", smallest=_TINY_HEXAGON_SAMPLE)
    route.add(
        f"to_{colors.name}",
        turn=colors.full_turn,
        largest=largest_angle(colors.space.channels[0], colors),
        undefined=route.undefined_angle,
        unit=route.unit,
        scale=route.reciprocal(2 * route.unit if is_hsl else route.unit),
        has_residuals=has_residuals,
    )


def from_hexagon(route: RouteBuilder, colors: Representation) -> None:
    route.add(f"from_{colors.name}", angle=colors.full_turn / 6)


Step = Callable[[RouteBuilder, Representation], None]

_LIGHTNESS = Power(
    1 / 3, gain=116, lift=-16, knee=lab.EPSILON, slope=lab.KAPPA, mirrors_negatives=False
)
# Below this, a sample's square would lose digits in float32.
_TINY_SAMPLE = 1e-15
# The field of stages/degree.h that takes each function's approximant.
_FIT_FIELDS = {
    "cbrt": "root",
    "arctan_sqrt3": "arctan",
    "arcsin_half": "arcsin",
    "arccos": "arccos",
    "arctan_f": "shallow",
    "arctan_g": "steep",
}


def _lightness(route: RouteBuilder, planes: Planes) -> None:
    if not route.fits:
        add_power(route, _LIGHTNESS, planes)
        return
    fits, table = _packed_fits(route)
    route.add(
        "root_by_fit",
        table=table,
        first_plane=planes.first,
        plane_count=planes.size,
        gain=_LIGHTNESS.gain,
        lift=_LIGHTNESS.lift,
        knee=_LIGHTNESS.knee,
        slope=_LIGHTNESS.slope,
        **fits,
    )


def _from_lightness(route: RouteBuilder, planes: Planes) -> None:
    scale = route.reciprocal(116)
    route.add(
        "cube",
        first_plane=planes.first,
        plane_count=planes.size,
        scale=scale,
        # 16 / 116, corrected for the rounding of the scale: white gives exactly 1.
        shift=1 - 100 * scale,
        knee=lab.KAPPA * lab.EPSILON,
        slope=1 / lab.KAPPA,
    )


def _to_lab(route: RouteBuilder, colors: Representation) -> None:
    _lightness(route, COLOR_PLANES)
    route.add("to_lab", a_gain=500 / 116, b_gain=200 / 116)


def to_lightness(route: RouteBuilder) -> None:
    """L* alone, of Lab or LUV, in the first plane."""
    _lightness(route, Planes(first=1, size=1))
    route.add("copy", from_plane=1, to_plane=0)


def _from_lab(route: RouteBuilder, colors: Representation) -> None:
    route.add("from_lab", a_gain=116 / 500, b_gain=116 / 200)
    _from_lightness(route, COLOR_PLANES)


def _luv_constants(colors: Representation) -> Constants:
    u_white, v_white, x_share, z_share = luv.white_terms(colors.white)
    return {"u_gain": 13 * u_white, "v_gain": 13 * v_white, "x_share": x_share, "z_share": z_share}


def _to_luv(route: RouteBuilder, colors: Representation) -> None:
    route.guard_balance(allows_negative=False)
    route.add("copy", from_plane=1, to_plane=SPARE_PLANE.first)
    _lightness(route, SPARE_PLANE)
    route.add("to_luv", **_luv_constants(colors))


def _from_luv(route: RouteBuilder, colors: Representation) -> None:
    route.add("copy", from_plane=0, to_plane=SPARE_PLANE.first)
    _from_lightness(route, SPARE_PLANE)
    route.add("from_luv", **_luv_constants(colors))


def _to_oklab(route: RouteBuilder, colors: Representation) -> None:
    route.guard_balance(allows_negative=True)
    add_power(route, Power(1 / 3))
    route.add("to_axes", weight=oklab.ROOTS_TO_OKLAB[:, [0, 2]])


def _from_oklab(route: RouteBuilder, colors: Representation) -> None:
    route.add("from_axes", weight=oklab.OKLAB_TO_ROOTS[:, 1:])
    route.add("cube", first_plane=0, plane_count=3, scale=1, shift=0, knee=-math.inf, slope=0)


def _to_xyz(route: RouteBuilder, colors: Representation) -> None:
    route.add("scale", factor=white_xyz(colors.white))


def _from_xyz(route: RouteBuilder, colors: Representation) -> None:
    route.add("scale", factor=1 / white_xyz(colors.white))


def arctan_constants(colors: Representation, undefined: float) -> Constants:
    assert colors.space
    channel = next(channel for channel in colors.space.channels if channel.is_angular)
    odd_terms = np.array(tuned_fit("arctan").numerator[1::2])
    return {
        "turn": colors.full_turn,
        "largest": largest_angle(channel, colors),
        "undefined": undefined,
        "arctan": odd_terms * (colors.full_turn / math.tau),
    }


def _sine_constants(colors: Representation) -> Constants:
    odd_terms = tuned_fit("sin_turns").numerator[1::2]
    return {"turns_per_unit": 1 / colors.full_turn, "sine": odd_terms}


def to_polar(route: RouteBuilder, colors: Representation) -> None:
    route.add("to_polar", **arctan_constants(colors, route.undefined_angle))


def from_polar(route: RouteBuilder, colors: Representation) -> None:
    route.add("from_polar", **_sine_constants(colors))


def _reshape(route: RouteBuilder, colors: Representation, stage: str, divisor: float) -> None:
    route.guard_range(0, route.high)
    if not route.is_exact and not route.holds_codes:
        route.add("guard_tiny", smallest=_TINY_SAMPLE)
    shape: Constants = {
        "angle": arctan_constants(colors, route.undefined_angle),
        "scale": route.reciprocal(divisor),
        "has_residuals": route.samples == "float64" and not route.is_exact,
    }
    if route.fits:
        fits, table = _packed_fits(route, gain=colors.full_turn / math.tau)
        route.add(f"{stage}_by_fit", table=table, shape=shape, **fits)
    else:
        route.add(stage, **shape)


def _to_hsi(route: RouteBuilder, colors: Representation) -> None:
    _reshape(route, colors, "to_hsi", 3 * route.unit)


def _from_hsi(route: RouteBuilder, colors: Representation) -> None:
    route.add("from_hsi", **_sine_constants(colors))


def _to_sct(route: RouteBuilder, colors: Representation) -> None:
    _reshape(route, colors, "to_sct", route.unit)


def _from_sct(route: RouteBuilder, colors: Representation) -> None:
    route.add("from_sct", **_sine_constants(colors))


def _packed_fits(route: RouteBuilder, gain: float = 1.0) -> tuple[Constants, Floats]:
    """The `Fit` structs of the route's approximants, and the table that they point into."""
    structs: dict[str, Constants] = {}
    table: list[float] = []
    for function, fit in route.fits.items():
        denominator = fit.denominator if fit.degree[1] else ()
        scale = gain if denominator else gain / fit.denominator[0]
        structs[_FIT_FIELDS[function]] = {
            "offset": len(table),
            "numerator_terms": len(fit.numerator),
            "denominator_terms": len(denominator),
            "low": round_down(fit.interval[0]),
            "high": round_up(min(fit.interval[1], 1e38)),
        }
        table += [scale * term for term in fit.numerator]
        table += denominator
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
    "hsv": Steps(to_hexagon, from_hexagon),
    "hsl": Steps(to_hexagon, from_hexagon),
}
