"""Dask arrays are converted chunk by chunk, when they are computed."""

from typing import Any

import numpy as np

from mact_cli.engine.run.converter import ArrayConverter
from mact_cli.errors import MactError


def convert_lazily(converter: ArrayConverter, pixels: Any) -> Any:
    """A Dask array of the converted pixels. Nothing is computed, but bad input fails now."""
    axis = converter.conversion.channel_axis
    if not -pixels.ndim <= axis < pixels.ndim or np.isnan(pixels.shape[axis]):
        raise MactError(
            f"{'the last axis' if axis == -1 else f'axis {axis}'} must hold the channels, and be "
            "of known size; reshape the array, or call its compute_chunk_sizes()"
        )
    axis %= pixels.ndim
    shape = [0] * pixels.ndim
    shape[axis] = pixels.shape[axis]
    empty = converter(np.empty(shape, pixels.dtype))
    if len(pixels.chunks[axis]) > 1:
        pixels = pixels.rechunk({axis: -1})
    chunks = list(pixels.chunks)
    chunks[axis] = (empty.shape[axis],)
    meta = np.empty((0,) * pixels.ndim, empty.dtype)
    return pixels.map_blocks(converter, chunks=tuple(chunks), dtype=empty.dtype, meta=meta)
