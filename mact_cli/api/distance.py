"""The public call that measures colour differences between arrays."""

import math
import os
import sys
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from mact_cli.api.doubts import mention_if_unit_rgb, mention_odd_values
from mact_cli.api.keywords import DeltaEKeywords, checked
from mact_cli.arrays import Array
from mact_cli.color.distance import Metric, difference_named
from mact_cli.color.registry import SPACES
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
from mact_cli.notices import collected, tell, warn
from mact_cli.parallel import available_cores
from mact_cli.spellings import choose, spelt

_RESULT_TYPES = ("float32", "float64", "float16")


@checked
def delta_e(
    first: ArrayLike,
    second: ArrayLike,
    metric: str = "de2000",
    *,
    kL: float | None = None,
    kC: float | None = None,
    kH: float | None = None,
    out: Array | None = None,
    **options: Unpack[DeltaEKeywords],
) -> Array:
    """The colour difference between arrays of shape (..., 3), as float32 of shape (...).

    The two broadcast, so either may be one colour, or text such as "#ff8800". Floats are CIELAB
    and unsigned integers are sRGB, unless `source` says otherwise. A fourth channel is alpha, and
    is not compared. If either is a Dask array, so is the result, and it stays lazy.

    Args:
        metric: "de2000", "de94", "de94-textiles", "cmc", "de76", "deok" or "deuv". For "de94" and
            "cmc", the first colour is the reference.
        kL, kC, kH: the weights of lightness, chroma and hue. Each is 1 by default, except that kL
            is 2 for "de94-textiles" and "cmc", whose l and c are kL and kC.
        out: an array of the result's shape and dtype, to be filled and returned.
        source: an encoding, a space or an ICC file, as in `convert`; or a pair, one for each side.
        white: "d65" (the default) or "d50": that of the CIELAB in which they are compared.
        method: "minimax" (the default), or "exact" for float64 arithmetic.
        dtype: "float32" (the default), "float16", or "float64", which "exact" fills to the end.
        channel_axis: the axis that holds the channels. If one side has fewer axes, it counts in
            the other, and they line up from the last. One colour needs no such axis.
        order, max_value, reference_white, intent, bpc, angles, threads: as in `convert`.

    >>> round(float(delta_e([50.0, 2.5, 0.0], [73.0, 25.0, -18.0])), 3)
    27.149
    >>> delta_e(np.uint8([[255, 136, 0], [255, 0, 0]]), "#ff8800").round(1)
    array([ 0. , 23.7], dtype=float32)
    """
    chosen = difference_named(metric, kL, kC, kH)
    shared: dict[str, Any] = dict(options)
    source = shared.pop("source", None)
    sources = source if isinstance(source, tuple | list) else (source, source)
    if len(sources) != 2:
        raise UsageError(f"source is one name, or one for each side, not {source!r:.60}")
    form = Request.parse(
        dtype=shared.pop("dtype", None), channel_axis=shared.pop("channel_axis", -1)
    )
    dtype = choose("dtype", form.dtype or "float32", _RESULT_TYPES)
    method = choose("method", shared.get("method", "minimax"), ("minimax", "exact"))
    if method == "exact" and dtype == "float64":
        shared["dtype"] = dtype

    pair = zip((first, second), sources, strict=True)
    given = _channels_last([_side(*each, chosen, shared) for each in pair], form.channel_axis)
    sides = [_settled(given[0], given[1], shared), _settled(given[1], given[0], shared)]
    requests = [
        side.request or read_request(chosen.space, source=side.source, **shared) for side in sides
    ]
    meter = _planned(chosen, *requests, kernel_name())
    _tell_notices(meter)
    for side, conversion in zip(sides, meter.conversions, strict=True):
        buffers.check_shape(side.pixels.shape, conversion.origin)
    threads = requests[0].threads
    is_assumed_lab = (sides[0].is_assumed_lab, sides[1].is_assumed_lab)
    measure = _Measure(meter, is_assumed_lab, np.dtype(dtype), threads or 1)

    if any(buffers.is_dask(side.pixels) for side in sides):
        if out is not None:
            raise MactError("a Dask array is measured lazily, so it takes no out buffer")
        return _lazily(measure, sides[0].pixels, sides[1].pixels)
    measure = replace(measure, threads=threads or available_cores())
    result = measure(sides[0].pixels, sides[1].pixels, out)
    if masks := [side.mask for side in sides if side.mask is not None]:
        for mask in masks:
            np.copyto(result, np.nan, where=mask.any(axis=-1))
        result = np.ma.masked_invalid(result, copy=False)
    return result if result.ndim or out is not None else result[()]


@dataclass(frozen=True)
class _Side:
    pixels: Array
    source: Any
    # Of a masked array, in the shape of the pixels.
    mask: Array | None = None
    # Of a typed colour, which says for itself how it is read.
    request: Request | None = None
    is_assumed_lab: bool = False


def _side(pixels: Any, source: Any, metric: Metric, shared: dict[str, Any]) -> _Side:
    if isinstance(pixels, str | os.PathLike):
        color = parse_color(pixels) if isinstance(pixels, str) else None
        if color is None:
            raise MactError(
                f"{os.fspath(pixels)!r:.60} is no colour such as {FORMS}; "
                "for a file, pass mact.read(path)"
            )
        # What describes samples does not apply to text, but must still make sense.
        read_request(metric.space, source=source, **shared)
        for_text: dict[str, Any] = shared | {"source": "srgb", "order": None, "max_value": None}
        pixel, request = as_pixel(color, Request.parse(metric.space, **for_text), takes_alpha=True)
        if color.alpha < 1:
            warn(f"the alpha of {color.name} is not compared: it is taken as opaque")
        return _Side(pixel, request.source, request=request)
    if buffers.is_pillow(pixels):
        from mact_cli.files.pillow_images import check_pillow_image

        origin = resolve(read_request(metric.space, source=source, **shared)).origin
        check_pillow_image(pixels, origin, source is not None)
    pixels = buffers.unlabelled(pixels)
    if buffers.is_dask(pixels):
        return _Side(pixels, source)
    # Asking for `np.ma` would import it.
    masked = sys.modules.get("numpy.ma")
    if not (masked and masked.isMaskedArray(pixels)):
        return _Side(buffers.as_pixels(pixels), source)
    # What lies under the mask should cause no warning.
    samples = pixels.filled(np.nan) if pixels.dtype.kind == "f" else pixels
    return _Side(buffers.as_pixels(samples), source, masked.getmaskarray(pixels))


def _channels_last(sides: list[_Side], axis: int) -> list[_Side]:
    if axis == -1:
        return sides
    longest = max((side.pixels.shape for side in sides), key=len)
    buffers.check_axis(longest, axis)
    # Counted from the end, as broadcasting does.
    axis = axis % len(longest) - len(longest)

    def moved(side: _Side) -> _Side:
        if side.pixels.ndim == 1:
            return side
        buffers.check_axis(side.pixels.shape, axis)
        if side.pixels.shape[axis] > 5:
            raise MactError(
                f"pixels of shape {side.pixels.shape} cannot have {side.pixels.shape[axis]} "
                "channels; check channel_axis"
            )
        mask = None if side.mask is None else buffers.channels_last(side.mask, axis)
        return replace(side, pixels=buffers.channels_last(side.pixels, axis), mask=mask)

    return [moved(side) for side in sides]


def _settled(side: _Side, other: _Side, shared: dict[str, Any]) -> _Side:
    """With its source named. Plain integers, such as a list's, take after the other side."""
    pixels, source = side.pixels, side.source
    kind, has_scale = pixels.dtype.kind, "max_value" in shared
    is_space = isinstance(source, str) and spelt(source.partition(":")[0], SPACES)
    if kind == "i" and not (has_scale or is_space):
        is_typed = not buffers.is_dask(pixels) and pixels.size > 0 and pixels.ndim > 0
        if is_typed and other.pixels.dtype == np.uint8 and 0 <= pixels.min() <= pixels.max() < 256:
            side, kind = replace(side, pixels=pixels.astype(np.uint8)), "u"
        elif is_typed and source is None and _is_lab(pixels, other):
            kind = "f"
        elif source is None:
            raise MactError(
                f'{pixels.dtype} values could be Lab or RGB; say source="lab", '
                "or max_value=255 for sRGB"
            )
    if source is not None:
        return side
    if kind == "f" and not has_scale:
        return replace(side, source="lab", is_assumed_lab=pixels.dtype.kind == "f")
    return replace(side, source="srgb")


def _is_lab(integers: Array, other: _Side) -> bool:
    if integers[..., 0].max() > 100:
        return False
    theirs = other.pixels
    if theirs.dtype.kind == "f":
        return other.source is None
    return bool(integers.min() < 0 or (not buffers.is_dask(theirs) and theirs.min(initial=0) < 0))


def _tell_notices(meter: DistanceMeter) -> None:
    """An option that one side has no use for is not idle, if the other side uses it."""
    first, second = (conversion.notices for conversion in meter.conversions)
    for notice in dict.fromkeys(first + second):
        is_about_idle = "--reference-white" in notice.text or "--intent" in notice.text
        if not is_about_idle or (notice in first and notice in second):
            tell(notice)


@lru_cache(maxsize=8)
def _planned(metric: Metric, first: Request, second: Request, kernel: str) -> DistanceMeter:
    """`kernel` is here only to tell apart the plans made under different MACT_KERNELs."""
    return DistanceMeter(metric, resolve(first), resolve(second))


@dataclass(frozen=True)
class _Measure:
    """The call, once it is planned. Dask runs it on each pair of chunks."""

    meter: DistanceMeter
    is_assumed_lab: tuple[bool, bool]
    dtype: np.dtype[Any]
    threads: int

    def __call__(self, first: Array, second: Array, out: Array | None = None) -> Array:
        shape = _common_shape(first, second)
        if out is None:
            out = np.empty(shape, self.dtype)
        else:
            buffers.check_out(out, shape, self.dtype)
        sides = [
            each.copy() if np.may_share_memory(each, out) else each for each in (first, second)
        ]
        self._mention_doubts(first, second)
        peaks = self.meter.run(sides[0], sides[1], out, self.threads)
        for conversion, peak in zip(self.meter.conversions, peaks, strict=True):
            mention_overrange(conversion, peak)
        return out

    def _mention_doubts(self, *sides: Array) -> None:
        """One warning will do for both sides."""
        if all(pixels.dtype.kind != "f" for pixels in sides):
            return
        with collected() as doubts:
            for pixels, conversion, is_assumed in zip(
                sides, self.meter.conversions, self.is_assumed_lab, strict=True
            ):
                if is_assumed:
                    mention_if_unit_rgb(pixels, self.meter.metric.space == "oklab")
                mention_odd_values(pixels, conversion, is_assumed)
        tell(*doubts[:1])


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
    meta = empty.reshape((0,) * len(axes)) if axes else measure.dtype.type(0)
    lazy: Array = dask.blockwise(
        measure.__call__, tuple(axes), *arguments, concatenate=True, meta=meta, token="delta_e"
    )
    return lazy
