"""The distances between two arrays of colours, each of which has its own conversion."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.distance import Metric
from mact_cli.engine.native.distance_stages import distance_stages
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.run.converter import ArrayConverter
from mact_cli.engine.run.pixel_formats import full_scale
from mact_cli.engine.run.programs import program_for
from mact_cli.kernels.binding import NativeProgram, PixelFormat, build_program, kernel_name
from mact_cli.parallel import map_on_threads

# A piece that must be copied or converted first should stay in cache, as NumPy's temporaries must.
_PIECE = 1 << 16
_NUMPY_PIECE = 1 << 13
_DIRECT_TYPES = tuple(map(np.dtype, ("uint8", "uint16", "float32", "float64")))

Peaks = tuple[float, float]


class DistanceMeter:
    """Thread-safe and picklable. Both conversions end in the metric's space.

    They give float32, or else float64, which NumPy then measures: the kernels give only float32.
    """

    def __init__(self, metric: Metric, first: Conversion, second: Conversion) -> None:
        self.metric, self.conversions = metric, (first, second)
        self.kernel = "numpy" if first.dtype == "float64" else kernel_name()
        self._sides = [_Side(each, self.kernel) for each in self.conversions]
        self._program = None
        if self.kernel != "numpy":
            kernel = "exact" if first.method == "exact" else self.kernel
            stages = distance_stages(metric)
            self._program = build_program(kernel, PixelFormat(), PixelFormat(), stages)

    def __reduce__(self) -> tuple[Any, ...]:
        # Planned anew on arrival, where the CPU may differ.
        return type(self), (self.metric, *self.conversions)

    def run(self, first: Array, second: Array, out: Array, threads: int = 1) -> Peaks:
        """Fill `out`, to whose shape both sides broadcast. Gives each side's `Outcome.peak`."""
        for side, pixels in zip(self._sides, (first, second), strict=True):
            side.check(pixels)
        if not out.size:
            return 0.0, 0.0
        sides = [_spread(pixels, out.shape) for pixels in (first, second)]
        parts = list(_pieces(sides, out, _PIECE if self._program else _NUMPY_PIECE))
        peaks = map_on_threads(self._run_piece, parts, threads)
        return max(each[0] for each in peaks), max(each[1] for each in peaks)

    def _run_piece(self, piece: tuple[list[Array], Array]) -> Peaks:
        sides, out = piece
        is_direct = not self._program or (out.flags.c_contiguous and out.dtype == np.float32)
        result = out if is_direct else np.empty(out.shape, np.float32)
        first, second = (side.feed(pixels) for side, pixels in zip(self._sides, sides, strict=True))
        peaks = 0.0, 0.0
        if self._program:
            assert first.program
            assert second.program
            peaks = self._program.compare(
                first.program, first.pixels, second.program, second.pixels, result
            )
        else:
            colors = (each.pixels[..., :3].astype(np.float64) for each in (first, second))
            with np.errstate(all="ignore"):
                result[...] = self.metric.between(*colors)
            result[np.isinf(result)] = np.nan
        if result is not out:
            out[...] = result
        return first.peak(peaks[0]), second.peak(peaks[1])


class _Fed(NamedTuple):
    """Contiguous pixels, and the program that takes them to coordinates, if there is a C core."""

    pixels: Array
    program: NativeProgram | None
    # From the largest sample that the program saw to the side's `Outcome.peak`.
    peak: Callable[[float], float]


class _Side:
    def __init__(self, conversion: Conversion, kernel: str) -> None:
        self._conversion, self._kernel = replace(conversion, threads=1), kernel
        self._converter = ArrayConverter(self._conversion)
        origin, target = conversion.origin, conversion.target
        self._is_there = origin.space == target.space and origin.white == target.white
        self._feeds: dict[tuple[np.dtype[Any], int], Callable[[Array], _Fed]] = {}

    def check(self, pixels: Array) -> None:
        """Samples that cannot be converted fail here."""
        if (pixels.dtype, pixels.shape[-1]) not in self._feeds:
            self._converter.run(np.empty((0, pixels.shape[-1]), pixels.dtype))
            self._feeds[pixels.dtype, pixels.shape[-1]] = self._plan(pixels.dtype, pixels.shape[-1])

    def feed(self, pixels: Array) -> _Fed:
        return self._feeds[pixels.dtype, pixels.shape[-1]](pixels)

    def _plan(self, dtype: np.dtype[Any], samples: int) -> Callable[[Array], _Fed]:
        conversion, origin = self._conversion, self._conversion.origin
        channels = len(conversion.bands.picked) if conversion.bands else samples
        if dtype in _DIRECT_TYPES and conversion.gaps is None:
            if self._is_there and dtype.kind == "f":
                return partial(self._as_they_are, self._loader(dtype.name, channels), 1.0)
            if origin.channel_names == tuple("RGB"):
                scale = full_scale(dtype, conversion.max_value)
                pixel_format = PixelFormat(dtype.name, channels, conversion.is_bgr, scale)
                program = program_for(conversion, self._kernel, pixel_format)
                if isinstance(program, NativeProgram):
                    return partial(self._as_they_are, program, scale)
        return partial(self._converted, {count: self._loader("float32", count) for count in (3, 4)})

    def _loader(self, dtype: str, channels: int) -> NativeProgram | None:
        """A program with no stages."""
        if self._kernel == "numpy":
            return None
        return build_program(self._kernel, PixelFormat(dtype, channels), PixelFormat(), [])

    def _as_they_are(self, program: NativeProgram | None, scale: float, pixels: Array) -> _Fed:
        if self._conversion.bands:
            pixels = self._conversion.bands.pick(pixels)
        return _Fed(np.ascontiguousarray(pixels), program, lambda seen: seen / scale)

    def _converted(self, loaders: dict[int, NativeProgram | None], pixels: Array) -> _Fed:
        coordinates, _, peak = self._converter.run(pixels)
        coordinates = np.ascontiguousarray(coordinates)
        return _Fed(coordinates, loaders[coordinates.shape[-1]], lambda seen: peak)


def _spread(pixels: Array, shape: tuple[int, ...]) -> Array:
    """A view with a pixel for each distance. One colour stays one, of shape (channels,)."""
    if math.prod(pixels.shape[:-1]) == 1:
        return pixels.reshape(-1)
    if pixels.shape[:-1] == shape:
        return pixels
    return np.broadcast_to(pixels, (*shape, pixels.shape[-1]))


def _pieces(sides: list[Array], out: Array, most: int) -> Iterator[tuple[list[Array], Array]]:
    """Matching views of both sides and the output. Nothing is copied, whatever their strides."""
    if out.ndim != 1 and all(each.flags.c_contiguous for each in (*sides, out)):
        sides = [each if each.ndim == 1 else each.reshape(-1, each.shape[-1]) for each in sides]
        out = out.reshape(-1)

    def cut(index: int | slice) -> tuple[list[Array], Array]:
        return [each if each.ndim == 1 else each[index] for each in sides], out[index]

    if out.size <= most:
        yield sides, out
    elif rows := most // (out.size // len(out)):
        for start in range(0, len(out), rows):
            yield cut(slice(start, start + rows))
    else:
        for row in range(len(out)):
            yield from _pieces(*cut(row), most)
