"""Pixels that have no colour: how they are found, and what is written in their place."""

import math
from collections.abc import Callable
from functools import reduce

import numpy as np

from mact_cli.arrays import Array
from mact_cli.engine.resolve.bands import Bands
from mact_cli.quick_dataclass import dataclass


@dataclass(frozen=True)
class Gaps:
    """They are marked by `nodata`, by the mask among the `Bands`, or by both.

    In float output they are NaN. In integer output they are `code`, or else 0. Their alpha is 0.
    """

    # Always `math.nan` itself where it is NaN, so that equal values of this class compare equal.
    nodata: float | None = None
    # One band at `nodata` is enough, because no colour has such a sample. Otherwise all must be.
    is_any_band: bool = False
    code: int | None = None
    # The input has no alpha, and the output gains one to show them.
    adds_alpha: bool = False

    def find(self, block: Array, bands: Bands) -> Array:
        """True for each pixel of the block that has no colour."""
        found = np.zeros(block.shape[:-1], bool)
        if self.nodata is not None:
            marks = (holds_value(block[..., band], self.nodata) for band in bands.color)
            found |= reduce(np.logical_or if self.is_any_band else np.logical_and, marks)
        if bands.mask is not None:
            found |= block[..., bands.mask] == 0
        return found

    def cleared(self, pixels: Array, found: Array) -> Array:
        """The kernel's input, with zeros in the gaps, so that they are not counted as clipped."""
        if self.adds_alpha:
            pixels = np.concatenate([pixels, np.zeros_like(pixels[..., :1])], axis=-1)
        if found.any():
            pixels = pixels.copy()
            fill(pixels, found, 0)
        return pixels

    def mark(self, out: Array, found: Array, has_alpha: bool) -> None:
        is_float = out.dtype.kind == "f"
        if self.adds_alpha:
            out[..., -1] = 1 if is_float else np.iinfo(out.dtype).max
        if self.code is not None and not is_float:
            # A colour must not turn into a gap, so it moves by one code.
            is_lookalike = reduce(np.logical_and, np.moveaxis(out == self.code, -1, 0))
            fill(out, is_lookalike, self.code - 1 if self.code else 1)
        if found.any():
            fill(out, found, math.nan if is_float else self.code or 0)
            if has_alpha:
                fill(out[..., -1:], found, 0)

    def output_nodata(self, dtype: str) -> float | None:
        """The value that stands for a gap in output of this type, if one does."""
        return math.nan if dtype.startswith("float") else self.code


def holds_value(samples: Array, value: float) -> Array:
    """Float samples are compared at their own precision, as the value was stored."""
    if math.isnan(value):
        return np.asarray(np.isnan(samples))
    if samples.dtype.kind != "f":
        return np.asarray(samples == (int(value) if value.is_integer() else value))
    with np.errstate(over="ignore"):
        found = np.asarray(samples == samples.dtype.type(value))
    # The largest float is the usual nodata, and programs print it with too few digits.
    largest = math.copysign(float(np.finfo(samples.dtype).max), value)
    if math.isclose(value, largest, rel_tol=1e-5):
        found |= samples == largest
    return found


def fill(pixels: Array, where: Array, value: float) -> None:
    # A channel at a time is several times as fast as indexing whole pixels.
    for channel in range(pixels.shape[-1]):
        np.copyto(pixels[..., channel], pixels.dtype.type(value), where=where)


def convert_masked(convert: Callable[[Array], Array], pixels: Array) -> Array:
    """For a NumPy masked array. A pixel with any masked sample is masked, over NaN or 0."""
    found = np.asarray(np.ma.getmaskarray(pixels).any(axis=-1))
    samples = np.array(np.ma.getdata(pixels))
    if samples.ndim:
        fill(samples, found, 0)
    result = convert(samples)
    blank = math.nan if result.dtype.kind == "f" else 0
    fill(np.ma.getdata(result), found, blank)
    mask = np.repeat(found[..., None], result.shape[-1], axis=-1)
    if isinstance(result, np.ma.MaskedArray):
        result.mask = mask
        return result
    return np.ma.MaskedArray(result, mask, fill_value=blank)
