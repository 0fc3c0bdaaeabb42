"""What a TIFF image's stored samples are: their model, their bands and their scale."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from tifffile import TiffPage

from mact_cli.arrays import Array
from mact_cli.color.representation import Representation
from mact_cli.color.spaces.lab import LAB
from mact_cli.color.whites import WHITES, White, chromaticity
from mact_cli.engine.resolve.bands import BandChoice, Bands
from mact_cli.engine.resolve.declared import DeclaredColors
from mact_cli.errors import MactError
from mact_cli.files.image.file_bytes import Damaged
from mact_cli.files.image.formats.tiff import unpacking
from mact_cli.files.image.formats.tiff.codecs import RGB, YCBCR, rgb_converter
from mact_cli.files.image.formats.tiff.fields import ratios, tag_name
from mact_cli.files.image.formats.tiff.meaning import (
    PROFILE_TAG,
    RECORDED,
    device_marks,
    is_same_white,
    shares_first_profile,
)
from mact_cli.files.image.formats.tiff.unpacking import Unpacking, drop_other_bands
from mact_cli.files.image.marks.bands import BandFacts
from mact_cli.files.image.marks.exif import Exif
from mact_cli.files.image.picture import (
    Marks,
)
from mact_cli.files.record import recall, recalled_channels
from mact_cli.notices import Notice
from mact_cli.quick_dataclass import dataclass

_UNSIGNED = 1

_MIN_IS_WHITE, _MIN_IS_BLACK, _PALETTE = 0, 1, 3
_CMYK, _CIELAB, _ICCLAB = 5, 8, 9
# Each photometric interpretation's name, and its number of colour samples.
_MODELS = {
    _MIN_IS_WHITE: ("min-is-white grey", 1),
    _MIN_IS_BLACK: ("grey", 1),
    RGB: ("RGB", 3),
    _PALETTE: ("palette", 1),
    _CMYK: ("CMYK", 4),
    YCBCR: ("YCbCr", 3),
    _CIELAB: ("CIELAB", 3),
    _ICCLAB: ("ICCLAB", 3),
}
_PREMULTIPLIED, _STRAIGHT = 1, 2


@dataclass(frozen=True)
class Surroundings:
    """What is known of an image besides its own tags."""

    # The file's first picture, where a stack's description and profile often stand.
    first: TiffPage
    facts: BandFacts
    choice: BandChoice
    significant_bits: int | None
    is_decoded_as_ycbcr: bool
    exif: Exif
    as_labels: bool = False


def interpret(image: TiffPage, known: Surroundings) -> Unpacking:
    if image.photometric not in _MODELS:
        raise MactError(f"mact does not read {tag_name(image.photometric)} TIFFs; save it as RGB")
    first = known.first
    is_alike = (image.photometric, image.dtype) == (first.photometric, first.dtype)
    is_alike &= image.samplesperpixel == first.samplesperpixel
    description = image.description or (first.description if is_alike else "")
    recorded = recall(description)
    # Other programs copy our description to files that it no longer describes.
    is_ours = image.sampleformat == 3 or first.software.startswith("mact")
    is_as_written = image.photometric == _MIN_IS_BLACK and is_ours
    if recorded and recorded.space and is_as_written:
        own_bands = _space_bands(image, recorded, recalled_channels(description), known.facts)
        if own_bands:
            samples = as_stored(image, "bands", own_bands)
            samples.marks = Marks(own=DeclaredColors(recorded, RECORDED))
            return samples

    model, channels = _model(image)
    bands = Bands(image.samplesperpixel, tuple(range(channels)), _alpha_index(image, channels or 1))
    if image.photometric in (_MIN_IS_BLACK, RGB, YCBCR):
        bands = known.facts.named(bands, known.choice)
    samples = as_stored(image, model, bands, known.significant_bits)
    if known.as_labels and _stores_labels(image):
        return samples
    is_premultiplied = bands.alpha is not None and _extra_kind(image, bands.alpha) == _PREMULTIPLIED
    if image.photometric in (_CIELAB, _ICCLAB):
        read_lab(image, samples, recorded)
    else:
        is_plain = image.photometric in (_MIN_IS_BLACK, RGB, _CMYK) and not is_premultiplied
        if samples.dtype.kind == "i" and not is_plain:
            raise MactError(f"mact does not read {samples.description} TIFFs; save it as unsigned")
        _read_device_values(image, samples, known.is_decoded_as_ycbcr)
        inherits = is_alike and PROFILE_TAG not in image.tags and shares_first_profile(first)
        channels = len(samples.bands.color) or 3
        holder = first if inherits else image
        marks = device_marks(image, channels, holder, recorded)
        samples.marks = replace(marks, exif=known.exif)
    if is_premultiplied:
        unpacking.divide_by_alpha(samples)
    return samples


def _stores_labels(image: TiffPage) -> bool:
    """Whether a mask's samples were its writer's numbers, whatever colours they are shown in."""
    # ImageMagick and fax programs, which number their pages, choose a palette or a polarity so
    # that the picture looks as it did.
    if image.photometric not in (_MIN_IS_WHITE, _PALETTE) or "PageNumber" in image.tags:
        return False
    if image.photometric == _PALETTE and image.colormap is not None:
        from mact_cli.files.image.palettes import mention_first_entry

        mention_first_entry(np.reshape(image.colormap, (3, -1)).T)
    return True


def as_stored(
    image: TiffPage, model: str, bands: Bands, significant_bits: int | None = None
) -> Unpacking:
    assert image.dtype is not None
    dtype = np.dtype(np.uint8) if image.dtype == bool else image.dtype
    if dtype.kind not in "uif":
        raise MactError(
            "its complex samples are measurements, not a colour picture; "
            "scale them to unsigned integers or floats first"
        )
    # tifffile widens samples of unequal depths, as in RGB 565, to the whole of their type.
    bits = image.bitspersample if isinstance(image.bitspersample, int) else 8 * dtype.itemsize
    kind = {"u": "", "i": "signed ", "f": "float "}[dtype.kind]
    description = f"{bits}-bit {kind}{model}{' with alpha' if bands.has_alpha else ''}"
    is_implied = dtype.kind != "u" or bits in (8, 16)
    samples = Unpacking(dtype, None if is_implied else 2**bits - 1, bands, description)
    if dtype.kind != "u" or image.photometric == _PALETTE:
        return samples
    if significant_bits and 0 < significant_bits < bits:
        unpacking.narrow_to(samples, significant_bits)
    elif (highest := max(ratios(image, "MaxSampleValue"), default=0)) in _white_codes(bits):
        text = f"its MaxSampleValue is {highest:g}; if that is white, give --max-value {highest:g}"
        samples.scale_doubts = (Notice("warning", text),)
    return samples


def read_lab(image: TiffPage, samples: Unpacking, recorded: Representation | None) -> None:
    if samples.max_value:
        raise MactError("mact reads integer CIELAB at 8 or 16 bits only")
    drop_other_bands(samples)
    own = recorded if recorded and recorded.space == LAB else None
    samples.marks = Marks(own=_meaning(image, own))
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


def _white_codes(bits: int) -> list[int]:
    """Of the usual smaller depths. Any other MaxSampleValue is a statistic, as TIFF has it."""
    return [2**depth - 1 for depth in (8, 10, 12, 14) if depth < bits]


def _space_bands(
    image: TiffPage, recorded: Representation, channels: list[str], facts: BandFacts
) -> Bands | None:
    """GDAL keeps a band's name when it moves the band, so the names outrank the record's list."""
    count, wanted = image.samplesperpixel, recorded.channel_names
    names = [facts.text(band, "description") for band in range(count)]
    if not set(names) & set(wanted):
        names = channels if len(channels) == count else list(wanted)[:count]
        if count > len(wanted) + 1:
            return None
    if not set(wanted) <= set(names):
        raise MactError(
            f"it is one channel of a split image, or lacks some of {', '.join(wanted)}; "
            "mact needs all three in one file"
        )
    color = tuple(map(names.index, wanted))
    alpha = names.index("alpha") if "alpha" in names else _alpha_index(image, len(wanted))
    return Bands(count, color, None if alpha in color else alpha)


def _model(image: TiffPage) -> tuple[str, int]:
    """The name of the colour model, and how many samples of a pixel belong to it, if it says."""
    model, channels = _MODELS[image.photometric]
    count = image.samplesperpixel
    if image.photometric in (YCBCR, _CIELAB, _ICCLAB) and count < 3:
        return model, 1
    if image.photometric == _CMYK and (count < 4 or image.tags.valueof("InkSet", 1) != 1):
        raise MactError("its inks are not CMYK, so it is no colour picture that mact can read")
    if count < channels:
        raise Damaged(f"{model} needs {channels} samples a pixel, and it has {count}")
    if image.photometric != _MIN_IS_BLACK:
        return model, channels
    bands = count - sum(kind in (_PREMULTIPLIED, _STRAIGHT) for kind in image.extrasamples)
    if bands > 1 and (count, image.extrasamples) != (2, ()):
        return "bands", 0
    return model, channels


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


def _read_device_values(image: TiffPage, samples: Unpacking, is_ycbcr: bool) -> None:
    if image.photometric == _MIN_IS_WHITE:
        unpacking.invert(samples)
    elif image.photometric == _PALETTE:
        unpacking.look_up_palette(image, samples)
    elif is_ycbcr:
        samples.steps.append(rgb_converter(image))
    elif samples.dtype.kind == "u" and image.photometric in (RGB, _CMYK):
        tag = "ReferenceBlackWhite" if image.photometric == RGB else "DotRange"
        if levels := _levels(image, tag, len(samples.bands.color), samples.full_scale):
            unpacking.stretch(samples, levels, tag)
    elif samples.dtype.kind == "f" and samples.bands.has_alpha and samples.bands.color:
        unpacking.watch_float_alpha(samples)


def _levels(image: TiffPage, tag: str, channels: int, full: float) -> tuple[float, ...]:
    """Each channel's codes for 0 and 1, unless they are the whole range or mere leftovers."""
    levels = ratios(image, tag)
    levels = levels * channels if len(levels) == 2 else levels
    lows, highs = levels[::2], levels[1::2]
    if len(levels) != 2 * channels or min(np.subtract(highs, lows)) <= 0:
        return ()
    # Programs leave the tag of a YCbCr or an 8-bit original in place.
    is_for_ycbcr = lows[0] < lows[1] == lows[2] and lows[1] in (128, (full + 1) / 2)
    is_whole = not any(lows) and set(highs) <= {1, 255, full}
    return () if is_for_ycbcr or is_whole else levels
