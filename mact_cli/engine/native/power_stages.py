"""Stages for transfer curves and cube roots."""

import math
from dataclasses import dataclass
from typing import TypeGuard

import numpy as np

from mact_cli.color.curves import Curve, PowerCurve, SampledCurve
from mact_cli.color.encodings import ENCODINGS, Encoding
from mact_cli.engine.native.route_builder import COLOR_PLANES, RouteBuilder
from mact_cli.engine.rounding import round_up
from mact_cli.errors import MactError
from mact_cli.minimax.stored import power_fit

_POLYNOMIAL_TERMS = 9
_EXPONENT_BIAS = 127
_FLOAT32 = np.finfo(np.float32)
_NAMED_CURVES = {encoding.shared_curve for encoding in ENCODINGS.values()}
_CODES = {"uint8": 1 << 8, "uint16": 1 << 16}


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


def add_power(route: RouteBuilder, power: Power, planes: tuple[int, int] = COLOR_PLANES) -> None:
    is_signed = power.mirrors_negatives and route.low < 0
    formula = (power.scale, power.shift, power.exponent, power.gain, power.lift)
    if route.is_exact:
        unused = [0.0] * (3 + _POLYNOMIAL_TERMS)
        is_signed = power.mirrors_negatives
        route.add("power", *planes, *formula, power.knee, power.slope, is_signed, *unused)
        return

    # With no toe, zero alone takes its place: it has no exponent to look up.
    least = 0.5 if route.samples in _CODES else float(_FLOAT32.tiny) / min(power.scale, 1)
    knee = round_up(power.knee or least)
    largest = max(route.high, -route.low, 1) * route.unit
    lowest, highest = (
        _biased_exponent((size * power.scale + power.shift) * margin)
        for size, margin in [(knee, 0.999), (largest, 1.001)]
    )
    polynomial = list(power_fit(power.exponent).numerator)
    degree = len(polynomial) - 1
    polynomial += [0.0] * (_POLYNOMIAL_TERMS - len(polynomial))
    powers_of_two = np.clip(power.exponent * (np.arange(256) - _EXPONENT_BIAS), -126, 120)
    route.add(
        "power",
        *(*planes, *formula, knee, power.slope, is_signed, lowest, highest, degree, *polynomial),
        table=power.gain * 2.0**powers_of_two,
    )


def add_decoding(route: RouteBuilder, encoding: Encoding) -> None:
    """Stored values to linear light."""
    shared = encoding.shared_curve
    if shared and shared.is_linear:
        route.to_unit_scale()
        return
    if not route.is_exact and route.samples in _CODES and shared not in _NAMED_CURVES:
        # A table of every code is exact, and waits for no fit.
        codes = np.arange(_CODES[route.samples]) / route.unit
        for plane, curve in enumerate(encoding.curves):
            route.add("curve_by_code", plane, 1, table=curve.decode(codes))
    elif shared and _has_formula(shared, route):
        add_power(route, _decoding_power(route, shared))
    else:
        _add_each_curve(route, encoding.curves)
    bounds = encoding.decode(np.repeat([[route.low], [route.high]], 3, axis=1))
    route.unit, route.low, route.high = 1.0, float(bounds.min()), float(bounds.max())


def add_encoding(route: RouteBuilder, curve: PowerCurve) -> None:
    """Linear light to stored values."""
    if curve.is_linear:
        return
    gain = 1 + curve.offset if route.is_exact else float(np.float32(1 + curve.offset))
    knee = curve.knee / curve.slope
    slope = curve.slope if knee else 0.0
    add_power(route, Power(1 / curve.exponent, gain=gain, lift=1 - gain, knee=knee, slope=slope))


def _decoding_power(route: RouteBuilder, curve: PowerCurve) -> Power:
    scale = route.reciprocal(route.unit * (1 + curve.offset))
    return Power(
        curve.exponent,
        scale=scale,
        # Makes up for the rounding of the scale, so that full scale gives exactly 1.
        shift=1 - scale * route.unit if curve.offset else 0.0,
        knee=curve.knee * route.unit,
        slope=1 / (curve.slope * route.unit) if curve.knee else 0.0,
    )


def _has_formula(curve: Curve, route: RouteBuilder) -> TypeGuard[PowerCurve]:
    """Whether this kernel can evaluate the curve, and not just interpolate it."""
    if not isinstance(curve, PowerCurve):
        return False
    try:
        return route.is_exact or power_fit(curve.exponent) is not None
    except MactError:
        return False


def _add_each_curve(route: RouteBuilder, curves: tuple[Curve, ...]) -> None:
    if not all(_has_formula(curve, route) for curve in curves):
        route.guard_range(0, 1)
    for plane, curve in enumerate(curves):
        if _has_formula(curve, route):
            add_power(route, _decoding_power(route, curve), (plane, 1))
            continue
        count = len(curve.samples) if isinstance(curve, SampledCurve) else _CODES["uint16"]
        nodes = np.linspace(0, 1, count)
        route.add("curve_by_line", plane, (len(nodes) - 1) / route.unit, table=curve.decode(nodes))


def _biased_exponent(value: float) -> int:
    exponent = math.frexp(value)[1] - 1 + _EXPONENT_BIAS if value > 0 else 0
    return min(max(exponent, 0), 255)
