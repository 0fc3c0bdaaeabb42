"""CIELAB and ICCLAB TIFFs, whose samples are Lab already."""

from dataclasses import replace

import numpy as np
from tifffile import TiffPage

from mact_cli.arrays import Array
from mact_cli.color.representation import Representation
from mact_cli.color.spaces.lab import LAB
from mact_cli.color.whites import WHITES
from mact_cli.engine.declared import DeclaredColors

_SAME_WHITE = 0.002


def lab_colors(image: TiffPage, recorded: DeclaredColors | None) -> DeclaredColors:
    if recorded:
        return replace(recorded, is_binding=True)
    white = _tagged_white(image)
    is_assumed = white is None
    if white:
        reason = "CIELAB TIFF with a WhitePoint tag"
    elif image.sampleformat == 3:
        white, reason = "d65", "float CIELAB TIFF: D65, as libvips writes it"
    else:
        white, reason = "d50", "integer CIELAB TIFF: D50, as Photoshop writes it"
    colors = Representation(LAB, white=white)
    return DeclaredColors(colors, reason, is_binding=True, is_white_assumed=is_assumed)


def in_native_units(block: Array, is_offset: bool) -> Array:
    """L alone, or L, a and b, then any alpha, as float32 Lab with alpha in 0-1."""
    has_alpha = block.shape[-1] in (2, 4)
    if block.dtype.kind == "f":
        # libvips, the usual writer of float CIELAB, keeps alpha in 0-255.
        amounts, signed, lightest, opaque, unit, zero = block, block, 100, 255, 1, 0
    else:
        amounts, opaque = block.view(f"u{block.itemsize}"), 256**block.itemsize - 1
        unit = 256 ** (block.itemsize - 1)
        if is_offset:
            signed, lightest, zero = amounts, 255 * unit, 128
        else:
            signed, lightest, zero = block.view(f"i{block.itemsize}"), opaque, 0
    lab = np.zeros((*block.shape[:2], 3 + has_alpha), np.float32)
    lab[..., 0] = amounts[..., 0] * (100 / lightest)
    if block.shape[-1] >= 3:
        lab[..., 1:3] = signed[..., 1:3] / unit - zero
    if has_alpha:
        lab[..., 3] = amounts[..., -1] / opaque
    return lab


def _tagged_white(image: TiffPage) -> str | None:
    point = image.tags.valueof("WhitePoint")
    if isinstance(point, tuple) and len(point) == 4 and all(point):
        for name, (x, y) in WHITES.items():
            if max(abs(point[0] / point[1] - x), abs(point[2] / point[3] - y)) < _SAME_WHITE:
                return name
    return None
