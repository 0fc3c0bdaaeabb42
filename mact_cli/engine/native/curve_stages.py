"""Each kind of transfer curve as kernel stages. A kind that is not listed here runs on NumPy."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mact_cli.color import hdr
from mact_cli.color.curves import Curve, PowerCurve, SampledCurve
from mact_cli.color.encodings import ENCODINGS, Encoding
from mact_cli.engine.native.power_stages import Power, add_power, can_raise
from mact_cli.engine.native.route_builder import COLOR_PLANES, SPARE_PLANE, Planes, RouteBuilder
from mact_cli.engine.resolve.conversion import CLIP_TOLERANCE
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


_NAMED_CURVES = {curve for encoding in ENCODINGS.values() for curve in encoding.curves}
# For a power that no polynomial follows. Every 8- and 16-bit code falls on a sample.
_STAND_IN_SAMPLES = 1 << 16


def has_curve_stages(encoding: Encoding) -> bool:
    return bool(encoding.hdr_curve) or all(type(curve) in CURVE_STEPS for curve in encoding.curves)


def is_linear(encoding: Encoding) -> bool:
    return all(_is_identity(curve) for curve in encoding.curves)


def is_steep_at_black(encoding: Encoding) -> bool:
    """Whether encoding may magnify an error near zero without limit. A straight toe does not."""
    return not all(isinstance(curve, PowerCurve) and curve.knee for curve in encoding.curves)


def add_decoding(route: RouteBuilder, encoding: Encoding) -> None:
    """Stored values to linear light."""
    if is_linear(encoding):
        route.to_unit_scale()
        return
    if encoding.hdr_curve:
        add_hdr_decoding(route, encoding)
        return
    groups = _plane_groups(encoding)
    is_named = len(groups) == 1 and encoding.curves[0] in _NAMED_CURVES
    if route.holds_codes and not route.is_exact and not is_named:
        _decode_by_code(route, encoding)
    else:
        if not all(_decodes_any_value(route, curve) for curve, _ in groups):
            route.guard_range(0, 1)
        for curve, planes in groups:
            CURVE_STEPS[type(curve)].decode(route, curve, planes)
    bounds = encoding.decode(np.array([[route.low] * 3, [route.high] * 3]))
    route.unit = 1.0
    route.low, route.high = float(bounds.min()), float(bounds.max())


def add_encoding(route: RouteBuilder, encoding: Encoding) -> None:
    """Linear light to stored values."""
    groups = _plane_groups(encoding)
    if not all(_encodes_any_value(route, curve) for curve, _ in groups):
        route.guard_range(0, 1)
    for curve, planes in groups:
        if not _is_identity(curve):
            CURVE_STEPS[type(curve)].encode(route, curve, planes)
    # A curve whose black is not zero turns the darkest light into negative values.
    bounds = encoding.encode(np.array([[route.low] * 3, [route.high] * 3]))
    route.low = min(route.low, float(bounds.min()))
    route.high = max(route.high, float(bounds.max()))


def _is_identity(curve: Curve) -> bool:
    return isinstance(curve, PowerCurve) and curve.is_linear


def _plane_groups(encoding: Encoding) -> list[tuple[Curve, Planes]]:
    """One stage serves all three planes if they share a curve."""
    if len(set(encoding.curves)) == 1:
        return [(encoding.curves[0], COLOR_PLANES)]
    return [(curve, Planes(plane, 1)) for plane, curve in enumerate(encoding.curves)]


def _decodes_any_value(route: RouteBuilder, curve: Curve) -> bool:
    """Other curves are given only 0-1. The exact kernel takes the rest."""
    return isinstance(curve, PowerCurve) and can_raise(route, curve.exponent)


def _encodes_any_value(route: RouteBuilder, curve: Curve) -> bool:
    """Only the samples that stand in for a power end at 0 and 1."""
    if isinstance(curve, PowerCurve) and not curve.is_linear:
        return can_raise(route, 1 / curve.exponent)
    return True


def _decode_by_code(route: RouteBuilder, encoding: Encoding) -> None:
    """A table of every code is exact, and waits for no fit."""
    count = 1 << 8 if route.samples == "uint8" else 1 << 16
    stored = np.arange(count) / route.unit
    for plane, curve in enumerate(encoding.curves):
        route.add("curve_by_code", table=curve.decode(stored), plane=plane)


def _decode_power(route: RouteBuilder, curve: PowerCurve, planes: Planes) -> None:
    if not can_raise(route, curve.exponent):
        _decode_samples(route, _sampled(curve), planes)
        return
    scale = route.reciprocal(route.unit * (1 + curve.offset))
    power = Power(
        curve.exponent,
        scale=scale,
        # Makes up for the rounding of the scale, so that full scale gives exactly 1.
        shift=1 - scale * route.unit if curve.offset else 0.0,
        knee=curve.knee * route.unit,
        slope=1 / (curve.slope * route.unit) if curve.knee else 0.0,
    )
    add_power(route, power, planes)


def _encode_power(route: RouteBuilder, curve: PowerCurve, planes: Planes) -> None:
    if not can_raise(route, 1 / curve.exponent):
        _encode_samples(route, _sampled(curve), planes)
        return
    # Rounded first, so that the lift brings white to exactly 1.
    gain = 1 + curve.offset if route.is_exact else float(np.float32(1 + curve.offset))
    power = Power(
        1 / curve.exponent,
        gain=gain,
        lift=1 - gain,
        knee=curve.knee / curve.slope,
        slope=curve.slope if curve.knee else 0.0,
    )
    add_power(route, power, planes)


def _sampled(curve: Curve) -> SampledCurve:
    return SampledCurve(curve.decode(np.linspace(0, 1, _STAND_IN_SAMPLES)))


def _decode_samples(route: RouteBuilder, curve: SampledCurve, planes: Planes) -> None:
    route.add(
        "curve_by_line",
        table=curve.samples,
        first_plane=planes.first,
        plane_count=planes.size,
        scale=(len(curve.samples) - 1) / route.unit,
    )


def _encode_samples(route: RouteBuilder, curve: SampledCurve, planes: Planes) -> None:
    slope_below, slope_above = curve.outer_slopes
    route.add(
        "curve_by_search",
        table=curve.rising_samples,
        first_plane=planes.first,
        plane_count=planes.size,
        slope_below=slope_below,
        slope_above=slope_above,
    )


class CurveSteps(NamedTuple):
    """`decode` finds stored values times `route.unit` in the planes, and `encode` finds light."""

    decode: Callable[[RouteBuilder, Any, Planes], None]
    encode: Callable[[RouteBuilder, Any, Planes], None]


CURVE_STEPS: dict[type[Curve], CurveSteps] = {
    PowerCurve: CurveSteps(_decode_power, _encode_power),
    SampledCurve: CurveSteps(_decode_samples, _encode_samples),
}
