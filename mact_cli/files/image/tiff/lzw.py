"""The usual kinds of LZW strip or tile, by the core's decoder, which is thrice as fast."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from tifffile import TiffPage

from mact_cli.arrays import Array
from mact_cli.files.image import head_start
from mact_cli.files.image.file_bytes import FileBytes
from mact_cli.kernels.codec_loops import expand_lzw

_LZW = 5
_NO_PREDICTOR, _DIFFERENCES = 1, 2


def decode_lzw(image: TiffPage, data: bytes, place: Array, segment_width: int) -> bool:
    """Fill `place` from a segment. False leaves it, and any fault in it, to tifffile."""
    if not _is_usual(image, place.dtype):
        return False
    rows, width, samples = place.shape
    is_in_place = place.flags.c_contiguous and width == segment_width
    segment = place if is_in_place else np.empty((rows, segment_width, samples), place.dtype)
    if not expand_lzw(data, segment):
        return False
    undo_predictor(image, segment)
    if not is_in_place:
        place[...] = segment[:, :width]
    return True


def expanded_early(
    file: FileBytes, image: TiffPage, offsets: Sequence[int], dtype: np.dtype[Any]
) -> Array | None:
    """All of its strips, with the predictor still in them, if they had a head start."""
    if not _is_usual(image, dtype) or image.is_tiled or image.planarconfig == 2:
        return None
    shape = image.imagelength, image.imagewidth, image.samplesperpixel
    row_bytes = shape[1] * shape[2] * dtype.itemsize
    sizes = min(image.rowsperstrip, shape[0]) * row_bytes, shape[0] * row_bytes
    rows = head_start.take(file, (tuple(offsets), tuple(image.databytecounts), *sizes))
    return np.frombuffer(rows, dtype).reshape(shape) if rows else None


def undo_predictor(image: TiffPage, rows: Array) -> Array:
    if image.predictor == _DIFFERENCES:
        import imagecodecs

        imagecodecs.delta_decode(rows, axis=-2, out=rows)
    return rows


def _is_usual(image: TiffPage, dtype: np.dtype[Any]) -> bool:
    has_differences = image.predictor == _DIFFERENCES and dtype.kind in "ui"
    return (
        (image.compression, image.fillorder) == (_LZW, 1)
        and image.bitspersample == 8 * dtype.itemsize
        and dtype.newbyteorder(image.parent.byteorder).isnative
        and (has_differences or image.predictor == _NO_PREDICTOR)
    )
