"""The C core's loops for image codecs. Where it is not built, NumPy or a library stands in."""

import numpy as np

from mact_cli.arrays import Array

try:
    import mact_cli.kernels._core as _core

    IS_NATIVE = True
except ImportError:
    IS_NATIVE = False

_PAETH = 4


def drop_fourth(pixels: Array) -> Array:
    """Contiguous pixels of four bytes, as three."""
    if not IS_NATIVE:
        return np.ascontiguousarray(pixels[..., :3])
    triples = np.empty((*pixels.shape[:-1], 3), np.uint8)
    _core.drop_fourth(pixels, triples)
    return triples


def expand_lzw(data: bytes, out: Array) -> bool:
    """Fill a contiguous array from TIFF's LZW. False leaves the data to another decoder."""
    return IS_NATIVE and _core.expand_lzw(data, out)


def unfilter(lines: bytes, above: Array, pixel_bytes: int) -> Array | None:
    """Rows of bytes from PNG's filtered lines. None if one names no filter. It needs the core."""
    rows = np.empty((len(lines) // (1 + len(above)), len(above)), np.uint8)
    return rows if _core.unfilter(lines, above, rows, pixel_bytes) else None


def filter_paeth(rows: Array, above: Array, pixel_bytes: int) -> Array:
    """PNG's lines from contiguous rows of bytes, and the row above them."""
    lines = np.empty((len(rows), 1 + len(above)), np.uint8)
    if IS_NATIVE:
        _core.filter_paeth(rows, above, lines, pixel_bytes)
        return lines
    padded = np.zeros((1 + len(rows), pixel_bytes + len(above)), np.int16)
    padded[0, pixel_bytes:], padded[1:, pixel_bytes:] = above, rows
    left, up = padded[1:, :-pixel_bytes], padded[:-1, pixel_bytes:]
    corner = padded[:-1, :-pixel_bytes]
    down, across = left - corner, up - corner
    from_left, from_up, from_corner = np.abs(across), np.abs(down), np.abs(down + across)
    takes_left = (from_left <= from_up) & (from_left <= from_corner)
    takes_up = ~takes_left & (from_up <= from_corner)
    lines[:, 0] = _PAETH
    # Products choose several times faster than np.where does.
    lines[:, 1:] = rows - (corner + down * takes_left + across * takes_up)
    return lines
