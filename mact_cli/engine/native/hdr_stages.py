"""PQ and HLG as kernel stages."""

import math

from mact_cli.color import hdr
from mact_cli.color.encodings import Encoding
from mact_cli.engine.conversion import CLIP_TOLERANCE
from mact_cli.engine.native.power_stages import Power, add_power
from mact_cli.engine.native.route_builder import SPARE_PLANE, RouteBuilder
from mact_cli.minimax.stored import hdr_fit

_TERMS = 7
_FORMULAS = {
    "pq": {
        "m1": hdr.PQ_M1,
        "m2": hdr.PQ_M2,
        "c1": hdr.PQ_C1,
        "c2": hdr.PQ_C2,
        "c3": hdr.PQ_C3,
        "end_slope": hdr.PQ_END_SLOPE,
    },
    "hlg": {"a": hdr.HLG_A, "b": hdr.HLG_B, "c": hdr.HLG_C},
}
# Less luminance than this is black, where a negative power has no value.
_LEAST_LUMINANCE = 1e-30
# The approximants end at the peak, and still hold for what rounding has put just above it.
_BEYOND_PEAK = 1.0001


def add_hdr_decoding(route: RouteBuilder, encoding: Encoding) -> None:
    """Stored values to linear light."""
    route.guard_range(-1, 1)
    is_pq = isinstance(encoding.hdr_curve, hdr.PqCurve)
    scale, route.unit = route.reciprocal(route.unit), 1.0
    if is_pq:
        _add_curve(route, "pq_decode", scale, encoding.peak)
    else:
        _add_curve(route, "hlg_decode", scale)
        _add_display_gamma(route, encoding, 1.0, hdr.HLG_SYSTEM_GAMMA, encoding.peak)
    # Only the exact kernel goes beyond the peak, and it needs no bounds.
    route.low, route.high = -encoding.peak if route.low < 0 else 0.0, encoding.peak


def add_hdr_encoding(route: RouteBuilder, encoding: Encoding, clips: bool) -> None:
    """Linear light to stored values. If it `clips`, they lie in 0-1."""
    per_peak = 1 / encoding.peak
    if isinstance(encoding.hdr_curve, hdr.PqCurve):
        _limit(route, encoding.peak, clips)
        _add_curve(route, "pq_encode", per_peak)
    else:
        _add_display_gamma(route, encoding, per_peak, 1 / hdr.HLG_SYSTEM_GAMMA, per_peak)
        # A saturated colour reaches full scale well below the display's peak.
        route.high = math.inf
        _limit(route, 1.0, clips)
        _add_curve(route, "hlg_encode")
    route.low, route.high = -_BEYOND_PEAK if route.low < 0 else 0.0, _BEYOND_PEAK


def _limit(route: RouteBuilder, peak: float, clips: bool) -> None:
    if clips:
        route.add("clip_to_peak", tolerance=CLIP_TOLERANCE, peak=peak)
        route.low = 0.0
    else:
        route.guard_range(-peak * _BEYOND_PEAK, peak * _BEYOND_PEAK)


def _add_curve(
    route: RouteBuilder, stage: str, input_scale: float = 1.0, output_scale: float = 1.0
) -> None:
    scales = {"input_scale": input_scale, "output_scale": output_scale}
    if route.is_exact:
        route.add(stage, **scales, **_FORMULAS[stage.partition("_")[0]])
        return
    centre, fit = hdr_fit(stage)
    route.add(
        stage,
        **scales,
        centre=centre,
        numerator=_padded(fit.numerator),
        denominator=_padded(fit.denominator),
    )


def _padded(terms: tuple[float, ...]) -> tuple[float, ...]:
    return terms + (0.0,) * (_TERMS - len(terms))


def _add_display_gamma(
    route: RouteBuilder, encoding: Encoding, scale: float, gamma: float, gain: float
) -> None:
    """Multiply each colour by gain (scale luminance) ^ (gamma - 1)."""
    route.add("luminance", weight=scale * encoding.luminance_weights, to_plane=SPARE_PLANE.first)
    power = Power(gamma - 1, gain=gain, knee=_LEAST_LUMINANCE, mirrors_negatives=False)
    add_power(route, power, SPARE_PLANE)
    route.add("times_plane", plane=SPARE_PLANE.first)
