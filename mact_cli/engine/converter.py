"""The Converter: plans once, then runs arrays of any layout through a kernel."""

import warnings
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.encodings import TableProfile
from mact_cli.color.representation import Representation
from mact_cli.color.route import PROFILE_OUTPUT, applies_profile
from mact_cli.engine import buffers
from mact_cli.engine.conversion import Conversion
from mact_cli.engine.fits import choose_fits, degree_label
from mact_cli.engine.native.route import formula_program, has_stages, table_program
from mact_cli.engine.numpy_route import numpy_program
from mact_cli.engine.request import TABLE_METHODS, Options
from mact_cli.errors import MactWarning
from mact_cli.kernels.binding import PixelFormat, Program, kernel_name
from mact_cli.parallel import map_on_threads

if TYPE_CHECKING:
    from mact_cli.engine.lookup import TableRoute

# Fewer pixels than this do not repay waking a thread.
_SMALL = 1 << 17
# A piece that must be copied first should stay in cache; any other just needs to end soon.
_COPIED_PIECE = 1 << 16
_LARGEST_PIECE = 1 << 20
# Overshoot from resampling stays well below this; 8-bit codes held as floats do not.
_SUSPECT_PEAK = 2.0


class Outcome(NamedTuple):
    pixels: Array
    # Pixels that lay outside the gamut of an integer output.
    clipped: int
    # The largest float RGB sample, over full scale. Only a value above 1 is reliable.
    peak: float


class _Runner(NamedTuple):
    """What one kind of input needs."""

    program: Program
    dtype: np.dtype[Any]
    full_scale: float
    out_channels: int


class Converter:
    """Thread-safe and picklable."""

    def __init__(self, options: Options) -> None:
        self._prepare(options.origin, options.target, options)

    @classmethod
    def between(cls, origin: Representation, target: Representation, options: Options) -> Self:
        """For any two representations, whatever `options` says of source and target."""
        converter = cls.__new__(cls)
        converter._prepare(origin, target, options)
        return converter

    def _prepare(self, origin: Representation, target: Representation, options: Options) -> None:
        self.options, self.origin, self.target = options, origin, target
        self.kernel = kernel_name()
        self._threads = options.thread_count
        self._dtype = np.dtype(options.dtype)
        self._runners: dict[tuple[np.dtype[Any], tuple[int, ...]], _Runner] = {}
        self._table = _table_route(options) if options.method in TABLE_METHODS else None
        self._plan = Conversion(options, origin, target, choose_fits(options, target))

    def __reduce__(self) -> tuple[Any, ...]:
        # Planned anew on arrival, where the CPU may differ.
        return self.between, (self.origin, self.target, self.options)

    @property
    def degree_label(self) -> str:
        """As `--degree` spells it, "tuned", or empty for a method that has no degree."""
        return degree_label(self._plan.fits) if self.options.method == "minimax" else ""

    def __call__(self, pixels: Any, out: Array | None = None) -> Array:
        outcome = self.run(pixels, out)
        if warning := self.overrange_warning(outcome.peak):
            warnings.warn(warning, MactWarning, stacklevel=2)
        return outcome.pixels

    def overrange_warning(self, peak: float) -> str | None:
        if peak <= _SUSPECT_PEAK or self.options.max_value is not None:
            return None
        likely = 255 if peak <= 255 else 65535
        return (
            f"float samples reach {peak:g}, but 1 is white; if they run to {likely}, "
            f"give --max-value {likely} (max_value={likely}), and if they are HDR, --max-value 1"
        )

    def run(self, pixels: Any, out: Array | None = None) -> Outcome:
        """Convert without a word: the outcome tells what the caller may want to report."""
        pixels = buffers.as_pixels(pixels)
        runner = self._runners.get((pixels.dtype, pixels.shape[-1:])) or self._runner_for(pixels)
        shape = (*pixels.shape[:-1], runner.out_channels)
        if out is None:
            out = np.empty(shape, self._dtype)
        else:
            buffers.check_out(out, shape, self._dtype)
            if np.may_share_memory(pixels, out):
                pixels = pixels.copy()

        count = out.size // runner.out_channels
        is_plain = pixels.dtype == runner.dtype and pixels.flags.c_contiguous
        is_plain = is_plain and out.flags.c_contiguous
        if is_plain and count <= _SMALL:
            clipped, peak = runner.program(pixels, out)
        else:
            share = min(max(count // (4 * self._threads), _COPIED_PIECE), _LARGEST_PIECE)
            parts = list(buffers.pieces(pixels, out, share if is_plain else _COPIED_PIECE))
            tallies = map_on_threads(partial(_run_piece, runner), parts, self._threads)
            clipped, peak = sum(tally[0] for tally in tallies), max(tally[1] for tally in tallies)
        return Outcome(out, clipped, peak / runner.full_scale)

    def _runner_for(self, pixels: Array) -> _Runner:
        buffers.check_shape(pixels.shape, self.origin)
        layout = PixelFormat(
            buffers.kernel_type(pixels.dtype),
            3 + pixels.shape[-1] - len(self.origin.channel_names),
            self.options.order == "bgr" and self.origin.channel_names == tuple("RGB"),
            buffers.full_scale(pixels.dtype, self.origin, self.options.max_value),
        )
        program = self._program(self._plan, layout)
        runner = _Runner(program, np.dtype(layout.dtype), layout.full_scale, layout.channels)
        self._runners[pixels.dtype, pixels.shape[-1:]] = runner
        return runner

    def _program(self, plan: Conversion, layout: PixelFormat) -> Program:
        if self._table and self.kernel == "numpy":
            return numpy_program(plan, layout, self._table.apply)
        if self._table:
            return table_program(plan, self.kernel, layout, self._table.stages(layout.full_scale))
        if (profile := plan.origin.profile) and applies_profile(plan.origin, plan.target):
            rest = self._program(
                replace(plan, origin=PROFILE_OUTPUT), PixelFormat(channels=layout.channels)
            )
            return partial(_through_profile, profile, layout, rest)
        if self.kernel == "numpy" or not (has_stages(plan.origin) and has_stages(plan.target)):
            return numpy_program(plan, layout)
        return formula_program(plan, self.kernel, layout)


def _table_route(options: Options) -> "TableRoute":
    from mact_cli.engine.lookup import TableRoute

    return TableRoute(options)


def _run_piece(runner: _Runner, piece: tuple[Array, Array]) -> tuple[int, float]:
    pixels, out = np.ascontiguousarray(piece[0], runner.dtype), piece[1]
    if out.flags.c_contiguous:
        return runner.program(pixels, out)
    result = np.empty(out.shape, out.dtype)
    tally = runner.program(pixels, result)
    out[...] = result
    return tally


def _through_profile(
    profile: TableProfile, layout: PixelFormat, rest: Program, pixels: Array, out: Array
) -> tuple[int, float]:
    samples = pixels.reshape(-1, pixels.shape[-1]).astype(np.float32) / np.float32(
        layout.full_scale
    )
    device = samples[:, 2::-1] if layout.is_bgr else samples[:, : profile.channels]
    is_finite = np.isfinite(device).all(axis=1, keepdims=True)
    device = np.where(is_finite, device, np.float32(0))
    xyz = np.where(is_finite, profile.to_xyz(device) if len(device) else device[:, :3], np.nan)
    clipped, _ = rest(np.hstack([xyz, samples[:, profile.channels :]], dtype=np.float32), out)
    is_float = layout.dtype.startswith("float")
    return clipped, float(device.max(initial=0)) * layout.full_scale if is_float else 0.0
