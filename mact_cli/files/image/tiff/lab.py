"""CIELAB and ICCLAB TIFFs, whose samples are Lab already."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from tifffile import TiffPage

from mact_cli.arrays import Array
from mact_cli.color.representation import Representation
from mact_cli.color.spaces.lab import LAB
from mact_cli.color.whites import WHITES, White, chromaticity
from mact_cli.engine.resolve.bands import Bands
from mact_cli.engine.resolve.declared import DeclaredColors
from mact_cli.errors import MactError
from mact_cli.files.image.tiff.fields import ratios
from mact_cli.files.image.tiff.meaning import PROFILE_TAG, RECORDED, is_same_white
from mact_cli.files.image.tiff.unpacking import Unpacking, drop_other_bands
from mact_cli.notices import Notice

_ICCLAB = 9
_UNSIGNED = 1


def read_lab(image: TiffPage, samples: Unpacking, recorded: Representation | None) -> None:
    if samples.max_value:
        raise MactError("mact reads integer CIELAB at 8 or 16 bits only")
    drop_other_bands(samples)
    own = recorded if recorded and recorded.space == LAB else None
    samples.meaning = _meaning(image, own)
    step: Callable[[Array], Array]
    if samples.dtype.kind != "f":
        step = partial(_from_integers, is_offset=image.photometric == _ICCLAB)
    elif set(ratios(image, "SMaxSampleValue")) == {1}:
        step = _from_fractions
        samples.description += " in 0-1, as ImageMagick writes it"
    elif len(samples.bands.color) < 3 or (samples.bands.has_alpha and not own):
        step = _from_floats
    else:
        return
    samples.steps.append(step)
    samples.dtype = np.dtype(np.float32)
    samples.bands = Bands.in_order(3, samples.bands.has_alpha)


def _meaning(image: TiffPage, recorded: Representation | None) -> DeclaredColors:
    point = ratios(image, "WhitePoint", 2)
    is_tagged = bool(point) and min(point) > 0 and sum(point) < 1
    if recorded and (not is_tagged or is_same_white(point, chromaticity(recorded.white))):
        return DeclaredColors(recorded, RECORDED, is_binding=True)
    if is_tagged:
        named = (name for name, known in WHITES.items() if is_same_white(point, known))
        white: White = next(named, (round(point[0], 6), round(point[1], 6)))
        colors = Representation(LAB, white=white)
        return DeclaredColors(colors, "CIELAB TIFF with a WhitePoint tag", is_binding=True)

    # Only libvips stores Lab as floats or tags it as signed.
    if image.sampleformat != _UNSIGNED:
        usual, other, writer = "d65", "d50", "libvips"
    else:
        usual, other, writer = "d50", "d65", "Photoshop"
    kind = "float" if image.sampleformat == 3 else "integer"
    reason = f"{kind} CIELAB TIFF: {usual.upper()}, as {writer} writes it"
    meaning = DeclaredColors(
        Representation(LAB, white=usual), reason, is_binding=True, is_white_assumed=True
    )
    is_by_icc = image.photometric == _ICCLAB or PROFILE_TAG in image.tags
    if usual == "d50" and (is_by_icc or "Photoshop" in image.software):
        return meaning
    text = (
        f"it does not say its Lab's white, so {usual} is assumed, as {writer} writes it; "
        f"--from lab:{other} reads it otherwise, and --white sets the output's"
    )
    return replace(meaning, doubts=(Notice("note", text),))


def _from_integers(block: Array, is_offset: bool) -> Array:
    amounts, highest = block.view(f"u{block.itemsize}"), 256**block.itemsize - 1
    unit = 256 ** (block.itemsize - 1)
    # libvips, which tags its samples as signed, keeps alpha in 0-255 at any depth.
    opaque = 255 if block.dtype.kind == "i" else highest
    if is_offset:
        return _as_lab(amounts, 255 * unit, amounts[..., 1:3] / unit - 128, opaque)
    return _as_lab(amounts, highest, block.view(f"i{block.itemsize}")[..., 1:3] / unit, opaque)


def _from_floats(block: Array) -> Array:
    """libvips, the usual writer of float CIELAB, keeps alpha in 0-255."""
    return _as_lab(block, 100, block[..., 1:3], 255)


def _from_fractions(block: Array) -> Array:
    """ImageMagick stores a and b over 255, and adds 1 to those below zero."""
    opponents = block[..., 1:3].astype(np.float32)
    return _as_lab(block, 1, 255 * (opponents - (opponents > 0.5)), 1)


def _as_lab(amounts: Array, lightest: float, opponents: Array, opaque: float) -> Array:
    """L alone, or L, a and b, then any alpha, as float32 Lab with alpha in 0-1."""
    has_alpha = amounts.shape[-1] in (2, 4)
    lab = np.zeros((*amounts.shape[:2], 3 + has_alpha), np.float32)
    lab[..., 0] = amounts[..., 0] * (100 / lightest)
    if amounts.shape[-1] >= 3:
        lab[..., 1:3] = opponents
    if has_alpha:
        lab[..., 3] = amounts[..., -1] / opaque
    return lab
