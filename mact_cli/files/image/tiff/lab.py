"""CIELAB and ICCLAB TIFFs, whose samples are Lab already."""

import numpy as np
from tifffile import TiffPage

from mact_cli.arrays import Array
from mact_cli.color.lab import LAB
from mact_cli.color.representation import Representation
from mact_cli.color.whites import WHITES
from mact_cli.errors import MactError
from mact_cli.files.image.colors import GIVEN_SPACE, Meaning
from mact_cli.files.image.file import ImageFile

_SAME_WHITE = 0.002


def lab_meaning(file: ImageFile, image: TiffPage, recorded: Meaning | None) -> Meaning:
    if file.source_given and file.source_given.name != LAB.name:
        raise MactError(f"it is CIELAB, not {file.source_given.name}; leave --from out")
    if recorded:
        return recorded
    if white := _tagged_white(image):
        return Meaning(Representation(LAB, white=white), "CIELAB TIFF with a WhitePoint tag")
    is_float = image.sampleformat == 3
    if file.source_given:
        if not is_float:
            file.note("with --from lab, its white is that of --white; Photoshop's is d50")
        return GIVEN_SPACE
    if is_float:
        return Meaning(Representation(LAB), "float CIELAB TIFF: D65, as libvips writes it")
    return Meaning(
        Representation(LAB, white="d50"), "integer CIELAB TIFF: D50, as Photoshop writes it"
    )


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
