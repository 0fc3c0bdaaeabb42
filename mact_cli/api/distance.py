"""The public face of the colour differences."""

import math
import os
import sys
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mact_cli.arrays import Array
from mact_cli.color.distance import Metric, difference_named
from mact_cli.color.encodings import SRGB
from mact_cli.color.registry import SPACES
from mact_cli.color.space import Space
from mact_cli.color.typed import FORMS, parse_color
from mact_cli.engine.resolve.precedence import resolve
from mact_cli.engine.resolve.request import Request
from mact_cli.engine.run import buffers
from mact_cli.engine.run.converter import mention_overrange
from mact_cli.engine.run.distance import DistanceMeter
from mact_cli.engine.typed import as_pixel
from mact_cli.errors import MactError, UsageError
from mact_cli.files.keywords import read_request
from mact_cli.kernels.binding import kernel_name
from mact_cli.notices import tell, warn
from mact_cli.parallel import available_cores
from mact_cli.spellings import choose

# So many pixels tell almost any Lab from RGB, without a pass over all of them.
_PIXELS_GLANCED_AT = 1024
# Resampling leaves RGB a little outside 0-1.
_OVERSHOOT = 0.05


def delta_e(
    first: ArrayLike,
    second: ArrayLike,
    metric: str = "de2000",
    *,
    source: Any = None,
    kL: float | None = None,
    kC: float | None = None,
    kH: float | None = None,
    out: Array | None = None,
    threads: int | None = None,
    white: str | None = None,
    order: str = "rgb",
    max_value: float | None = None,
    method: str = "minimax",
) -> Array:
    """The colour difference between arrays of shape (..., 3), as float32 of shape (...).

    The two broadcast, so either may be one colour, or text such as "#ff8800". Floats are CIELAB
    and unsigned integers are sRGB, unless `source` says otherwise. A fourth channel is alpha, and
    is not compared. If either is a Dask array, so is the result, and it stays lazy.

    Args:
        metric: "de2000", "de94", "de94-textiles", "cmc", "de76", "deok" or "deuv". For "de94" and
            "cmc", the first colour is the reference.
        source: an encoding, a space or an ICC file, as in `convert`; or a pair, one for each side.
        kL, kC, kH: the weights of lightness, chroma and hue. Each is 1 by default, except that kL
            is 2 for "de94-textiles" and "cmc", whose l and c are kL and kC.
        out: a float32 array of the result's shape, to be filled and returned.
        threads: by default, one for each available core.
        white: "d65" (the default) or "d50": that of the CIELAB in which they are compared.
        order, max_value: of RGB samples, as in `convert`.
        method: "minimax", or "exact" for float64 arithmetic.

    >>> round(float(delta_e([50.0, 2.5, 0.0], [73.0, 25.0, -18.0])), 3)
    27.149
    >>> delta_e(np.uint8([[255, 136, 0], [255, 0, 0]]), "#ff8800").round(1)
    array([ 0. , 23.7], dtype=float32)
    """
    chosen = difference_named(metric, kL, kC, kH)
    method = choose("method", method, ("minimax", "exact"))
    sources = source if isinstance(source, tuple | list) else (source, source)
    if len(sources) != 2:
        raise UsageError(f"source is one name, or one for each side, not {source!r:.60}")
    options = {"white": white, "order": order, "max_value": max_value, "threads": threads}
    asked = [read_request(chosen.space, source=each, method=method, **options) for each in sources]
    given = [_side(*each) for each in zip((first, second), asked, strict=True)]
    sides = [_settled(given[0], given[1]), _settled(given[1], given[0])]
    meter = _planned(chosen, sides[0].request, sides[1].request, kernel_name())
    for side, conversion in zip(sides, meter.conversions, strict=True):
        tell(*conversion.notices)
        buffers.check_shape(side.pixels.shape, conversion.origin)
    measure = _Measure(meter, (sides[0].is_assumed_lab, sides[1].is_assumed_lab), threads or 1)

    if any(buffers.is_dask(side.pixels) for side in sides):
        if out is not None:
            raise MactError("a Dask array is measured lazily, so it takes no out buffer")
        return _lazily(measure, sides[0].pixels, sides[1].pixels)
    measure = replace(measure, threads=threads or available_cores())
    result = measure(sides[0].pixels, sides[1].pixels, out)
    # Asking for `np.ma` would import it.
    masked = sys.modules.get("numpy.ma")
    if masked and (masks := [each for each in (first, second) if masked.isMaskedArray(each)]):
        for each in masks:
            np.copyto(result, np.nan, where=masked.getmaskarray(each).any(axis=-1))
        result = masked.masked_invalid(result, copy=False)
    return result if result.ndim or out is not None else result[()]


@dataclass(frozen=True)
class _Side:
    pixels: Array
    request: Request
    is_assumed_lab: bool = False


def _side(pixels: Any, request: Request) -> _Side:
    if isinstance(pixels, str | os.PathLike):
        color = parse_color(pixels) if isinstance(pixels, str) else None
        if color is None:
            raise MactError(
                f"{os.fspath(pixels)!r:.60} is no colour such as {FORMS}; "
                "for a file, pass mact.read(path)"
            )
        pixel, request = as_pixel(color, replace(request, source=SRGB, order=None, max_value=None))
        return _Side(pixel, request)
    if buffers.is_pillow(pixels):
        from mact_cli.files.pillow_images import check_pillow_image

        check_pillow_image(pixels, resolve(request).origin, request.source is not None)
    return _Side(pixels if buffers.is_dask(pixels) else buffers.as_pixels(pixels), request)


def _settled(side: _Side, other: _Side) -> _Side:
    """With its source named. Plain integers, such as a list's, take after the other side."""
    pixels, request = side.pixels, side.request
    kind = pixels.dtype.kind
    if kind == "i" and not (request.max_value or isinstance(request.source, Space)):
        is_typed = not buffers.is_dask(pixels) and pixels.size > 0 and pixels.ndim > 0
        if is_typed and other.pixels.dtype == np.uint8 and 0 <= pixels.min() <= pixels.max() < 256:
            pixels, kind = pixels.astype(np.uint8), "u"
        elif is_typed and request.source is None and _is_lab(pixels, other):
            kind = "f"
        elif request.source is None:
            raise MactError(
                f'{pixels.dtype} values could be Lab or RGB; say source="lab", '
                "or max_value=255 for sRGB"
            )
    if request.source is not None:
        return _Side(pixels, request)
    if kind == "f" and not request.max_value:
        return _Side(pixels, replace(request, source=SPACES["lab"]), pixels.dtype.kind == "f")
    return _Side(pixels, replace(request, source=SRGB))


def _is_lab(integers: Array, other: _Side) -> bool:
    if integers[..., 0].max() > 100:
        return False
    theirs = other.pixels
    if theirs.dtype.kind == "f":
        return other.request.source is None
    return bool(integers.min() < 0 or (not buffers.is_dask(theirs) and theirs.min(initial=0) < 0))


@lru_cache(maxsize=8)
def _planned(metric: Metric, first: Request, second: Request, kernel: str) -> DistanceMeter:
    """`kernel` is here only to tell apart the plans made under different MACT_KERNELs."""
    return DistanceMeter(metric, resolve(first), resolve(second))


@dataclass(frozen=True)
class _Measure:
    """The call, once it is planned. Dask runs it on each pair of chunks."""

    meter: DistanceMeter
    is_assumed_lab: tuple[bool, bool]
    threads: int

    def __call__(self, first: Array, second: Array, out: Array | None = None) -> Array:
        shape = _common_shape(first, second)
        if out is None:
            out = np.empty(shape, np.float32)
        else:
            buffers.check_out(out, shape, np.dtype(np.float32))
        sides = [
            each.copy() if np.may_share_memory(each, out) else each for each in (first, second)
        ]
        for pixels, is_assumed in zip(sides, self.is_assumed_lab, strict=True):
            if is_assumed and self._mention_if_not_lab(pixels):
                break
        peaks = self.meter.run(sides[0], sides[1], out, self.threads)
        for conversion, peak in zip(self.meter.conversions, peaks, strict=True):
            mention_overrange(conversion, peak)
        return out

    def _mention_if_not_lab(self, pixels: Array) -> bool:
        is_for_oklab = self.meter.metric.space == "oklab"
        lowest = -0.5 if is_for_oklab else -_OVERSHOOT
        glance = pixels[..., :3]
        while glance.size > 3 * _PIXELS_GLANCED_AT:
            axis = int(np.argmax(glance.shape[:-1]))
            glance = glance[(slice(None),) * axis + (slice(None, None, 7),)]
        for values in (glance, pixels[..., :3]):
            if (values > 1 + _OVERSHOOT).any() or (values < lowest).any():
                return False
        if not (values > 0).any():
            return False
        oklab = ', source="oklab" for Oklab' if is_for_oklab else ""
        warn(
            "floats are taken as CIELAB, but these look like RGB in 0-1; "
            f'say source="srgb" if they are{oklab}, or source="lab" if they are nearly black'
        )
        return True


def _common_shape(first: Array, second: Array) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(first.shape[:-1], second.shape[:-1])
    except ValueError:
        raise MactError(
            f"shapes {first.shape} and {second.shape} do not broadcast; "
            "give two of one size, or one colour"
        ) from None


def _lazily(measure: _Measure, first: Array, second: Array) -> Array:
    """Nothing is computed, but bad input fails now."""
    dask = sys.modules["dask.array"]
    if not any(math.isnan(size) for size in (*first.shape, *second.shape)):
        _common_shape(first, second)
    empty = measure(*(np.empty((0, each.shape[-1]), each.dtype) for each in (first, second)))
    axes = range(max(first.ndim, second.ndim) - 1)
    arguments: list[Any] = []
    for channels, pixels in enumerate((first, second), len(axes)):
        # Each side's channels are an axis of their own, which is joined for the call.
        arguments += [dask.asarray(pixels), (*axes[len(axes) + 1 - pixels.ndim :], channels)]
    meta = empty.reshape((0,) * len(axes)) if axes else np.float32(0)
    lazy: Array = dask.blockwise(
        measure.__call__, tuple(axes), *arguments, concatenate=True, meta=meta, token="delta_e"
    )
    return lazy
