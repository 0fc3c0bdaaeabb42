"""Rows of a BMP's bytes as samples."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mact_cli.arrays import Array
from mact_cli.files.image.bmp.header import BmpHeader
from mact_cli.files.image.damage import Damaged
from mact_cli.notices import note

# 1.0 in the signed fixed point of 64-bit pixels.
_FIXED_ONE = 1 << 13
# With so few bits, the two ways to widen a sample differ by 15 codes or more.
_COARSE_BITS = 4


class BmpSamples(NamedTuple):
    dtype: str
    has_alpha: bool
    description: str
    # From (rows, bytes) to (rows, width, RGB or RGBA).
    unpack: Callable[[Array], Array]


def bmp_samples(header: BmpHeader) -> BmpSamples:
    if header.bits <= 8:
        return BmpSamples(
            "uint8",
            False,
            f"{header.bits}-bit palette",
            lambda rows: through_palette(header, _indices(header, rows)),
        )
    if header.bits == 64:
        return BmpSamples(
            "float32", True, "16-bit fixed-point RGB with alpha", lambda rows: _fixed(header, rows)
        )
    return _bit_fields(header)


def through_palette(header: BmpHeader, indices: Array) -> Array:
    palette = np.frombuffer(header.palette, np.uint8).reshape(-1, 3)
    if (highest := int(indices.max())) >= len(palette):
        raise Damaged(f"it uses entry {highest} of a palette of {len(palette)}")
    return np.asarray(palette.take(indices, axis=0))


def _indices(header: BmpHeader, rows: Array) -> Array:
    shifts = np.arange(8 - header.bits, -1, -header.bits, dtype=np.uint8)
    indices = (rows[..., None] >> shifts) & np.uint8((1 << header.bits) - 1)
    return np.asarray(indices.reshape(len(rows), -1)[:, : header.width])


def _fixed(header: BmpHeader, rows: Array) -> Array:
    bgra = rows.view("<i2").reshape(len(rows), -1, 4)
    return np.asarray(bgra[..., [2, 1, 0, 3]] / np.float32(_FIXED_ONE), np.float32, order="C")


def _bit_fields(header: BmpHeader) -> BmpSamples:
    has_alpha = header.masks[3] != 0
    masks = header.masks if has_alpha else header.masks[:3]
    fields = [_field(mask, header.bits) for mask in masks]
    depths = [bits for _, bits in fields]
    dtype = "uint8" if max(depths) <= 8 else "uint16"
    full = np.iinfo(dtype).max
    is_bytes = all(shift % 8 == 0 and bits == 8 for shift, bits in fields)
    pixel_bytes = header.bits // 8

    def unpack(rows: Array) -> Array:
        pixels = rows[:, : header.width * pixel_bytes].reshape(len(rows), -1, pixel_bytes)
        block = np.zeros((len(rows), header.width, len(fields)), dtype)
        if is_bytes:
            for channel, (shift, _) in enumerate(fields):
                block[..., channel] = pixels[..., shift // 8]
            return block
        words = sum(pixels[..., i].astype(np.uint32) << 8 * i for i in range(pixel_bytes))
        for channel, (shift, bits) in enumerate(fields):
            if highest := (1 << bits) - 1:
                block[..., channel] = np.rint(((words >> shift) & highest) * (full / highest))
        return block

    depth = "8-bit" if is_bytes else f"{'-'.join(map(str, depths))}-bit"
    if max(depths[:3]) <= _COARSE_BITS:
        note(
            f"its {depth} samples are stretched so that the highest is white; ImageMagick and "
            "ffmpeg pad them with zeros instead, and show it darker"
        )
    return BmpSamples(dtype, has_alpha, f"{depth} RGB{' with alpha' if has_alpha else ''}", unpack)


def _field(mask: int, pixel_bits: int) -> tuple[int, int]:
    """Where a mask's bits start, and how many they are."""
    bits = mask.bit_count()
    shift = mask.bit_length() - bits
    if mask != ((1 << bits) - 1) << shift or mask >> pixel_bits:
        raise Damaged(f"its bit field {mask:#x} is impossible")
    return shift, bits
