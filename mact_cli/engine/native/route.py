"""The route of `color.route`, as a program for the C core."""

import math
from dataclasses import replace

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.curves import SRGB_CURVE
from mact_cli.color.encodings import SRGB
from mact_cli.color.representation import Representation, bridge
from mact_cli.color.route import passes_through_light
from mact_cli.color.space import Space
from mact_cli.color.spaces.lab import EPSILON, KAPPA
from mact_cli.engine.native.curve_stages import (
    add_decoding,
    add_encoding,
    add_hdr_encoding,
    has_curve_stages,
    is_linear,
    is_steep_at_black,
)
from mact_cli.engine.native.route_builder import RouteBuilder
from mact_cli.engine.native.space_stages import SPACE_STEPS, from_polar, to_lightness, to_polar
from mact_cli.engine.resolve.conversion import CLIP_TOLERANCE, Conversion
from mact_cli.engine.run.pixel_formats import code_limits
from mact_cli.kernels.binding import NativeProgram, PixelFormat, Stage, build_program
from mact_cli.minimax.stored import coarse_fit

_EXPONENT_BIAS = 127
# L* is KAPPA times the light up to here, which is a power of two.
_TOE_END = 8
_AXIS_GAINS = (1, 500 / 116, 200 / 116)


def coarse_program(
    conversion: Conversion, kernel: str, pixels: PixelFormat
) -> NativeProgram | None:
    """None unless it is from integer RGB to uint8 Lab, or from uint8 Lab to uint8 RGB."""
    origin, target = conversion.origin, conversion.target
    if conversion.dtype != "uint8" or conversion.method != "minimax" or conversion.fits:
        return None
    output = conversion.output_format(pixels.channels)
    if target.name == "lab" and _has_srgb_curve(origin) and is_within_white(pixels):
        return _to_lab(conversion, kernel, pixels, output)
    if origin.name == "lab" and _has_srgb_curve(target) and pixels.dtype == "uint8":
        return _from_lab(conversion, kernel, pixels, output)
    return None


def is_within_white(pixels: PixelFormat) -> bool:
    """Whether every RGB sample of this format lies in 0-1."""
    return pixels.dtype.startswith("uint") and pixels.full_scale >= np.iinfo(pixels.dtype).max


def _has_srgb_curve(colors: Representation) -> bool:
    """Among the named encodings only: the error is measured for their primaries."""
    is_rgb = colors.space is None and colors.profile is None
    return is_rgb and colors.encoding.is_named and colors.encoding.shared_curve == SRGB_CURVE


def _to_lab(
    conversion: Conversion, kernel: str, pixels: PixelFormat, output: PixelFormat
) -> NativeProgram:
    # The stage's light is in codes: on the toe it is the sample itself.
    white = pixels.full_scale * SRGB_CURVE.slope
    knee = SRGB_CURVE.knee * pixels.full_scale
    curve = white * _stretched("srgb_decode", pixels.full_scale)
    # The stage adds the toe, and the matrix brings in the constant term.
    curve[1] -= 1
    rows = _matrix(conversion) * (KAPPA / white)
    exponents = np.arange(256) - _EXPONENT_BIAS
    stages = [
        Stage(
            "to_coarse_lab",
            table=116 * np.cbrt(2.0**exponents / KAPPA),
            knee=knee,
            curve=curve[1:],
            row=rows,
            shift=rows.sum(axis=1) * curve[0],
            root=_stretched("cbrt", 1),
            lift=-16,
            toe_end=_TOE_END,
            lowest=_EXPONENT_BIAS + math.log2(_TOE_END),
        )
    ]
    output = replace(output, scale=tuple(np.multiply(output.scale, _AXIS_GAINS).tolist()))
    if conversion.origin.encoding != SRGB:
        low, high = code_limits(output)
        stages.append(Stage("count_clipped", low=low, high=high))
    return build_program(kernel, pixels, output, stages)


def _from_lab(
    conversion: Conversion, kernel: str, pixels: PixelFormat, output: PixelFormat
) -> NativeProgram:
    white = 255 * SRGB_CURVE.slope
    # The stage takes a third of each cube.
    root_white = math.cbrt(3 * white)
    stage = Stage(
        "from_coarse_lab",
        gain=root_white / np.multiply(pixels.scale, [116, 500, -200]),
        lift=root_white * 16 / 116,
        neutral=pixels.offset[1],
        root_knee=root_white * math.cbrt(EPSILON),
        matrix={"row": _matrix(conversion)},
        knee=255 * SRGB_CURVE.knee,
        white=white,
        encoding=255 * _stretched("srgb_encode", math.sqrt(white)),
        low=-CLIP_TOLERANCE * white,
        high=(1 + CLIP_TOLERANCE) * white,
    )
    # It reads codes and writes codes.
    pixels = replace(pixels, scale=(), offset=())
    output = replace(output, scale=(1, 1, 1), offset=(0, 0, 0))
    return build_program(kernel, pixels, output, [stage])


def _matrix(conversion: Conversion) -> Floats:
    matrix = bridge(conversion.origin, conversion.target)
    assert matrix is not None
    return matrix


def _stretched(name: str, unit: float) -> Floats:
    """The coefficients of a stored polynomial, for an argument that has `unit` for each 1."""
    terms = np.array(coarse_fit(name).numerator)
    return np.asarray(terms / float(unit) ** np.arange(len(terms)))


# Bounds on what float32 serves well, in units of full scale. The exact kernel takes the rest.
_LARGEST_LIGHT = 1e9
_LARGEST_SAMPLE = 1e6
_LARGEST_COORDINATE = 1e3
_LARGEST_RETURN = 1.25
_MOST_TURNS = 2
# The square of anything larger is beyond float32.
_LARGEST_SQUARED = 1e18
# Assumed of curves that are not one power.
_STEEPEST_USUAL_POWER = 3


def has_stages(colors: Representation) -> bool:
    """Whether the C core has its space and its curves. If not, NumPy must do the work."""
    if colors.holds_stored_values and not has_curve_stages(colors.encoding):
        return False
    return colors.space is None or _cartesian(colors.space).name in SPACE_STEPS


def formula_program(
    conversion: Conversion, kernel: str, pixel_format: PixelFormat
) -> NativeProgram:
    if coarse := coarse_program(conversion, kernel, pixel_format):
        return coarse
    if pixel_format.dtype == "float64" and _reshapes_samples(conversion):
        pixel_format = replace(pixel_format, keeps_residuals=True)
    output = conversion.output_format(pixel_format.channels)
    exact = _route(conversion, pixel_format, is_exact=True)
    if conversion.method == "exact":
        return build_program("exact", pixel_format, output, exact)
    stages = _route(conversion, pixel_format, is_exact=False)
    return build_program(kernel, pixel_format, output, stages, rescue=exact)


def table_program(
    conversion: Conversion, kernel: str, pixel_format: PixelFormat, lookup: list[Stage]
) -> NativeProgram:
    route = RouteBuilder(is_exact=False, fits={}, undefined_angle=0.0)
    if pixel_format.dtype.startswith("float"):
        largest = float(np.finfo(np.float32).max)
        route.guard_input([-largest] * 3, [largest] * 3, tracks_peak=True)
    route.stages += lookup
    if conversion.clips:
        route.add("clip", tolerance=CLIP_TOLERANCE)
    _count_clipped(route, conversion)
    return build_program(
        kernel, pixel_format, conversion.output_format(pixel_format.channels), route.stages
    )


def _cartesian(space: Space) -> Space:
    return space.cartesian or space


def _route(conversion: Conversion, pixel_format: PixelFormat, is_exact: bool) -> list[Stage]:
    route = start_route(conversion, pixel_format, is_exact)
    # The integer forms were made to hold the colours of sRGB.
    is_srgb = conversion.origin == Representation(encoding=SRGB) and is_within_white(pixel_format)
    continue_route(route, conversion, fits_codes=is_srgb and conversion.target.white == "d65")
    return route.stages


def start_route(conversion: Conversion, pixel_format: PixelFormat, is_exact: bool) -> RouteBuilder:
    """The stages that take in the origin's samples."""
    origin = conversion.origin
    route = RouteBuilder(
        is_exact,
        {} if is_exact else conversion.fits,
        conversion.undefined_angle,
        samples=pixel_format.dtype,
    )
    if origin.space:
        route.samples = None
        _accept_coordinates(route, origin.space, origin.full_turn)
        if origin.space.cartesian:
            from_polar(route, origin)
    else:
        _accept_samples(route, conversion, pixel_format)
    return route


def continue_route(route: RouteBuilder, conversion: Conversion, fits_codes: bool = False) -> None:
    """Add those that lead on to the target. `fits_codes` says that no result will be clipped."""
    origin, target = conversion.origin, conversion.target
    if not _shares_axes(origin, target):
        _cross(route, conversion)
    if target.space and target.space.cartesian and not _wants_first_channel(conversion):
        to_polar(route, target)
    if not fits_codes:
        _count_clipped(route, conversion)


def _count_clipped(route: RouteBuilder, conversion: Conversion) -> None:
    if conversion.is_integer and conversion.target.space:
        low, high = code_limits(conversion.output_format(3))
        route.add("count_clipped", low=low, high=high)


def _wants_first_channel(conversion: Conversion) -> bool:
    """Whether it is the only one of the colour's channels that the output has."""
    first, *others = conversion.target.channel_names
    return first in conversion.channels and set(others).isdisjoint(conversion.channels)


def _reshapes_samples(conversion: Conversion) -> bool:
    origin, target = conversion.origin, conversion.target
    return origin.space is None and bool(target.space) and not passes_through_light(origin, target)


def _shares_axes(origin: Representation, target: Representation) -> bool:
    """True for Lab and LCh under one white, say, where the way through XYZ would only add error."""
    if not (origin.space and target.space) or origin.space.reshapes_rgb:
        return False
    return _cartesian(origin.space) == _cartesian(target.space) and bridge(origin, target) is None


def _accept_coordinates(route: RouteBuilder, space: Space, full_turn: float) -> None:
    limits = [
        _MOST_TURNS * full_turn if channel.is_angular else _LARGEST_COORDINATE * channel.high
        for channel in space.channels
    ]
    is_angle = tuple(channel.is_angular for channel in space.channels)
    route.guard_input([-limit for limit in limits], limits, is_angle)
    route.low, route.high = -_LARGEST_LIGHT, _LARGEST_LIGHT


def _accept_samples(route: RouteBuilder, conversion: Conversion, pixel_format: PixelFormat) -> None:
    route.unit = pixel_format.full_scale
    curve = conversion.origin.encoding.shared_curve
    exponent = curve.exponent if curve else _STEEPEST_USUAL_POWER
    largest = min(_LARGEST_SAMPLE, _LARGEST_LIGHT ** (1 / exponent))
    if conversion.origin.encoding.hdr_curve:
        largest = 1.0
    is_reshaped = conversion.target.space is not None and conversion.target.space.reshapes_rgb
    if is_reshaped:
        # Samples are squared as they are.
        largest = min(largest, _LARGEST_SQUARED / route.unit)
    if pixel_format.dtype.startswith("uint"):
        route.high = np.iinfo(pixel_format.dtype).max / route.unit
        route.guard_range(0, largest)
        return
    route.low = 0.0 if is_reshaped else -1.0
    route.high = largest
    route.guard_input([route.low * route.unit] * 3, [largest * route.unit] * 3, tracks_peak=True)


def _cross(route: RouteBuilder, conversion: Conversion) -> None:
    origin, target = conversion.origin, conversion.target
    if origin.space:
        SPACE_STEPS[_cartesian(origin.space).name].inverse(route, origin)
        # Values that the matrix takes straight to the curve's guard need none of their own.
        is_guarded_later = _guards_curve(conversion) and not origin.holds_stored_values
        if origin.space.name != "xyz" and not conversion.clips and not is_guarded_later:
            route.guard_range(-_LARGEST_RETURN, _LARGEST_RETURN)
    if passes_through_light(origin, target):
        _through_light(route, conversion)
    elif target.space is None:
        route.to_unit_scale()
        _clip(route, conversion)
    if target.space is None:
        return
    name = _cartesian(target.space).name
    if name in ("lab", "luv") and _wants_first_channel(conversion):
        to_lightness(route)
    else:
        SPACE_STEPS[name].forward(route, target)


def _through_light(route: RouteBuilder, conversion: Conversion) -> None:
    if conversion.origin.holds_stored_values:
        add_decoding(route, conversion.origin.encoding)
    if (matrix := bridge(conversion.origin, conversion.target)) is not None:
        route.mix(matrix)
    if not conversion.target.holds_stored_values:
        return
    encoding = conversion.target.encoding
    if encoding.hdr_curve:
        if _guards_curve(conversion):
            route.guard_balance(allows_negative=True)
        add_hdr_encoding(route, encoding, conversion.clips)
        return
    _clip(route, conversion)
    if _guards_curve(conversion):
        route.guard_range(-_LARGEST_RETURN, _LARGEST_RETURN)
        if is_steep_at_black(encoding):
            route.guard_balance(allows_negative=True)
    add_encoding(route, encoding)


def _guards_curve(conversion: Conversion) -> bool:
    """A curve magnifies what a matrix leaves of a weak channel beside a strong one."""
    if conversion.clips or not conversion.target.holds_stored_values:
        return False
    if is_linear(conversion.target.encoding):
        return False
    return bridge(conversion.origin, conversion.target) is not None


def _clip(route: RouteBuilder, conversion: Conversion) -> None:
    if conversion.clips:
        route.add("clip", tolerance=CLIP_TOLERANCE)
        route.low, route.high = 0.0, 1.0
