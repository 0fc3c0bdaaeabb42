"""8-bit Lab from sRGB's curve, and back, by the short polynomials of stages_coarse.h."""

import math
from dataclasses import replace

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.curves import SRGB_CURVE
from mact_cli.color.encodings import SRGB
from mact_cli.color.representation import Representation, bridge
from mact_cli.color.spaces.lab import EPSILON, KAPPA
from mact_cli.engine.conversion import CLIP_TOLERANCE, Conversion
from mact_cli.engine.pixel_formats import code_limits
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
