"""Which route a conversion takes: a table, a profile, the C core's stages, or NumPy."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.encodings import TableProfile
from mact_cli.color.representation import Representation
from mact_cli.color.route import PROFILE_OUTPUT, applies_profile
from mact_cli.engine.conversion import Conversion
from mact_cli.engine.native.route import formula_program, has_stages, table_program
from mact_cli.engine.numpy_route import numpy_program
from mact_cli.kernels.binding import PixelFormat, Program

if TYPE_CHECKING:
    from mact_cli.engine.lookup import TableRoute


def program_for(
    conversion: Conversion, kernel: str, pixels: PixelFormat, table: "TableRoute | None" = None
) -> Program:
    origin, target = conversion.origin, conversion.target
    if table and table.output != target:
        to_floats = replace(conversion, target=table.output, dtype="float32", is_bgr=False)
        first = program_for(to_floats, kernel, pixels, table)
        return _joined(first, _onward(conversion, kernel, pixels, table.output))
    if table and kernel == "numpy":
        return numpy_program(conversion, pixels, table.apply)
    if table:
        return table_program(
            conversion, kernel, pixels, table.stages(pixels.full_scale, pixels.dtype)
        )
    if origin.profile and applies_profile(origin, target):
        first = Program(partial(_through_profile, origin.profile, pixels), "profile")
        return _joined(first, _onward(conversion, kernel, pixels, PROFILE_OUTPUT))
    if kernel == "numpy" or not (has_stages(origin) and has_stages(target)):
        return numpy_program(conversion, pixels)
    return formula_program(conversion, kernel, pixels)


def _onward(
    conversion: Conversion, kernel: str, pixels: PixelFormat, halfway: Representation
) -> Program:
    """The rest of the way, by formula, from floats."""
    method = "exact" if conversion.method == "exact" else "minimax"
    rest = replace(conversion, origin=halfway, method=method, lut=None, lut_output=None)
    return program_for(rest, kernel, PixelFormat(channels=pixels.channels))


def _joined(first: Program, second: Program) -> Program:
    def run(pixels: Array, out: Array) -> tuple[int, float]:
        halfway = np.empty(out.shape, np.float32)
        _, peak = first(pixels, halfway)
        clipped, _ = second(halfway, out)
        return clipped, peak

    return Program(run, f"{first.loop}, then {second.loop}")


def _through_profile(
    profile: TableProfile, pixel_format: PixelFormat, pixels: Array, out: Array
) -> tuple[int, float]:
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
