"""How arrays lie in memory, and how they are cut into pieces that a kernel takes in place."""

from collections.abc import Iterator

from mact_cli.arrays import Array

# For shorter rows, a copy costs less than starting the kernel on each.
_SHORTEST_ROW = 64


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
