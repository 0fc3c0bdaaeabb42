"""The C core's loops for image codecs. Where it is not built, NumPy or a library stands in."""

import numpy as np

from mact_cli.arrays import Array

try:
    import mact_cli.kernels._core as _core

    IS_NATIVE = True
except ImportError:
    IS_NATIVE = False

_PAETH = 4
_CLEAR_CODE, _END_CODE, _FIRST_CODE = 256, 257, 258
# Between two clear codes. Like libtiff, this allows for writers that clear a full table late.
_MOST_CODES = 4864


def drop_fourth(pixels: Array) -> Array:
    """Contiguous pixels of four bytes, as three."""
    if not IS_NATIVE:
        return np.ascontiguousarray(pixels[..., :3])
    triples = np.empty((*pixels.shape[:-1], 3), np.uint8)
    _core.drop_fourth(pixels, triples)
    return triples


def expand_lzw(data: bytes, out: Array) -> int | None:
    """Fill a contiguous array from TIFF's LZW. Gives the bytes filled, or None if it is invalid."""
    if IS_NATIVE:
        count = _core.expand_lzw(data, out)
        return None if count < 0 else count
    import imagecodecs

    # imagecodecs trusts the codes, and an invalid one can crash it.
    valid = _valid_lzw_bytes(data)
    expanded = imagecodecs.lzw_decode(data[:valid], out=out.nbytes) if valid > 2 else b""
    out.reshape(-1).view(np.uint8)[: len(expanded)] = np.frombuffer(expanded, np.uint8)
    return None if valid < len(data) and len(expanded) < out.nbytes else len(expanded)


def _valid_lzw_bytes(data: bytes) -> int:
    """The length of the data before its first invalid code, or all of it if there is none.

    After a clear code, a code's place tells its width, so a whole table's codes are read at once.
    """
    is_old = data[:1] == b"\0"
    order = np.arange(_MOST_CODES)
    widths = 9 + np.searchsorted([512, 1024, 2048], _FIRST_CODE + order - is_old, "right")
    ends = np.cumsum(widths)
    padded = np.frombuffer(data + bytes(4), np.uint8)
    words = np.ndarray(len(data), "<u4" if is_old else ">u4", padded, strides=1)
    start = 0
    while count := int(np.searchsorted(ends, 8 * len(data) - start, "right")):
        places, width = (start + ends - widths)[:count], widths[:count]
        shifts = places % 8 if is_old else 32 - width - places % 8
        codes = words[places // 8] >> shifts & (1 << width) - 1
        if start == 0 and codes[0] != _CLEAR_CODE:
            return 0
        is_stop = (codes >> 1 == _CLEAR_CODE >> 1) | (codes >= _FIRST_CODE + order[:count])
        is_stop[_MOST_CODES - 1 :] = True
        stop = is_stop.argmax()
        if not is_stop[stop] or codes[stop] == _END_CODE:
            break
        if codes[stop] != _CLEAR_CODE:
            return int(places[stop] + 7) // 8
        start += int(ends[stop])
    return len(data)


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
