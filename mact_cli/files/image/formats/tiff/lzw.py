"""LZW strips and tiles. Their codes are judged here alone: tifffile gets only expanded bytes."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
from tifffile import COMPRESSION, FILLORDER, TiffPage

from mact_cli.arrays import Array
from mact_cli.files.image import head_start
from mact_cli.files.image.file_bytes import Damaged, FileBytes
from mact_cli.kernels.codec_loops import expand_lzw

LZW = 5
_NO_PREDICTOR, _DIFFERENCES = 1, 2


def expand(image: TiffPage, data: bytes, size: int) -> bytes:
    """The first `size` bytes of a segment, or all if it holds fewer."""
    if image.fillorder == FILLORDER.LSB2MSB:
        import imagecodecs

        data = bytes(imagecodecs.bitorder_decode(data))
    expanded = np.empty(size, np.uint8)
    return expanded[: _filled(data, expanded)].tobytes()


def as_uncompressed(image: TiffPage) -> TiffPage:
    """A twin whose `decode` takes what `expand` gives, and unpacks samples of any layout."""
    twin = copy.copy(image)
    twin.compression, twin.fillorder = COMPRESSION.NONE, FILLORDER.MSB2LSB
    # tifffile remembers these, and they depend on the compression.
    for name in ("decode", "hash"):
        vars(twin).pop(name, None)
    return twin


def fill_directly(image: TiffPage, data: bytes, place: Array, segment_width: int) -> bool:
    """The quick way, for the usual layouts. False for another, or for a segment that is short."""
    if not _is_usual(image, place.dtype):
        return False
    rows, width, samples = place.shape
    is_in_place = place.flags.c_contiguous and width == segment_width
    segment = place if is_in_place else np.empty((rows, segment_width, samples), place.dtype)
    if _filled(data, segment) < segment.nbytes:
        return False
    undo_predictor(image, segment)
    if not is_in_place:
        place[...] = segment[:, :width]
    return True


def _filled(data: bytes, out: Array) -> int:
    count = expand_lzw(data, out)
    if count is None:
        raise Damaged("a strip or tile is not valid LZW")
    return count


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
        (image.compression, image.fillorder) == (LZW, 1)
        and image.bitspersample == 8 * dtype.itemsize
        and dtype.newbyteorder(image.parent.byteorder).isnative
        and (has_differences or image.predictor == _NO_PREDICTOR)
    )
