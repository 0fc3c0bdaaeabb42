"""Runs a conversion on arrays of any layout, in pieces, on threads."""

import sys
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.representation import Representation
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.resolve.request import TABLE_METHODS
from mact_cli.engine.run import buffers
from mact_cli.engine.run.gaps import convert_masked
from mact_cli.engine.run.pixel_formats import input_format
from mact_cli.engine.run.programs import program_for
from mact_cli.kernels.binding import NativeProgram, Program, kernel_name
from mact_cli.notices import warn
from mact_cli.parallel import map_on_threads

if TYPE_CHECKING:
    from mact_cli.engine.run.lookup import TableRoute

# Fewer pixels than this do not repay waking a thread.
_SMALL = 1 << 17
# A piece that must be copied first should stay in cache; any other just needs to end soon.
_COPIED_PIECE = 1 << 16
_LARGEST_PIECE = 1 << 20
# Overshoot from resampling stays well below this; 8-bit codes held as floats do not.
_SUSPECT_PEAK = 2.0
# The CIELAB of real colours stays below this.
_LAB_PEAK = 150.0

OVERRANGE = "float samples reach"
LAB_ADVICE = '; if they are CIELAB, say source="lab"'


class Outcome(NamedTuple):
    pixels: Array
    # Pixels that lay outside the gamut of an integer output.
    clipped: int
    # The largest float RGB sample, over full scale. Only a value above 1 is reliable.
    peak: float


class _Prepared(NamedTuple):
    """What one kind of input needs."""

    program: Program
    dtype: np.dtype[Any]
    full_scale: float
    out_channels: int

    def reads_in_place(self, pixels: Array) -> bool:
        return pixels.dtype == self.dtype and self.writes_in_place(pixels)

    def writes_in_place(self, out: Array) -> bool:
        is_native = isinstance(self.program, NativeProgram)
        return out.flags.c_contiguous or (is_native and buffers.has_plain_rows(out))


class ArrayConverter:
    """Thread-safe and picklable."""

    def __init__(self, conversion: Conversion) -> None:
        self.conversion = conversion
        self.kernel = kernel_name()
        self._dtype = np.dtype(conversion.dtype)
        self._prepared: dict[tuple[np.dtype[Any], int], _Prepared] = {}
        self._expected: set[tuple[np.dtype[Any], int]] = set()
        self._table = _table_route(conversion) if conversion.method in TABLE_METHODS else None
        # The kernel swaps red and blue for nothing, where picking them would take a copy.
        self._has_bgr_bands = conversion.has_bgr_bands

    def __reduce__(self) -> tuple[Any, ...]:
        # Planned anew on arrival, where the CPU may differ.
        return type(self), (self.conversion,)

    def __call__(self, pixels: Any, out: Array | None = None) -> Array:
        # Asking for `np.ma` would import it.
        masked = sys.modules.get("numpy.ma")
        if masked and isinstance(pixels, masked.MaskedArray):
            return self._convert_masked(pixels, out)
        outcome = self.run(pixels, out)
        if outcome.peak > _SUSPECT_PEAK:
            may_be_lab = self.conversion.origin == Representation() and outcome.peak < _LAB_PEAK
            mention_overrange(self.conversion, outcome.peak, LAB_ADVICE if may_be_lab else "")
        return outcome.pixels

    def _convert_masked(self, pixels: Array, out: Array | None) -> Array:
        axis = self.conversion.channel_axis
        if axis == -1:
            return convert_masked(partial(self, out=out), pixels)
        buffers.check_axis(pixels.shape, axis)

        def convert(samples: Array) -> Array:
            return np.moveaxis(self(np.moveaxis(samples, -1, axis), out), axis, -1)

        return np.moveaxis(convert_masked(convert, np.moveaxis(pixels, axis, -1)), -1, axis)

    def expect(self, dtype: np.dtype[Any], bands: int) -> None:
        """Plan for such blocks now, and fail if they cannot be converted."""
        if (dtype, bands) not in self._expected:
            self.run(np.empty((0, bands), dtype))
            self._expected.add((dtype, bands))

    def run(self, pixels: Any, out: Array | None = None) -> Outcome:
        """Convert without a word: the outcome tells what the caller may want to report."""
        pixels = buffers.as_pixels(pixels)
        bands, gaps = self.conversion.bands, self.conversion.gaps
        if bands is None or self._has_bgr_bands:
            return self._run_picked(pixels, out)
        if gaps is None:
            return self._run_picked(bands.pick(pixels), out)
        found = gaps.find(pixels, bands)
        outcome = self._run_picked(gaps.cleared(bands.pick(pixels), found), out)
        gaps.mark(outcome.pixels, found, self.conversion.has_alpha)
        return outcome

    def _run_picked(self, pixels: Array, out: Array | None) -> Outcome:
        axis = self.conversion.channel_axis
        prepared = self._prepared_for(pixels, axis)
        shape = list(pixels.shape)
        shape[axis] = prepared.out_channels
        if out is None:
            out = np.empty(shape, self._dtype)
        else:
            buffers.check_out(out, tuple(shape), self._dtype)
            if np.may_share_memory(pixels, out):
                pixels = pixels.copy()

        count = out.size // prepared.out_channels
        is_plain = axis == -1 and pixels.dtype == prepared.dtype and pixels.flags.c_contiguous
        if is_plain and out.flags.c_contiguous and count <= _SMALL:
            clipped, peak = prepared.program(pixels, out)
        else:
            views = buffers.channels_last(pixels, axis), buffers.channels_last(out, axis)
            clipped, peak = self._run_in_pieces(prepared, *buffers.merged(*views), count)
        return Outcome(out, clipped, peak / prepared.full_scale)

    def _run_in_pieces(
        self, prepared: _Prepared, pixels: Array, out: Array, count: int
    ) -> tuple[int, float]:
        threads = self.conversion.threads
        most = _COPIED_PIECE
        if prepared.reads_in_place(pixels) and prepared.writes_in_place(out):
            most = min(max(count // (4 * threads), _COPIED_PIECE), _LARGEST_PIECE)
            most = _SMALL if count <= _SMALL else most
        if count <= most:
            return _run_piece(prepared, (pixels, out))
        parts = list(buffers.pieces(pixels, out, most))
        tallies = map_on_threads(partial(_run_piece, prepared), parts, threads)
        return sum(tally[0] for tally in tallies), max(tally[1] for tally in tallies)

    def _prepared_for(self, pixels: Array, axis: int) -> _Prepared:
        if axis != -1:
            buffers.check_axis(pixels.shape, axis)
        count = pixels.shape[axis] if pixels.ndim else 0
        if known := self._prepared.get((pixels.dtype, count)):
            return known
        conversion, origin = self.conversion, self.conversion.origin
        buffers.check_shape(pixels.shape, origin, axis)
        is_bgr = conversion.is_bgr or self._has_bgr_bands
        pixel_format = input_format(origin, pixels.dtype, count, is_bgr, conversion.max_value)
        all_channels = pixel_format.channels - 3 + len(conversion.target.channel_names)
        prepared = self._prepared[pixels.dtype, count] = _Prepared(
            program_for(conversion, self.kernel, pixel_format, self._table),
            np.dtype(pixel_format.dtype),
            pixel_format.full_scale,
            len(conversion.channels) or all_channels,
        )
        return prepared


def mention_overrange(conversion: Conversion, peak: float, advice: str = "") -> None:
    """Warn if float samples look like integer codes."""
    if peak <= _SUSPECT_PEAK or conversion.max_value is not None:
        return
    likely = 255 if peak <= 255 else 65535
    warn(
        f"{OVERRANGE} {peak:g}, but 1 is white; if they run to {likely}, "
        f"give --max-value {likely} (max_value={likely}), and if they are HDR, --max-value 1"
        f"{advice}"
    )


def _table_route(conversion: Conversion) -> "TableRoute":
    from mact_cli.engine.run.lookup import TableRoute

    return TableRoute(conversion)


def _run_piece(prepared: _Prepared, piece: tuple[Array, Array]) -> tuple[int, float]:
    pixels, out = map(buffers.as_rows, piece)
    if not prepared.reads_in_place(pixels):
        pixels = np.ascontiguousarray(pixels, prepared.dtype)
    if prepared.writes_in_place(out):
        return prepared.program(pixels, out)
    result = np.empty(out.shape, out.dtype)
    tally = prepared.program(pixels, result)
    out[...] = result
    return tally
