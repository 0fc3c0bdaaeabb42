"""Users' arrays: the checks on them, how they lie in memory, and the pieces that a kernel takes."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.representation import Representation
from mact_cli.errors import MactError
from mact_cli.kernels.binding import SAMPLE_TYPES

if TYPE_CHECKING:
    from PIL.Image import Image

# For shorter rows, a copy costs less than starting the kernel on each.
_SHORTEST_ROW = 64


def as_pixels(pixels: Any) -> Array:
    """Anything that NumPy can view or read, such as a tensor in main memory."""
    array = pixels if type(pixels) is np.ndarray else _as_array(pixels)
    if array.dtype.kind not in "buif":
        raise MactError(f"the pixels must be real numbers, not {array.dtype}")
    return array


def _as_array(pixels: Any) -> Array:
    if isinstance(pixels, str | os.PathLike):
        raise MactError("the pixels must be an array, not a path; for a file, call convert_file")
    has_array, has_dlpack = hasattr(pixels, "__array__"), hasattr(pixels, "__dlpack__")
    try:
        return np.from_dlpack(pixels) if has_dlpack and not has_array else np.asarray(pixels)
    except MemoryError:
        raise
    # Another library's code runs here, and may raise anything.
    except Exception as error:
        if has_dlpack:
            with suppress(Exception):
                return np.from_dlpack(pixels)
        if not (has_array or has_dlpack):
            raise MactError(f"the pixels are not an array of numbers: {error}") from error
        advice = "; pass tensor.detach().cpu().float()" if hasattr(pixels, "detach") else ""
        raise MactError(
            f"NumPy cannot read this {type(pixels).__name__}: {str(error).rstrip('.')}{advice}"
        ) from error


def check_axis(shape: tuple[int, ...], axis: int) -> None:
    if not -len(shape) <= axis < len(shape):
        raise MactError(f"the pixels have shape {shape}, and so no channel_axis {axis}")


def check_shape(shape: tuple[int, ...], colors: Representation, axis: int = -1) -> None:
    count = len(colors.channel_names)
    if shape and shape[axis] in (count, count + 1):
        return
    if axis != -1:
        raise MactError(
            f"axis {axis} must hold {count} channels, or {count + 1} with alpha, "
            f"but the pixels have shape {shape}; check channel_axis"
        )
    advice = ""
    if len(shape) >= 3 and shape[-3] in (count, count + 1):
        advice = f"; for channels that come first, pass channel_axis={len(shape) - 3}"
    elif len(shape) == 2 and count == 3:
        advice = "; for a grey image, pass np.dstack([pixels] * 3)"
    raise MactError(
        f"the pixels must have shape (..., {count}), or (..., {count + 1}) with alpha, "
        f"not {shape}{advice}"
    )


def check_out(out: object, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    if not isinstance(out, np.ndarray):
        raise MactError(f"out must be a NumPy array, not {type(out).__name__}")
    if out.shape != shape or out.dtype != dtype:
        is_other = out.dtype.name != dtype.name and out.dtype.name in SAMPLE_TYPES
        advice = f'; for output of that type, pass dtype="{out.dtype.name}"' if is_other else ""
        raise MactError(
            f"out must be {dtype} of shape {shape}, not {out.dtype} of shape {out.shape}{advice}"
        )
    if not out.flags.writeable:
        raise MactError("out is read-only; pass a writeable array")


def is_dask(pixels: object) -> bool:
    """Without importing it: whoever holds such an array has done so."""
    dask = sys.modules.get("dask.array")
    return dask is not None and isinstance(pixels, dask.Array)


def unlabelled(pixels: Any) -> Any:
    """The Dask array in an xarray, which NumPy would compute whole. Anything else stays."""
    xarray = sys.modules.get("xarray")
    is_labelled = xarray is not None and isinstance(pixels, xarray.DataArray | xarray.Variable)
    return pixels.data if is_labelled and pixels.chunks is not None else pixels


def is_pillow(pixels: object) -> TypeGuard["Image"]:
    pillow = sys.modules.get("PIL.Image")
    return pillow is not None and isinstance(pixels, pillow.Image)


def channels_last(array: Array, axis: int) -> Array:
    """A view. It is `np.moveaxis`, at a tenth of the cost."""
    axis %= array.ndim
    return array.transpose(*range(axis), *range(axis + 1, array.ndim), axis)


def merged(pixels: Array, out: Array) -> tuple[Array, Array]:
    """Views (..., width, channels) of both, with as few axes as their strides allow."""
    lengths: list[int] = []
    spans = None
    for axis in reversed(range(pixels.ndim - 1)):
        length, strides = pixels.shape[axis], (pixels.strides[axis], out.strides[axis])
        if length == 1:
            continue
        if strides == spans:
            lengths[0] *= length
        else:
            lengths.insert(0, length)
        spans = (strides[0] * length, strides[1] * length)
    lengths = lengths or [1]
    return pixels.reshape(*lengths, pixels.shape[-1]), out.reshape(*lengths, out.shape[-1])


def has_plain_rows(array: Array) -> bool:
    """Whether a `merged` view is rows, interleaved or planar, that a kernel takes as they lie."""
    if array.ndim > 3 or array.shape[-2] < _SHORTEST_ROW:
        return False
    is_planar = array.strides[-2] == array.itemsize
    return is_planar or array.strides[-2:] == (array.shape[-1] * array.itemsize, array.itemsize)


def as_rows(array: Array) -> Array:
    return array[None] if array.ndim == 2 else array


def pieces(pixels: Array, out: Array, most_pixels: int) -> Iterator[tuple[Array, Array]]:
    """Matching views of the two arrays. Nothing is copied, whatever their strides."""
    count = pixels.size // pixels.shape[-1]
    if count <= most_pixels:
        yield pixels, out
    elif (rows := most_pixels // (count // len(pixels))) > 1:
        for start in range(0, len(pixels), rows):
            yield pixels[start : start + rows], out[start : start + rows]
    else:
        for row, out_row in zip(pixels, out, strict=True):
            yield from pieces(row, out_row, most_pixels)
