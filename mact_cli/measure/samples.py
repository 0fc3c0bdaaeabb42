"""Test images. Each is made by formula, and is sRGB."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.color.space import join
from mact_cli.color.spaces.hsi import HSI
from mact_cli.color.spaces.lch import OKLCH

COLOR_COUNT = 1 << 24


def color_range(start: int, stop: int, step: int = 1) -> Array:
    """The 24-bit colours whose numbers, 0xRRGGBB, are in that range, as uint8 (n, 3)."""
    numbers = np.arange(start, stop, step, dtype="<u4")
    return np.stack([numbers.view(np.uint8)[byte::4] for byte in (2, 1, 0)], axis=-1)


def all_colors(block_pixels: int = 1 << 16) -> Iterator[Array]:
    """Every 24-bit colour once, in uint8 blocks (n, 3)."""
    for start in range(0, COLOR_COUNT, block_pixels):
        yield color_range(start, min(start + block_pixels, COLOR_COUNT))


def rgb16million() -> Array:
    """Every 24-bit colour once, as uint8 (4096, 4096, 3).

    There are 16 × 16 squares, one for each blue value. In each, red rises to the right and green
    downwards.
    """
    codes = np.arange(256, dtype=np.uint8)
    squares = np.empty((16, 256, 16, 256, 3), np.uint8)
    squares[..., 0] = codes
    squares[..., 1] = codes[:, None, None]
    squares[..., 2] = codes.reshape(16, 1, 16, 1)
    return squares.reshape(4096, 4096, 3)


def chart() -> Array:
    """24 patches, as uint8 (256, 384, 3): pale and deep hues, the cube's corners, and greys."""
    hues = np.arange(6) * 60.0 + 30
    tints = [
        transform([(value, chroma, hue) for hue in hues], Representation(OKLCH), Representation())
        for value, chroma in ((0.82, 0.08), (0.55, 0.09))
    ]
    corners = [(1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 1, 1), (0, 0, 1), (1, 0, 1)]
    greys = np.linspace((1, 1, 1), (0, 0, 0), 6)
    patches = np.rint(255 * np.array([*tints, corners, greys]))

    cells = np.full((4, 64, 6, 64, 3), 32, np.uint8)
    cells[:, 4:-4, :, 4:-4] = patches[:, None, :, None]
    return cells.reshape(256, 384, 3)


def wheel() -> Array:
    """A disc on mid grey, as uint8 (257, 257, 3). Its angle is HSI's hue, its radius saturation."""
    y, x = np.mgrid[128:-129:-1, -128:129] / 124
    radius = np.hypot(x, y)
    rgb = HSI.inverse(join(np.arctan2(y, x) % math.tau, radius, np.ones_like(x)), "d65")
    brightest = np.rint(255 * rgb / rgb.max(axis=-1, keepdims=True))
    return np.where(radius[..., None] <= 1, brightest, 128).astype(np.uint8)


def gradient16() -> Array:
    """Ramps finer than 8 bits, as uint16 (256, 1024, 3).

    From the top: grey, the six corners of the cube, and the darkest 1024 greys.
    """
    ramp = np.arange(1024) * 65535 // 1023
    tints = [(1, 1, 1), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 1, 1), (0, 0, 1), (1, 0, 1)]
    bands = [*(np.outer(ramp, tint) for tint in tints), np.outer(np.arange(1024), (1, 1, 1))]
    return np.repeat(np.array(bands, np.uint16), 32, axis=0)


SAMPLES: dict[str, Callable[[], Array]] = {
    sample.__name__: sample for sample in (rgb16million, chart, wheel, gradient16)
}
