"""The steps from a block of a TIFF's stored samples to colour channels and straight alpha."""

from collections.abc import Callable
from dataclasses import field
from typing import Any

import numpy as np
from tifffile import TiffPage

from mact_cli.arrays import Array
from mact_cli.engine.resolve.bands import Bands, note_unused_bands
from mact_cli.files.image.file_bytes import Damaged
from mact_cli.files.image.picture import (
    Marks,
)
from mact_cli.notices import Notice, warn
from mact_cli.quick_dataclass import dataclass


@dataclass
class Unpacking:
    """The steps from a block as it is stored to a block of a `Page`, and what they yield."""

    dtype: np.dtype[Any]
    max_value: float | None
    bands: Bands
    description: str
    marks: Marks = field(default_factory=Marks)
    scale_doubts: tuple[Notice, ...] = ()
    steps: list[Callable[[Array], Array]] = field(default_factory=list)
    # They warn of stored samples that contradict the tags.
    checks: list[Callable[[Array], None]] = field(default_factory=list)

    @property
    def full_scale(self) -> float:
        return self.max_value or (1 if self.dtype.kind == "f" else np.iinfo(self.dtype).max)

    def convert(self, block: Array) -> Array:
        for check in self.checks:
            check(block)
        for step in self.steps:
            block = step(block)
        return block


def drop_other_bands(samples: Unpacking) -> None:
    """For the steps that expect colour, then any alpha, and nothing else."""
    bands = samples.bands
    kept = [*bands.color, *([] if bands.alpha is None else [bands.alpha])]
    if len(kept) < bands.count:
        note_unused_bands(bands.count - len(kept))
        samples.steps.append(lambda block: block.take(kept, axis=-1))
    samples.bands = Bands.in_order(len(bands.color), bands.has_alpha)


def invert(samples: Unpacking) -> None:
    full = samples.full_scale

    def inverted(block: Array) -> Array:
        result = block.copy()
        result[..., 0] = full - block[..., 0]
        return result

    samples.steps.append(inverted)


def look_up_palette(image: TiffPage, samples: Unpacking) -> None:
    if image.colormap is None or samples.dtype.kind != "u":
        raise Damaged("it has no palette")
    drop_other_bands(samples)
    palette = np.array(image.colormap, np.uint16).reshape(3, -1).T
    # Most writers widen 8-bit colours by 257, some by 256, and a few not at all.
    for factor in (1, 257, 256):
        if not (palette % factor).any() and palette.max() // factor < 256:
            palette = (palette // factor).astype(np.uint8)
            break
    palette = np.ascontiguousarray(palette)
    alpha_gain = np.iinfo(palette.dtype).max / samples.full_scale
    has_alpha = samples.bands.has_alpha

    def look_up(block: Array) -> Array:
        colors = palette.take(block[..., 0], axis=0)
        if not has_alpha:
            return colors
        alpha = np.rint(block[..., 1:] * alpha_gain).astype(palette.dtype)
        return np.concatenate([colors, alpha], axis=-1)

    samples.steps.append(look_up)
    samples.dtype, samples.max_value = palette.dtype, None
    samples.bands = Bands.in_order(3, has_alpha)


def stretch(samples: Unpacking, levels: tuple[float, ...], tag: str) -> None:
    """`levels` has the codes for 0 and for 1 of each of the first bands. Codes beyond are kept."""
    full = samples.full_scale

    def stretched(block: Array) -> Array:
        result = block.astype(np.float32)
        for band, (low, high) in enumerate(zip(levels[::2], levels[1::2], strict=True)):
            result[..., band] = (result[..., band] - low) * (full / (high - low))
        return result

    samples.steps.append(stretched)
    samples.dtype, samples.max_value = np.dtype(np.float32), full
    samples.description += f" from {levels[0]:g} to {levels[1]:g} by its {tag}"


def divide_by_alpha(samples: Unpacking) -> None:
    full, bands = samples.full_scale, samples.bands
    is_integer = samples.dtype.kind == "u"

    def divide(block: Array) -> Array:
        straight = block.astype(np.float32)
        alpha = straight[..., bands.alpha]
        for band in bands.color:
            color = straight[..., band]
            np.divide(color * np.float32(full), alpha, out=color, where=alpha > 0)
        return np.minimum(straight, full, out=straight) if is_integer else straight

    samples.steps.append(divide)
    samples.dtype = np.dtype(np.float32)
    samples.max_value = full if is_integer else samples.max_value
    samples.description = samples.description.replace("alpha", "premultiplied alpha")


def narrow_to(samples: Unpacking, bits: int) -> None:
    """For integers of which only the lowest bits are used."""
    samples.max_value = highest = 2**bits - 1
    samples.description += f", {bits} bits significant"

    def check(block: Array) -> None:
        if block.max() > highest:
            warn(
                f"some samples exceed the {bits} significant bits that it declares; "
                "--max-value sets their full scale"
            )

    samples.checks.append(check)


def watch_float_alpha(samples: Unpacking) -> None:
    """libvips 8.14 keeps alpha in 0-255 beside float colours in 0-1."""
    bands = samples.bands

    def check(block: Array) -> None:
        some = block[:: max(1, len(block) // 8)]
        if some[..., bands.alpha].max() > 2 >= some[..., list(bands.color)].max():
            warn("its float alpha goes far beyond 1, which is opaque, and is kept as it is")

    samples.checks.append(check)
