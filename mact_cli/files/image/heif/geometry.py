"""The crop, the turn and the mirror that a HEIF picture is to be shown with."""

import math
from fractions import Fraction

import numpy as np

from mact_cli.arrays import Array
from mact_cli.files.image.boxes import Fields
from mact_cli.files.image.damage import Damaged
from mact_cli.files.image.heif.items import Item


def stored_size(item: Item) -> tuple[int, int]:
    """Width and height."""
    fields = Fields((item.find(b"ispe") or b"")[4:])
    return fields.take(32), fields.take(32)


def shown_size(item: Item) -> tuple[int, int]:
    width, height = stored_size(item)
    shown_height, shown_width = as_shown(np.empty((height, width, 0)), item).shape[:2]
    return shown_width, shown_height


def as_shown(pixels: Array, item: Item) -> Array:
    """A view. EXIF's orientation has no say in HEIF: it only repeats these properties."""
    for kind, content in item.properties:
        if kind == b"clap":
            pixels = _cropped(pixels, Fields(content))
        elif kind == b"irot":
            pixels = np.rot90(pixels, Fields(content).take(8) & 3)
        elif kind == b"imir":
            pixels = np.flip(pixels, axis=Fields(content).take(8) & 1)
    return pixels


def pixel_shape(item: Item) -> tuple[float, float, int] | None:
    """As a resolution with no unit, if the pixels are not square."""
    fields = Fields(item.find(b"pasp") or bytes(8))
    width, height = fields.take(32), fields.take(32)
    if width == height or not width or not height:
        return None
    is_on_its_side = Fields(item.find(b"irot") or b"\0").take(8) & 1
    return (width, height, 1) if is_on_its_side else (height, width, 1)


def _cropped(pixels: Array, fields: Fields) -> Array:
    """The clean aperture is a size, and the offset of its centre from the picture's."""
    terms = [(fields.signed(32), fields.take(32)) for _ in range(4)]
    if not all(denominator for _, denominator in terms):
        raise Damaged("its crop divides by zero")
    width, height, right, down = (Fraction(*term) for term in terms)
    left = math.floor(right + (pixels.shape[1] - width) / 2)
    top = math.floor(down + (pixels.shape[0] - height) / 2)
    if min(width, height) < 1 or min(left, top) < 0:
        raise Damaged("its crop lies outside the picture")
    return pixels[top : top + round(height), left : left + round(width)]
