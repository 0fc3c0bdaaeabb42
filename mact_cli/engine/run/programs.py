"""Which route a conversion takes: a table, a profile, the C core's stages, or NumPy."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.representation import Representation
from mact_cli.color.route import PROFILE_OUTPUT, applies_profile
from mact_cli.engine.native.route import formula_program, has_stages, table_program
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.run.numpy_route import numpy_program
from mact_cli.engine.run.pixel_formats import ALPHA_NAME
from mact_cli.kernels.binding import PixelFormat, Program

if TYPE_CHECKING:
    from mact_cli.engine.run.lookup import TableRoute


def program_for(
    conversion: Conversion, kernel: str, pixels: PixelFormat, table: "TableRoute | None" = None
) -> Program:
    origin, target = conversion.origin, conversion.target
    if conversion.channels and (target.device or len(origin.channel_names) != 3):
        return _picked_afterwards(conversion, kernel, pixels, table)
    if table and table.output != target:
        to_floats = replace(
            conversion, target=table.output, dtype="float32", is_bgr=False, channels=()
        )
        first = program_for(to_floats, kernel, pixels, table)
        return _joined(first, _onward(conversion, kernel, pixels, table.output), pixels)
    if table and kernel == "numpy":
        return numpy_program(conversion, pixels, table.apply)
    if table:
        return table_program(
            conversion, kernel, pixels, table.stages(pixels.full_scale, pixels.dtype)
        )
    if target.device or applies_profile(origin, target):
        return _with_profiles(conversion, kernel, pixels)
    if kernel == "numpy" or not (has_stages(origin) and has_stages(target)):
        return numpy_program(conversion, pixels)
    return formula_program(conversion, kernel, pixels)


def _picked_afterwards(
    conversion: Conversion, kernel: str, pixels: PixelFormat, table: "TableRoute | None"
) -> Program:
    """For a profile's channels, which need not be the kernel's three planes."""
    whole = program_for(replace(conversion, channels=(), is_bgr=False), kernel, pixels, table)
    names = conversion.target.channel_names
    places = [(*names, ALPHA_NAME).index(name) for name in conversion.channels]
    count = len(names) + pixels.channels - 3

    def run(samples: Array, out: Array) -> tuple[int, float]:
        result = np.empty((*out.shape[:-1], count), out.dtype)
        tally = whole(samples, result)
        opaque = np.iinfo(out.dtype).max if conversion.is_integer else 1
        for channel, place in enumerate(places):
            out[..., channel] = result[..., place] if place < count else opaque
        return tally

    return Program(run, whole.loop)


def _with_profiles(conversion: Conversion, kernel: str, pixels: PixelFormat) -> Program:
    """One native program if it can be, else two that meet in XYZ."""
    from mact_cli.engine.run.profile_programs import from_device, native_program, to_device

    if native := native_program(conversion, kernel, pixels):
        return native
    origin, target = conversion.origin, conversion.target
    if origin.profile and target.device is None:
        first = Program(partial(from_device, origin.profile, pixels), "profile")
        return _joined(first, _onward(conversion, kernel, pixels, PROFILE_OUTPUT), pixels)
    assert target.device
    to_xyz = replace(conversion, target=PROFILE_OUTPUT, dtype="float32")
    is_bgr = conversion.output_format(pixels.channels).is_bgr
    second = Program(partial(to_device, target.device, is_bgr), "profile")
    return _joined(program_for(to_xyz, kernel, pixels), second, pixels)


def _onward(
    conversion: Conversion, kernel: str, pixels: PixelFormat, halfway: Representation
) -> Program:
    """The rest of the way, by formula, from floats."""
    method = "exact" if conversion.method == "exact" else "minimax"
    rest = replace(conversion, origin=halfway, method=method, lut=None, lut_output=None)
    return program_for(rest, kernel, PixelFormat(channels=pixels.channels))


def _joined(first: Program, second: Program, pixel_format: PixelFormat) -> Program:
    def run(pixels: Array, out: Array) -> tuple[int, float]:
        halfway = np.empty((*out.shape[:-1], pixel_format.channels), np.float32)
        _, peak = first(pixels, halfway)
        clipped, _ = second(halfway, out)
        return clipped, peak

    return Program(run, f"{first.loop}, then {second.loop}")
