"""The usual kinds of LZW strip or tile, by the core's decoder, which is thrice as fast."""

import numpy as np
from tifffile import TiffPage

from mact_cli.arrays import Array
from mact_cli.kernels.codec_loops import expand_lzw

_LZW = 5
_NO_PREDICTOR, _DIFFERENCES = 1, 2


def decode_lzw(image: TiffPage, data: bytes, place: Array, segment_width: int) -> bool:
    """Fill `place` from a segment. False leaves it, and any fault in it, to tifffile."""
    dtype = place.dtype
    is_plain = (
        (image.compression, image.fillorder) == (_LZW, 1)
        and image.bitspersample == 8 * dtype.itemsize
        and dtype.newbyteorder(image.parent.byteorder).isnative
    )
    has_differences = image.predictor == _DIFFERENCES and dtype.kind in "ui"
    if not is_plain or not (has_differences or image.predictor == _NO_PREDICTOR):
        return False
    rows, width, samples = place.shape
    is_in_place = place.flags.c_contiguous and width == segment_width
    segment = place if is_in_place else np.empty((rows, segment_width, samples), dtype)
    if not expand_lzw(data, segment):
        return False
    if has_differences:
        import imagecodecs

        imagecodecs.delta_decode(segment, axis=-2, out=segment)
    if not is_in_place:
        place[...] = segment[:, :width]
    return True
