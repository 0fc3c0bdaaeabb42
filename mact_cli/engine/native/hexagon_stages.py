"""HSV and HSL as kernel stages."""

from mact_cli.color.representation import Representation
from mact_cli.engine.native.route_builder import RouteBuilder
from mact_cli.engine.rounding import largest_angle

# Below this, float32 holds too few of a float64 sample's digits.
_TINY_SAMPLE = 1e-25


def to_hexagon(route: RouteBuilder, colors: Representation) -> None:
    assert colors.space
    is_hsl = colors.name == "hsl"
    # Beyond white, HSL's saturation is divided by a difference that may cancel.
    route.guard_range(0, 1 if is_hsl else route.high)
    has_residuals = route.samples == "float64" and not route.is_exact
    if has_residuals:
        route.add("guard_tiny", smallest=_TINY_SAMPLE)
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
