"""Runs a conversion on arrays of any layout, in pieces, on threads."""

import sys
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mact_cli.arrays import Array
from mact_cli.engine import buffers
from mact_cli.engine.conversion import Conversion
from mact_cli.engine.gaps import convert_masked
from mact_cli.engine.programs import program_for
from mact_cli.engine.request import TABLE_METHODS
from mact_cli.kernels.binding import PixelFormat, Program, kernel_name
from mact_cli.notices import warn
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


class _Prepared(NamedTuple):
    """What one kind of input needs."""

    program: Program
    dtype: np.dtype[Any]
    full_scale: float
    out_channels: int


class ArrayConverter:
    """Thread-safe and picklable."""

    def __init__(self, conversion: Conversion) -> None:
        self.conversion = conversion
        self.kernel = kernel_name()
        self._dtype = np.dtype(conversion.dtype)
        self._prepared: dict[tuple[np.dtype[Any], tuple[int, ...]], _Prepared] = {}
        self._table = _table_route(conversion) if conversion.method in TABLE_METHODS else None

    def __reduce__(self) -> tuple[Any, ...]:
        # Planned anew on arrival, where the CPU may differ.
        return type(self), (self.conversion,)

    def __call__(self, pixels: Any, out: Array | None = None) -> Array:
        # Asking for `np.ma` would import it.
        masked = sys.modules.get("numpy.ma")
        if masked and isinstance(pixels, masked.MaskedArray):
            return convert_masked(partial(self, out=out), pixels)
        outcome = self.run(pixels, out)
        mention_overrange(self.conversion, outcome.peak)
        return outcome.pixels

    def run(self, pixels: Any, out: Array | None = None) -> Outcome:
        """Convert without a word: the outcome tells what the caller may want to report."""
        pixels = buffers.as_pixels(pixels)
        bands, gaps = self.conversion.bands, self.conversion.gaps
        if bands is None or gaps is None:
            return self._run_picked(bands.pick(pixels) if bands else pixels, out)
        found = gaps.find(pixels, bands)
        outcome = self._run_picked(gaps.cleared(bands.pick(pixels), found), out)
        gaps.mark(outcome.pixels, found, self.conversion.has_alpha)
        return outcome

    def _run_picked(self, pixels: Array, out: Array | None) -> Outcome:
        prepared = self._prepared.get((pixels.dtype, pixels.shape[-1:])) or self._prepare(pixels)
        shape = (*pixels.shape[:-1], prepared.out_channels)
        if out is None:
            out = np.empty(shape, self._dtype)
        else:
            buffers.check_out(out, shape, self._dtype)
            if np.may_share_memory(pixels, out):
                pixels = pixels.copy()

        count = out.size // prepared.out_channels
        is_plain = pixels.dtype == prepared.dtype and pixels.flags.c_contiguous
        is_plain = is_plain and out.flags.c_contiguous
        if is_plain and count <= _SMALL:
            clipped, peak = prepared.program(pixels, out)
        else:
            threads = self.conversion.threads
            share = min(max(count // (4 * threads), _COPIED_PIECE), _LARGEST_PIECE)
            parts = list(buffers.pieces(pixels, out, share if is_plain else _COPIED_PIECE))
            tallies = map_on_threads(partial(_run_piece, prepared), parts, threads)
            clipped, peak = sum(tally[0] for tally in tallies), max(tally[1] for tally in tallies)
        return Outcome(out, clipped, peak / prepared.full_scale)

    def _prepare(self, pixels: Array) -> _Prepared:
        conversion, origin = self.conversion, self.conversion.origin
        buffers.check_shape(pixels.shape, origin)
        pixel_format = PixelFormat(
            buffers.kernel_type(pixels.dtype),
            3 + pixels.shape[-1] - len(origin.channel_names),
            conversion.is_bgr and origin.channel_names == tuple("RGB"),
            buffers.full_scale(pixels.dtype, origin, conversion.max_value),
        )
        prepared = _Prepared(
            program_for(conversion, self.kernel, pixel_format, self._table),
            np.dtype(pixel_format.dtype),
            pixel_format.full_scale,
            pixel_format.channels - 3 + len(conversion.target.channel_names),
        )
        self._prepared[pixels.dtype, pixels.shape[-1:]] = prepared
        return prepared


def mention_overrange(conversion: Conversion, peak: float) -> None:
    """Warn if float samples look like integer codes."""
    if peak <= _SUSPECT_PEAK or conversion.max_value is not None:
        return
    likely = 255 if peak <= 255 else 65535
    warn(
        f"float samples reach {peak:g}, but 1 is white; if they run to {likely}, "
        f"give --max-value {likely} (max_value={likely}), and if they are HDR, --max-value 1"
    )


def _table_route(conversion: Conversion) -> "TableRoute":
    from mact_cli.engine.lookup import TableRoute

    return TableRoute(conversion)


def _run_piece(prepared: _Prepared, piece: tuple[Array, Array]) -> tuple[int, float]:
    pixels, out = np.ascontiguousarray(piece[0], prepared.dtype), piece[1]
    if out.flags.c_contiguous:
        return prepared.program(pixels, out)
    result = np.empty(out.shape, out.dtype)
    tally = prepared.program(pixels, result)
    out[...] = result
    return tally
