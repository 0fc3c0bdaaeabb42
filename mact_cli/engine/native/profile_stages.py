"""A conversion from or to a profile's tables, as kernel stages."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.profile_steps import Affine, CurveSet, FixedStep, InkGrid, ProfileSteps, RootMix
from mact_cli.color.representation import Representation
from mact_cli.color.route import CONNECTION
from mact_cli.color.spaces.lab import LAB
from mact_cli.engine.native.route import continue_route, start_route
from mact_cli.engine.native.route_builder import RouteBuilder, aligned_zeros
from mact_cli.engine.native.space_stages import SPACE_STEPS
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.kernels.binding import NativeProgram, PixelFormat, Stage, build_program, kernel_name

_MOST_INKS = 4
# In codes. Near black, fixed-point interpolation errs by a tenth of this.
_TIE_WIDTH = 0.01
# Stands for any size in what a route knows of its values.
_UNBOUNDED = 1e9
# Relative XYZ lies within these bounds, but for HDR and odd tables. They keep a cube root's table
# in one register, even after a chromatic adaptation.
_DARKEST, _LIGHTEST = -0.25, 1.4


def add_steps(route: RouteBuilder, steps: ProfileSteps) -> None:
    """The planes hold `route.unit` for each 1. A fourth ink is loaded in 0-1 already."""
    for step in steps:
        if isinstance(step, CurveSet):
            _add_curves(route, step)
        elif isinstance(step, InkGrid):
            _add_grid(route, step)
        elif isinstance(step, Affine):
            route.add("affine", row=step.matrix / route.unit, offset=step.offset)
        elif isinstance(step, RootMix):
            route.to_unit_scale()
            route.add("root_mix", weight=step.weights, per_knee=1 / step.knee)
        elif step is FixedStep.ROUND:
            route.to_unit_scale()
            route.add("round_to_codes", largest_code=65535, ramp_width=_TIE_WIDTH)
        elif step is FixedStep.FROM_LAB:
            SPACE_STEPS["lab"].inverse(route, Representation(LAB))
        else:
            guard_connection(route)
            SPACE_STEPS["lab"].forward(route, Representation(LAB))
        route.unit, route.low, route.high = 1.0, -_UNBOUNDED, _UNBOUNDED


def guard_connection(route: RouteBuilder) -> None:
    route.guard_range(_DARKEST, _LIGHTEST)


def run_steps(steps: ProfileSteps, values: Array) -> Array:
    """On the kernel in use, for rows of three or four values. Each result has four."""
    fast = RouteBuilder(False, {}, 0.0, low=-_UNBOUNDED, high=_UNBOUNDED)
    exact = RouteBuilder(True, {}, 0.0)
    add_steps(fast, steps)
    add_steps(exact, steps)
    pixels = np.zeros((len(values), _MOST_INKS), np.float32)
    pixels[:, : values.shape[1]] = values
    out, layout = np.empty_like(pixels), PixelFormat(channels=_MOST_INKS)
    build_program(kernel_name(), layout, layout, fast.stages, rescue=exact.stages)(pixels, out)
    return out


def _scales(route: RouteBuilder) -> list[float]:
    return [route.reciprocal(route.unit)] * 3 + [1.0]


def _padded(numbers: Sequence[float]) -> list[float]:
    return [*numbers, *[0] * (_MOST_INKS - len(numbers))]


def _add_curves(route: RouteBuilder, step: CurveSet) -> None:
    sizes = np.array([len(curve.samples) for curve in step.curves])
    route.add(
        "profile_curves",
        # A quad is read at each entry but a curve's last.
        table=np.concatenate([*(curve.samples for curve in step.curves), np.zeros(2)]),
        count=len(sizes),
        scale=_scales(route),
        start=_padded(list(np.cumsum(sizes) - sizes)),
        last=_padded(list(sizes - 1)),
        is_rooted=_padded([curve.is_rooted for curve in step.curves]),
    )


def _add_grid(route: RouteBuilder, grid: InkGrid) -> None:
    *nodes, outputs = grid.values.shape
    quads = aligned_zeros((*nodes, 4))
    quads[..., :outputs] = grid.values
    form = "four_inks" if len(nodes) == 4 else "trilinear" if grid.is_trilinear else "tetrahedral"
    route.add(
        f"profile_{form}",
        table=quads,
        scale=_scales(route),
        last=_padded([count - 1 for count in nodes]),
        step=_padded([stride // quads.itemsize for stride in quads.strides[:-1]]),
        outputs=outputs,
    )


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
