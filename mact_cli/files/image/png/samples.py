"""A PNG's stored samples as colour and straight alpha, of 8 or 16 bits."""

from collections.abc import Callable
from functools import partial

import numpy as np

from mact_cli.arrays import Array
from mact_cli.files.image.damage import Damaged
from mact_cli.files.image.png.chunks import GREY, PALETTE, RGB, PngImage


def has_alpha(image: PngImage) -> bool:
    return image.samples in (2, 4) or b"tRNS" in image.chunks


def expander(image: PngImage) -> Callable[[Array], Array]:
    """A function of a stored block."""
    if image.color_type == PALETTE:
        return partial(_looked_up, _palette(image))
    if image.is_apple and image.samples >= 3:
        return partial(_from_apple, image)
    return partial(_scaled_and_keyed, image)


def _palette(image: PngImage) -> Array:
    colors, alphas = image.chunks.get(b"PLTE", b""), image.chunks.get(b"tRNS", b"")
    count = len(colors) // 3
    if len(colors) % 3 or not 1 <= count <= 256:
        raise Damaged("it has no sound palette")
    # As in libpng, an index past the end is black, and too many alphas count as none.
    table = np.full((256, 4), (0, 0, 0, 255), np.uint8)
    table[:count, :3] = np.frombuffer(colors, np.uint8).reshape(count, 3)
    if len(alphas) <= count:
        table[: len(alphas), 3] = np.frombuffer(alphas, np.uint8)
    return table if has_alpha(image) else table[:, :3].copy()


def _looked_up(palette: Array, block: Array) -> Array:
    return palette.take(block[..., 0], axis=0)


def _scaled_and_keyed(image: PngImage, block: Array) -> Array:
    largest, full = 2**image.bits - 1, np.iinfo(block.dtype).max
    scaled = block if largest == full else block * np.uint8(full // largest)
    key = image.chunks.get(b"tRNS")
    if key is None or image.color_type not in (GREY, RGB):
        return scaled
    # A key of the wrong length hides nothing.
    is_shown = np.full(block.shape[:2], len(key) != 2 * image.samples)
    keyed = np.empty((*block.shape[:2], image.samples + 1), block.dtype)
    for channel in range(image.samples):
        value = int.from_bytes(key[2 * channel : 2 * channel + 2]) & largest
        is_shown |= block[..., channel] != value
        keyed[..., channel] = scaled[..., channel]
    keyed[..., -1] = is_shown * block.dtype.type(full)
    return keyed


def _from_apple(image: PngImage, block: Array) -> Array:
    if image.samples == 3:
        return _scaled_and_keyed(image, np.ascontiguousarray(block[..., ::-1]))
    full, alpha = np.iinfo(block.dtype).max, block[..., 3:]
    straight = block.copy()
    scale = np.float32(full) / np.maximum(alpha, 1)
    straight[..., :3] = np.minimum(np.rint(block[..., 2::-1] * scale), full)
    return straight
