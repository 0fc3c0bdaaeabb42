"""Blocks of rows, and what several formats do to them: rearrange, unpremultiply, undo YCbCr."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.files.image.picture import FoundPage, Page
from mact_cli.notices import warn

# 1.5 MB of 8-bit RGB: large enough to hide Python's overhead, and small enough to stay in cache.
BLOCK_PIXELS = 1 << 19

_TURNED_COLUMNS = 256

# For each EXIF orientation: whether rows and columns swap, then the steps down and across.
ORIENTATIONS = {
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}

# The shares of red, green and blue in luma.
BT601 = (0.299, 0.587, 0.114)
BT709 = (0.2126, 0.7152, 0.0722)
BT2020 = (0.2627, 0.6780, 0.0593)


def block_rows(width: int) -> int:
    return max(1, BLOCK_PIXELS // width)


def block_bytes(width: int, height: int, pixel_bytes: int) -> int:
    return min(height, block_rows(width)) * width * pixel_bytes


def row_ranges(height: int, width: int) -> Iterator[tuple[int, int]]:
    step = block_rows(width)
    return ((top, min(top + step, height)) for top in range(0, height, step))


def in_blocks(pixels: Array) -> Iterator[Array]:
    return (pixels[top:bottom] for top, bottom in row_ranges(*pixels.shape[:2]))


def aligned(
    readers: Sequence[Iterator[Array]], most_rows: int
) -> Iterator[tuple[int, tuple[Array, ...]]]:
    """Views of the same rows of each picture, however their readers cut them."""
    held: list[Array] = [np.empty(0)] * len(readers)
    top = 0
    while True:
        for index, reader in enumerate(readers):
            if not len(held[index]):
                held[index] = next((rows for rows in reader if len(rows)), held[index])
        count = min(most_rows, *map(len, held))
        if count == 0:
            return
        yield top, tuple(rows[:count] for rows in held)
        held = [rows[count:] for rows in held]
        top += count


def read_pixels(page: Page) -> Array:
    """A whole page, as (height, width, bands)."""
    pixels = np.empty((page.height, page.width, page.declared.bands.count), page.declared.dtype)
    top = 0
    for block in page.blocks():
        pixels[top : top + len(block)] = block
        top += len(block)
    return pixels


def to_native(block: Array) -> Array:
    return block.astype(block.dtype.newbyteorder("="), copy=False)


def interleave(planes: list[Array]) -> Array:
    """Planes of shape (rows, width) as one block."""
    return np.stack(planes, axis=-1)


def is_turned(orientation: object) -> bool:
    return orientation in ORIENTATIONS


def upright_size(page: FoundPage) -> tuple[int, int]:
    swaps = is_turned(page.orientation) and ORIENTATIONS[page.orientation][0]
    return (page.height, page.width) if swaps else (page.width, page.height)


def upright(page: Page, orientation: int) -> Page:
    """The page as it is meant to be seen. Turning it holds all of its samples in memory."""
    if not is_turned(orientation):
        return page
    swaps, down, across = ORIENTATIONS[orientation]

    def blocks() -> Iterator[Array]:
        pixels = read_pixels(page)
        return map(
            _compact, in_blocks((pixels.swapaxes(0, 1) if swaps else pixels)[::down, ::across])
        )

    whole = page.width * page.height * page.declared.bands.count * page.declared.dtype.itemsize
    placement = replace(page.declared.placement, orientation=orientation)
    turned = replace(
        page,
        declared=replace(page.declared, placement=placement),
        blocks=blocks,
        storage=f"{page.storage}, orientation {orientation}",
        working_bytes=page.working_bytes + whole,
    )
    if not swaps:
        return turned
    if placement.resolution:
        x_density, y_density, unit = placement.resolution
        placement = replace(placement, resolution=(y_density, x_density, unit))
    declared = replace(page.declared, placement=placement)
    return replace(turned, width=page.height, height=page.width, declared=declared)


def _compact(view: Array) -> Array:
    """A copy, made in pieces that stay in cache and give NumPy long runs: three times as fast."""
    block = np.empty(view.shape, view.dtype)
    for left in range(0, view.shape[1], _TURNED_COLUMNS):
        for channel in range(view.shape[2]):
            piece = np.s_[:, left : left + _TURNED_COLUMNS, channel]
            block[piece] = view[piece]
    return block


def straightened(block: Array, channels: int, full_scale: float) -> Array:
    """Alpha follows the colour's `channels`. A pixel with no alpha keeps the light that it adds."""
    straight = block.astype(np.float32)
    color, alpha = straight[..., :channels], straight[..., channels : channels + 1]
    with np.errstate(all="ignore"):
        np.divide(color, alpha / np.float32(full_scale), out=color, where=alpha > 0)
    if block.dtype.kind != "f":
        # Lossy compression can leave a colour above its alpha.
        np.minimum(color, full_scale, out=color)
    return straight


def watching_alpha(page: Page) -> Page:
    """The page, with a warning at its end if 16-bit colours have alpha that is meant for 8 bits."""
    declared, bands = page.declared, page.declared.bands
    if declared.dtype != np.uint16 or not bands.has_alpha or (declared.full_scale or 256) <= 255:
        return page

    def blocks() -> Iterator[Array]:
        most_alpha = most_of_all = 0
        for block in page.blocks():
            if most_alpha <= 255:
                most_alpha = max(most_alpha, block[..., bands.alpha].max(initial=0))
                most_of_all = max(most_of_all, block.max(initial=0))
            yield block
        if most_alpha == 255 < most_of_all:
            numbers = ",".join(str(bands.all_numbers[band]) for band in bands.color)
            warn(
                "its 16-bit alpha ends at 255, so the picture is all but invisible; "
                f"if 255 stands for opaque, --bands {numbers} leaves the alpha out"
            )

    return replace(page, blocks=blocks)


def ycbcr_to_rgb(weights: Sequence[float]) -> Floats:
    """The matrix for luma in 0-1 and chroma within 0.5 of zero."""
    red, green, blue = weights
    to_red, to_blue = 2 - 2 * red, 2 - 2 * blue
    return np.array(
        [[1, 0, to_red], [1, -to_blue * blue / green, -to_red * red / green], [1, to_blue, 0]]
    )
