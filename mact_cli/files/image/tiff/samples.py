"""What a TIFF image's stored samples mean, and how they become colour channels and alpha."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from tifffile import TiffPage

from mact_cli.arrays import Array
from mact_cli.color.representation import Representation
from mact_cli.color.spaces.lab import LAB
from mact_cli.engine.bands import Bands, note_unused_bands
from mact_cli.engine.declared import DeclaredColors
from mact_cli.errors import MactError
from mact_cli.files.image.colors import device_colors
from mact_cli.files.image.file import Damaged
from mact_cli.files.image.tiff.lab import in_native_units, lab_colors
from mact_cli.files.image.tiff.segments import tag_name
from mact_cli.files.image.tiff.ycbcr import rgb_converter, stays_ycbcr
from mact_cli.files.record import recall

_MIN_IS_WHITE, _MIN_IS_BLACK, _RGB, _PALETTE = 0, 1, 2, 3
_CMYK, _YCBCR, _CIELAB, _ICCLAB = 5, 6, 8, 9
# Each photometric interpretation's name, and its number of colour samples.
_MODELS = {
    _MIN_IS_WHITE: ("min-is-white grey", 1),
    _MIN_IS_BLACK: ("grey", 1),
    _RGB: ("RGB", 3),
    _PALETTE: ("palette", 1),
    _CMYK: ("CMYK", 4),
    _YCBCR: ("YCbCr", 3),
    _CIELAB: ("CIELAB", 3),
    _ICCLAB: ("ICCLAB", 3),
}
_PREMULTIPLIED, _STRAIGHT = 1, 2
_PROFILE_TAG = 34675
_RECORDED = "recorded by mact"


@dataclass
class Unpacking:
    """The steps from a block as it is stored to a block of a `Page`, and what they yield."""

    dtype: np.dtype[Any]
    max_value: float | None
    bands: Bands
    description: str
    meaning: DeclaredColors = field(init=False)
    steps: list[Callable[[Array], Array]] = field(default_factory=list)

    @property
    def full_scale(self) -> float:
        return self.max_value or (1 if self.dtype.kind == "f" else np.iinfo(self.dtype).max)

    def convert(self, block: Array) -> Array:
        for step in self.steps:
            block = step(block)
        return block


def interpret(image: TiffPage, first: TiffPage) -> Unpacking:
    """`first` is the file's first page, where a stack's description and profile often stand."""
    if image.photometric not in _MODELS:
        raise MactError(f"mact does not read {tag_name(image.photometric)} TIFFs; save it as RGB")
    is_alike = (image.photometric, image.dtype) == (first.photometric, first.dtype)
    is_alike &= image.samplesperpixel == first.samplesperpixel
    recorded = recall(image.description or (first.description if is_alike else ""))
    profile = _profile(image if _PROFILE_TAG in image.tags or not is_alike else first)
    model, channels = _model(image, recorded)
    alpha = _alpha_index(image, channels or 1)
    samples = _stored(image, model, Bands(image.samplesperpixel, tuple(range(channels)), alpha))
    is_premultiplied = alpha is not None and _extra_kind(image, alpha) == _PREMULTIPLIED
    if is_premultiplied or image.photometric in (_PALETTE, _CIELAB, _ICCLAB):
        _drop_other_bands(samples)

    if image.photometric in (_CIELAB, _ICCLAB):
        _read_lab(image, samples, recorded)
    else:
        _read_device_values(image, samples)
        samples.meaning = _meaning(image, len(samples.bands.color) or 3, profile, recorded)
    if is_premultiplied:
        _divide_by_alpha(samples)
    return samples


def _drop_other_bands(samples: Unpacking) -> None:
    """For the steps that expect colour, then any alpha, and nothing else."""
    bands = samples.bands
    if not bands.color:
        return
    kept = [*bands.color, *([] if bands.alpha is None else [bands.alpha])]
    if len(kept) < bands.count:
        note_unused_bands(bands.count - len(kept))
        samples.steps.append(lambda block: block.take(kept, axis=-1))
    samples.bands = Bands.in_order(len(bands.color), bands.has_alpha)


def _profile(image: TiffPage) -> bytes | None:
    if _PROFILE_TAG not in image.tags:
        return None
    value = image.tags.valueof(_PROFILE_TAG)
    return value if isinstance(value, bytes) else b""


def _model(image: TiffPage, recorded: Representation | None) -> tuple[str, int]:
    """The name of the colour model, and how many samples of a pixel belong to it, if it says."""
    model, channels = _MODELS[image.photometric]
    count = image.samplesperpixel
    if image.photometric in (_YCBCR, _CIELAB, _ICCLAB) and count < 3:
        return model, 1
    if image.photometric == _CMYK and (count < 4 or image.tags.valueof("InkSet", 1) != 1):
        raise MactError("its inks are not CMYK, so it is no colour picture that mact can read")
    if count < channels:
        raise Damaged(f"{model} needs {channels} samples a pixel, and it has {count}")
    if image.photometric != _MIN_IS_BLACK:
        return model, channels
    bands = count - sum(kind in (_PREMULTIPLIED, _STRAIGHT) for kind in image.extrasamples)
    if _holds_space(image, recorded):
        if count < 3:
            raise MactError("it is one channel of a split image; mact needs all three in one file")
        return "bands", 3
    if bands > 1 and (count, image.extrasamples) != (2, ()):
        return "bands", 0
    return model, channels


def _holds_space(image: TiffPage, recorded: Representation | None) -> bool:
    """Other programs copy our description to files that it no longer describes."""
    is_as_written = image.photometric == _MIN_IS_BLACK and image.sampleformat == 3
    return is_as_written and recorded is not None and recorded.space is not None


def _extra_kind(image: TiffPage, index: int) -> int | None:
    """What the ExtraSamples tag, which describes the last samples, says of one of them."""
    position = index - (image.samplesperpixel - len(image.extrasamples))
    return image.extrasamples[position] if position >= 0 else None


def _alpha_index(image: TiffPage, channels: int) -> int | None:
    extras = range(channels, image.samplesperpixel)
    alpha = next((i for i in extras if _extra_kind(image, i) in (_PREMULTIPLIED, _STRAIGHT)), None)
    if len(extras) == 1 and not image.extrasamples:
        alpha = channels
    return alpha


def _stored(image: TiffPage, model: str, bands: Bands) -> Unpacking:
    assert image.dtype is not None
    dtype = np.dtype(np.uint8) if image.dtype == bool else image.dtype
    if dtype.kind not in "uif":
        raise MactError(
            "its complex samples are measurements, not a colour picture; "
            "scale them to unsigned integers or floats first"
        )
    # tifffile widens samples of unequal depths, as in RGB 565, to the whole of their type.
    bits = image.bitspersample if isinstance(image.bitspersample, int) else 8 * dtype.itemsize
    is_implied = dtype.kind == "f" or dtype.kind == "i" or bits in (8, 16)
    description = f"{bits}-bit float {model}" if dtype.kind == "f" else f"{bits}-bit {model}"
    if bands.has_alpha:
        description += " with alpha"
    return Unpacking(dtype, None if is_implied else 2**bits - 1, bands, description)


def _read_device_values(image: TiffPage, samples: Unpacking) -> None:
    full = samples.full_scale

    def invert(block: Array) -> Array:
        inverted = block.copy()
        inverted[..., 0] = full - block[..., 0]
        return inverted

    if image.photometric == _MIN_IS_WHITE:
        samples.steps.append(invert)
    elif image.photometric == _PALETTE:
        _look_up_palette(image, samples)
    elif stays_ycbcr(image):
        samples.steps.append(rgb_converter(image))


def _look_up_palette(image: TiffPage, samples: Unpacking) -> None:
    if image.colormap is None or samples.dtype.kind != "u":
        raise Damaged("it has no palette")
    palette = np.array(image.colormap, np.uint16).reshape(3, -1).T
    # Most writers widen 8-bit colours by 257, some by 256, and a few not at all.
    for factor in (1, 257, 256):
        if not (palette % factor).any() and palette.max() // factor < 256:
            palette = (palette // factor).astype(np.uint8)
            break
    palette = np.ascontiguousarray(palette)
    alpha_gain = np.iinfo(palette.dtype).max / samples.full_scale

    def look_up(block: Array) -> Array:
        colors = palette.take(block[..., 0], axis=0)
        if not samples.bands.has_alpha:
            return colors
        alpha = np.rint(block[..., 1:] * alpha_gain).astype(palette.dtype)
        return np.concatenate([colors, alpha], axis=-1)

    samples.steps.append(look_up)
    samples.dtype, samples.max_value = palette.dtype, None
    samples.bands = Bands.in_order(3, samples.bands.has_alpha)


def _meaning(
    image: TiffPage,
    channels: int,
    profile: bytes | None,
    recorded: Representation | None,
) -> DeclaredColors:
    if recorded and _holds_space(image, recorded):
        return DeclaredColors(recorded, _RECORDED)
    fallback = DeclaredColors(recorded, _RECORDED) if recorded and not recorded.space else None
    return device_colors(channels, profile, fallback)


def _read_lab(image: TiffPage, samples: Unpacking, recorded: Representation | None) -> None:
    if samples.max_value:
        raise MactError("mact reads integer CIELAB at 8 or 16 bits only")
    is_ours = recorded is not None and recorded.space == LAB
    own = DeclaredColors(recorded, _RECORDED) if recorded and is_ours else None
    samples.meaning = lab_colors(image, own)
    is_native = samples.dtype.kind == "f" and image.samplesperpixel >= 3
    if not is_native or (samples.bands.has_alpha and not is_ours):
        samples.steps.append(partial(in_native_units, is_offset=image.photometric == _ICCLAB))
        samples.dtype = np.dtype(np.float32)
        samples.bands = Bands.in_order(3, samples.bands.has_alpha)


def _divide_by_alpha(samples: Unpacking) -> None:
    full = samples.full_scale
    is_integer = samples.dtype.kind == "u"

    def divide(block: Array) -> Array:
        straight = block.astype(np.float32)
        colors, alpha = straight[..., :-1], straight[..., -1:]
        np.divide(colors * np.float32(full), alpha, out=colors, where=alpha > 0)
        return np.minimum(straight, full, out=straight) if is_integer else straight

    samples.steps.append(divide)
    samples.dtype, samples.max_value = np.dtype(np.float32), full if is_integer else None
    samples.description = samples.description.replace("alpha", "premultiplied alpha")
