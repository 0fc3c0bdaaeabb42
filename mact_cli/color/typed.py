"""Colours as people type them, and as they like to see them written."""

import math
import re
from dataclasses import dataclass

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.errors import UsageError

FORMS = "'#ff8800', 255,136,0, orange, 'oklch(70% 0.1 200)' or lab:50,20,-30"

# Eight digits need their #, since 0x80ff8800 usually has its alpha first.
_HEX = re.compile(r"#([0-9a-f]{3,4})|(?:#|0x)?([0-9a-f]{6})|#([0-9a-f]{8}|[0-9a-f]{12})")
_NUMBER = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?)(%|deg|g?rad|turn|)")
_BRACKETED = re.compile(r"(?:rgb)?[(\[](.*)[)\]]")
_FUNCTION = re.compile(r"([a-z-]+)\s*(\(.*\))", re.DOTALL)
_NEED_A_PAGE = ("currentcolor", "var", "color-mix", "light-dark")
# Numbers with a decimal point are taken to run to 1 unless one is beyond this.
_LARGEST_FRACTION = 2


@dataclass(frozen=True)
class TypedColor:
    text: str
    numbers: tuple[float, ...]
    # What stands before the last colon: a name that `--from` would take.
    source: str | None = None
    # The number that stands for 1, if the form itself says so, as hex digits do.
    full_scale: float | None = None
    has_fractions: bool = False
    # What follows each of the plain numbers, if any has a unit: "%", an angle's unit, or "".
    units: tuple[str, ...] = ()
    # What the numbers of a CSS function mean, whatever the options say.
    meaning: Representation | None = None
    alpha: float = 1.0
    # What its reader should be told about it.
    doubts: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """For messages."""
        return f"{self.text.strip():.60}"

    @property
    def likely_scale(self) -> float:
        """If the numbers are RGB."""
        is_fraction = self.has_fractions and max(self.numbers) <= _LARGEST_FRACTION
        return self.full_scale or (1 if is_fraction else 255)


def parse_color(text: str) -> TypedColor | None:
    """None if the text is no colour. A CSS function with a fault in it is a `UsageError`."""
    prefix, _, body = text.strip().rpartition(":")
    source = prefix or None
    body = body.rstrip(";, \t").strip().lower().replace("\N{MINUS SIGN}", "-").replace("°", "deg")
    if body.partition("(")[0] in _NEED_A_PAGE:
        raise UsageError(f"{text.strip():.60} is for a browser to work out; type the colour itself")
    if found := _HEX.fullmatch(body):
        digits = found[2] or found[3] or "".join(digit * 2 for digit in found[1])
        size = len(digits) // 3
        codes = [int(digits[start : start + size], 16) for start in range(0, len(digits), size)]
        alpha = codes[3] / 255 if len(codes) == 4 else 1.0
        return TypedColor(text, tuple(codes[:3]), source, 16**size - 1, alpha=alpha)
    if body == "transparent":
        return TypedColor(text, (0, 0, 0), source, 255, alpha=0.0)
    if body.isalpha():
        from PIL import ImageColor

        is_name = body in ImageColor.colormap
        return TypedColor(text, ImageColor.getrgb(body), source, 255) if is_name else None
    if found := _FUNCTION.fullmatch(body):
        return _from_function(text, source, found[1], found[2])
    return _from_numbers(text, source, body)


def _from_function(text: str, source: str | None, name: str, rest: str) -> TypedColor | None:
    from mact_cli.color import css

    if name not in css.FUNCTIONS:
        return None
    try:
        color = css.read_function(name + rest)
    except UsageError as error:
        # rgb() also takes the looser separators of plain numbers.
        plain = _from_numbers(text, source, name + rest)
        if plain and len(plain.numbers) == 3 and set(plain.units) <= {"%"}:
            return plain
        raise UsageError(f"{text.strip():.60} is no colour: {error}") from None
    if source and color.meaning:
        raise UsageError(f"{text.strip():.60} names its space twice; drop {source:.20}:")
    scale = 1 if color.meaning else 255
    return TypedColor(
        text,
        color.numbers,
        source,
        scale,
        meaning=color.meaning,
        alpha=color.alpha,
        doubts=color.clamped,
    )


def _from_numbers(text: str, source: str | None, body: str) -> TypedColor | None:
    inside = found[1].strip() if (found := _BRACKETED.fullmatch(body)) else body
    parts = [_NUMBER.fullmatch(part) for part in re.split(r"\s*[,;]\s*|\s+", inside)]
    if len(parts) not in (3, 4) or not all(parts):
        return None
    digits, units = zip(*(part.groups() for part in parts if part), strict=True)
    numbers = tuple(map(float, digits))
    if not all(map(math.isfinite, numbers)):
        return None
    has_fractions = any("." in each or "e" in each for each in digits)
    full_scale = 255 if body.startswith("rgb") else None
    return TypedColor(text, numbers, source, full_scale, has_fractions, units if any(units) else ())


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
