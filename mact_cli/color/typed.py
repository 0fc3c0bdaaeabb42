"""Colours as people type them, and as they like to see them written."""

import math
import re
from dataclasses import dataclass

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform

FORMS = "'#ff8800', 255,136,0, orange or lab:50,20,-30"

_HEX = re.compile(r"#([0-9a-f]{3})|(?:#|0x)?([0-9a-f]{6})|#([0-9a-f]{12})")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?%?")
_BRACKETED = re.compile(r"(?:rgb)?[(\[](.*)[)\]]")
# Numbers with a decimal point are taken to run to 1 unless one is beyond this.
_LARGEST_FRACTION = 2


@dataclass(frozen=True)
class TypedColor:
    text: str
    numbers: tuple[float, ...]
    # What stands before the last colon: a name that `--from` would take.
    source: str | None = None
    # The number that stands for 1, if the form itself says so, as hex digits and % do.
    full_scale: float | None = None
    has_fractions: bool = False

    @property
    def likely_scale(self) -> float:
        """If the numbers are RGB."""
        is_fraction = self.has_fractions and max(self.numbers) <= _LARGEST_FRACTION
        return self.full_scale or (1 if is_fraction else 255)


def parse_color(text: str) -> TypedColor | None:
    """None if the text is no colour."""
    source, _, body = text.strip().rpartition(":")
    body = body.strip().lower().replace("\N{MINUS SIGN}", "-")
    if body.isalpha() and not _HEX.fullmatch(body):
        from PIL import ImageColor

        if body not in ImageColor.colormap:
            return None
        return TypedColor(text, ImageColor.getrgb(body), source or None, 255)
    if found := _HEX.fullmatch(body):
        digits = found[2] or found[3] or "".join(digit * 2 for digit in found[1])
        size = len(digits) // 3
        codes = tuple(int(digits[start : start + size], 16) for start in (0, size, 2 * size))
        return TypedColor(text, codes, source or None, 16**size - 1)

    inside = found[1].strip() if (found := _BRACKETED.fullmatch(body)) else body
    parts = re.split(r"\s*[,;]\s*|\s+", inside)
    percents = sum(part.endswith("%") for part in parts)
    if len(parts) not in (3, 4) or percents not in (0, len(parts)):
        return None
    if not all(map(_NUMBER.fullmatch, parts)):
        return None
    numbers = tuple(float(part.removesuffix("%")) for part in parts)
    if not all(map(math.isfinite, numbers)):
        return None
    full_scale = 100 if percents else 255 if body.startswith("rgb") else None
    return TypedColor(text, numbers, source or None, full_scale, "." in inside or "e" in inside)


def hex_codes(values: Floats, colors: Representation) -> list[str | None]:
    """Colours (n, channels) as "#rrggbb", clipped to sRGB. One that is not known gives None."""
    with np.errstate(all="ignore"):
        rgb = transform(values, colors, Representation())
    codes = np.rint(np.nan_to_num(rgb).clip(0, 1) * 255).astype(np.uint8)
    is_known = np.asarray(np.isfinite(rgb).all(axis=-1))
    return [
        f"#{code.tobytes().hex()}" if known else None
        for code, known in zip(codes, is_known, strict=True)
    ]
