"""Conversions from or to a table profile: on our stages where it has passed its check."""

from dataclasses import replace
from functools import partial

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.encodings import TableProfile
from mact_cli.color.route import applies_profile
from mact_cli.engine.native.profile_stages import profile_program
from mact_cli.engine.native.route import has_stages
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.kernels.binding import PixelFormat, Program


def native_program(conversion: Conversion, kernel: str, pixels: PixelFormat) -> Program | None:
    """None if the profile's own engine must serve either end."""
    origin, target = conversion.origin, conversion.target
    source = origin.profile if applies_profile(origin, target) else None
    if kernel == "numpy" or conversion.method == "exact" or (source and origin.space):
        return None
    inward = source.input_steps() if source else None
    outward = target.device.output_steps() if target.device else None
    can_read = inward is not None if source else has_stages(origin)
    can_write = outward is not None if target.device else has_stages(target)
    if not (can_read and can_write):
        return None

    inputs, outputs = len(origin.channel_names), len(target.channel_names)
    has_alpha = pixels.channels > 3
    # The kernel has three planes, and one more for alpha or a fourth ink.
    if inputs == outputs == 3:
        formats = pixels, conversion.output_format(pixels.channels)
        return profile_program(conversion, kernel, formats, inward, outward)
    formats = (
        replace(pixels, channels=inputs),
        conversion.output_format(max(outputs, 3)),
    )
    program = profile_program(conversion, kernel, formats, inward, outward)
    if outputs == 1 or has_alpha:
        return Program(partial(_colors_apart, program, formats, outputs), program.loop)
    return program


def _colors_apart(
    program: Program,
    formats: tuple[PixelFormat, PixelFormat],
    outputs: int,
    pixels: Array,
    out: Array,
) -> tuple[int, float]:
    """Run a program that takes no alpha, and that may give more channels than are wanted."""
    given, made = formats
    colors = np.empty((*out.shape[:-1], made.channels), out.dtype)
    tally = program(np.ascontiguousarray(pixels[..., : given.channels]), colors)
    for channel in range(outputs):
        out[..., channel] = colors[..., channel]
    _store(pixels[..., given.channels :] / given.full_scale, out[..., outputs:])
    return tally


def from_device(
    profile: TableProfile, pixel_format: PixelFormat, pixels: Array, out: Array
) -> tuple[int, float]:
    """To XYZ, by the profile's own engine."""
    samples = pixels.reshape(-1, pixels.shape[-1]).astype(np.float32)
    samples /= np.float32(pixel_format.full_scale)
    device = samples[:, 2::-1] if pixel_format.is_bgr else samples[:, : profile.channels]
    is_finite = np.isfinite(device).all(axis=1, keepdims=True)
    device = np.where(is_finite, device, np.float32(0))
    out = out.reshape(-1, out.shape[-1])
    if len(device):
        out[:, :3] = np.where(is_finite, profile.to_xyz(device), np.nan)
    out[:, 3:] = samples[:, profile.channels :]
    if not pixel_format.dtype.startswith("float"):
        return 0, 0.0
    return 0, float(device.max(initial=0)) * pixel_format.full_scale


def to_device(profile: TableProfile, is_bgr: bool, xyz: Array, out: Array) -> tuple[int, float]:
    """From XYZ, by the profile's own engine."""
    xyz, out = xyz.reshape(-1, xyz.shape[-1]), out.reshape(-1, out.shape[-1])
    is_finite = np.isfinite(xyz[:, :3]).all(axis=1, keepdims=True)
    device = np.where(is_finite, profile.from_xyz(xyz[:, :3]), np.nan)
    _store(device[:, ::-1] if is_bgr else device, out[:, : profile.channels])
    _store(xyz[:, 3:], out[:, profile.channels :])
    return 0, 0.0


def _store(values: Array, out: Array) -> None:
    if out.dtype.kind == "u":
        values = np.nan_to_num(values).clip(0, 1) * np.iinfo(out.dtype).max + 0.5
    out[...] = values
