"""A conversion from or to a profile's tables, as one program for the C core."""

from dataclasses import replace

import numpy as np

from mact_cli.color.profile_steps import FixedStep, ProfileSteps
from mact_cli.color.route import CONNECTION
from mact_cli.engine.conversion import Conversion
from mact_cli.engine.native.profile_stages import add_steps, guard_connection
from mact_cli.engine.native.route import continue_route, start_route
from mact_cli.engine.native.route_builder import RouteBuilder
from mact_cli.kernels.binding import NativeProgram, PixelFormat, Stage, build_program


def profile_program(
    conversion: Conversion,
    kernel: str,
    formats: tuple[PixelFormat, PixelFormat],
    inward: ProfileSteps | None,
    outward: ProfileSteps | None,
) -> NativeProgram:
    """`inward` takes the origin's place, and `outward` the target's. A fourth ink is as alpha."""
    between = conversion
    if inward:
        between = replace(between, origin=CONNECTION)
    if outward:
        between = replace(between, target=CONNECTION, dtype="float32")

    def stages(is_exact: bool) -> list[Stage]:
        if inward:
            route = _from_device(conversion, formats[0], inward, is_exact)
        else:
            route = start_route(between, formats[0], is_exact)
        continue_route(route, between)
        if outward:
            add_steps(route, outward)
        if is_exact and len(conversion.target.channel_names) == 4:
            route.add("spoil_fourth_ink", full_scale=1)
        return route.stages

    return build_program(kernel, *formats, stages(is_exact=False), rescue=stages(is_exact=True))


def _from_device(
    conversion: Conversion, pixels: PixelFormat, steps: ProfileSteps, is_exact: bool
) -> RouteBuilder:
    fits = {} if is_exact else conversion.fits
    route = RouteBuilder(is_exact, fits, conversion.undefined_angle, unit=pixels.full_scale)
    if pixels.dtype.startswith("float"):
        largest = float(np.finfo(np.float32).max)
        route.guard_input([-largest] * 3, [largest] * 3, tracks_peak=True)
        if len(conversion.origin.channel_names) == 4:
            route.add("guard_fourth_ink", full_scale=pixels.full_scale)
    elif steps[0] is FixedStep.ROUND and pixels.full_scale in (255, 65535):
        # These samples are 16-bit codes already.
        steps = steps[1:]
    add_steps(route, steps)
    guard_connection(route)
    return route
