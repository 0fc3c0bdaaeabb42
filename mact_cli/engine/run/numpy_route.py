"""A plan run by NumPy alone, for installs without the C core."""

from collections.abc import Callable
from functools import partial

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color.representation import Representation
from mact_cli.color.route import passes_through_light, transform
from mact_cli.engine.native.rounding import largest_angle
from mact_cli.engine.resolve.conversion import CLIP_TOLERANCE, Conversion
from mact_cli.engine.resolve.fits import elementary_functions
from mact_cli.engine.run.pixel_formats import code_limits
from mact_cli.kernels.binding import PixelFormat, Program

# Keeps the temporaries in cache.
_STEP = 1 << 14


def numpy_program(
    conversion: Conversion,
    pixel_format: PixelFormat,
    lookup: Callable[[Floats], Floats] | None = None,
) -> Program:
    formula = lookup or partial(
        transform,
        origin=conversion.origin,
        target=conversion.target,
        functions=elementary_functions(conversion.fits),
        undefined=conversion.undefined_angle,
    )
    output = conversion.output_format(pixel_format.channels)
    if output.scale:
        limits = np.array(code_limits(output))
    else:
        limits = _gamut_limits(conversion, is_encoded=lookup is None)

    def run(pixels: Array, out: Array) -> tuple[int, float]:
        pixels, out = (
            pixels.reshape(-1, pixel_format.channels),
            out.reshape(-1, output.channels),
        )
        clipped, peak = 0, 0.0
        for start in range(0, len(pixels), _STEP):
            part, result = pixels[start : start + _STEP], out[start : start + _STEP]
            colors = part[:, 2::-1] if pixel_format.is_bgr else part[:, :3]
            colors = colors.astype(np.float64)
            if pixel_format.scale:
                colors = (colors - pixel_format.offset) / pixel_format.scale
            is_finite = np.isfinite(colors).all(axis=1)
            if conversion.origin.space is None:
                if pixel_format.dtype.startswith("float"):
                    peak = max(peak, float(colors[is_finite].max(initial=0)))
                colors /= pixel_format.full_scale
            if lookup:
                colors[~is_finite] = 0
            colors = formula(colors)
            if lookup:
                colors[~is_finite] = np.nan
            if conversion.is_integer:
                clipped += int(((colors < limits[0]) | (colors > limits[1])).any(axis=1).sum())
            _limit_angles(conversion.target, colors)
            alpha = part[:, 3:].astype(np.float64) / pixel_format.full_scale
            _store(output, colors, alpha if alpha.size else np.ones((len(part), 1)), result)
        return clipped, peak

    return Program(run, "numpy")


def _gamut_limits(conversion: Conversion, is_encoded: bool) -> Floats:
    """The stored values beyond which a pixel counts as clipped."""
    limits = np.array([[-CLIP_TOLERANCE] * 3, [1 + CLIP_TOLERANCE] * 3])
    if is_encoded and passes_through_light(conversion.origin, conversion.target):
        encoding = conversion.target.encoding
        limits[1] *= encoding.peak
        return encoding.encode(limits)
    return limits


def _limit_angles(target: Representation, colors: Floats) -> None:
    for index, channel in enumerate(target.space.channels if target.space else ()):
        if channel.is_angular:
            angle = colors[:, index]
            end = target.full_turn / (1 if channel.kind == "hue" else 4)
            np.minimum(angle, largest_angle(channel, target), out=angle, where=angle <= end)


def _store(output: PixelFormat, colors: Floats, alpha: Floats, out: Array) -> None:
    if output.hue_end:
        plane, end = output.hue_end
        colors[colors[:, plane] >= end, plane] = 0
    values = np.concatenate([colors, alpha], axis=1)
    if out.dtype.kind == "u":
        top = np.iinfo(out.dtype).max
        scale, offset = output.scale or (top,) * 3, output.offset or (0,) * 3
        with np.errstate(over="ignore"):
            values = (np.nan_to_num(values) * (*scale, top) + (*offset, 0)).clip(0, top) + 0.5
    with np.errstate(over="ignore"):
        out[...] = values[:, output.planes]
