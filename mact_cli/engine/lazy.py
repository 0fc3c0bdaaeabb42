"""Dask arrays are converted chunk by chunk, when they are computed."""

from typing import Any

import numpy as np

from mact_cli.engine.converter import ArrayConverter
from mact_cli.errors import MactError


def convert_lazily(converter: ArrayConverter, pixels: Any) -> Any:
    """A Dask array of the converted pixels. Nothing is computed, but bad input fails now."""
    if pixels.ndim == 0 or np.isnan(pixels.shape[-1]):
        raise MactError(
            "the last axis must hold the channels, and be of known size; "
            "reshape the array, or call its compute_chunk_sizes()"
        )
    empty = converter(np.empty((0,) * (pixels.ndim - 1) + pixels.shape[-1:], pixels.dtype))
    if len(pixels.chunks[-1]) > 1:
        pixels = pixels.rechunk({pixels.ndim - 1: -1})
    chunks = (*pixels.chunks[:-1], empty.shape[-1:])
    return pixels.map_blocks(converter, chunks=chunks, dtype=empty.dtype, meta=empty[..., :0])
