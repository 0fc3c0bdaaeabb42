"""What EXIF says of a picture's pixels: their colours, which way is up, and their size."""

import struct
from typing import NamedTuple

import numpy as np

from mact_cli.color.curves import SRGB_CURVE, PowerCurve
from mact_cli.color.encodings import ENCODINGS
from mact_cli.engine.resolve.declared import DeclaredColors, stated
from mact_cli.files.image.marks.directories import (
    CENTIMETRE,
    EXIF_DIRECTORY,
    RATIONAL,
    SHORT,
    Directory,
    DirectoryReader,
    Field,
    parse_block,
)

_ORIENTATION, _X_RESOLUTION, _Y_RESOLUTION, _RESOLUTION_UNIT = 274, 282, 283, 296
_WHITE_POINT, _PRIMARIES, _LUMA_WEIGHTS, _BLACK_AND_WHITE, _PROFILE = 318, 319, 529, 532, 34675
_WANTED = frozenset(
    (_ORIENTATION, _X_RESOLUTION, _Y_RESOLUTION, _RESOLUTION_UNIT, EXIF_DIRECTORY)
) | {_WHITE_POINT, _PRIMARIES, _LUMA_WEIGHTS, _BLACK_AND_WHITE, _PROFILE}
COLOR_SPACE, INTEROP_DIRECTORY, GAMMA = 40961, 40965, 42240
_INTEROP_INDEX = 1
_SRGB, _ADOBE_RGB = 1, 2
# "Uncalibrated", and two values that Sony uses for spaces of its own.
_NOT_SRGB = (0xFFFD, 0xFFFE, 0xFFFF)
DEFAULT_DPI = 72.0
_NO_UNIT, _INCH = 1, 2
_NUMBER_TYPES = {1: "u1", 3: "<u2", 4: "<u4", 5: "<u4", 8: "<i2", 9: "<i4", 10: "<i4", 12: "<f8"}
_FRACTIONS = (5, 10)


class Exif(NamedTuple):
    orientation: int = 1
    is_adobe_rgb: bool = False
    # It says that the colours are not sRGB. The next two may then say what they are.
    is_uncalibrated: bool = False
    # x and y of the white, then of red, green and blue.
    chromaticities: tuple[float, ...] = ()
    gamma: float | None = None
    profile: bytes | None = None
    # Of red, green and blue, if the file stores YCbCr.
    luma_weights: tuple[float, ...] = ()
    # The codes of black and of white in its first component.
    luma_levels: tuple[float, ...] = ()
    dots_per_inch: tuple[float, float] | None = None
    # It says so, and does not merely leave it to be assumed.
    is_srgb: bool = False


def read_exif(data: bytes | None) -> Exif:
    """Damaged EXIF is common and harms no pixel, so whatever can be read of it stands."""
    if not data:
        return Exif()
    block = data.removeprefix(b"Exif\0\0").removeprefix(b"Exif\0\0")
    first, order = parse_block(block, _WANTED)
    reader = DirectoryReader(lambda offset, count: block[offset : offset + count], order)
    return exif_from(first, reader)


def exif_from(first: Directory, reader: DirectoryReader) -> Exif:
    """From the first directory, and the reader that can follow its links."""
    camera = first.get(EXIF_DIRECTORY)
    camera = camera if isinstance(camera, dict) else {}
    space = _number(camera, COLOR_SPACE)
    rules = b""
    if link := int(_number(camera, INTEROP_DIRECTORY) or 0):
        rules = _content(reader.directory(link), _INTEROP_INDEX)[:3]
    # Most cameras say "uncalibrated" for Adobe RGB, and name DCF's optional colour space.
    is_adobe_rgb = space == _ADOBE_RGB or (space != _SRGB and rules == b"R03")
    return Exif(
        int(_number(first, _ORIENTATION) or 1),
        is_adobe_rgb,
        space in _NOT_SRGB and not is_adobe_rgb and rules != b"R98",
        (*_numbers(first, _WHITE_POINT), *_numbers(first, _PRIMARIES)),
        _number(camera, GAMMA),
        _content(first, _PROFILE) or None,
        _numbers(first, _LUMA_WEIGHTS),
        _numbers(first, _BLACK_AND_WHITE)[:2],
        _dots_per_inch(first),
        space == _SRGB,
    )


def exif_colors(exif: Exif, channels: int) -> DeclaredColors | None:
    if exif.is_adobe_rgb:
        return stated(ENCODINGS["adobe-rgb"], "EXIF colour space")
    # No grey picture counts as sRGB, so "uncalibrated" says nothing of one.
    if not exif.is_uncalibrated or channels != 3:
        return None
    if len(exif.chromaticities) == 8:
        from mact_cli.files.image.marks.colorimetry import (
            is_possible_gamma,
            primaries_matrix,
            spelt_out_encoding,
        )

        white, *primaries = zip(exif.chromaticities[::2], exif.chromaticities[1::2], strict=True)
        matrix = primaries_matrix(primaries, white)
        if matrix is not None:
            gamma = exif.gamma or 0
            curve = PowerCurve(gamma) if is_possible_gamma(gamma) else SRGB_CURVE
            encoding = spelt_out_encoding("EXIF primaries", curve, matrix)
            return stated(encoding, "EXIF white point, primaries and gamma")
    # libvips marks every picture that it saves so, which makes it no cause for a message.
    return DeclaredColors(reason="assumed: its EXIF says only that it is uncalibrated")


def resolution_fields(resolution: tuple[float, float, int] | None) -> Directory:
    """EXIF requires them, so a picture with no resolution gets the default."""
    from fractions import Fraction

    *densities, unit = resolution or (DEFAULT_DPI, DEFAULT_DPI, _INCH)
    fields: Directory = {_RESOLUTION_UNIT: Field.of(SHORT, unit)}
    for code, density in zip((_X_RESOLUTION, _Y_RESOLUTION), densities, strict=True):
        bounded = min(max(density, 1e-9), 1e9)
        ratio = Fraction(bounded).limit_denominator(int(1e9 / max(bounded, 1)))
        fields[code] = Field(RATIONAL, 1, struct.pack("<2I", *ratio.as_integer_ratio()))
    return fields


def _dots_per_inch(first: Directory) -> tuple[float, float] | None:
    if _number(first, _RESOLUTION_UNIT) == _NO_UNIT:
        return None
    across = _number(first, _X_RESOLUTION)
    if across is None:
        return DEFAULT_DPI, DEFAULT_DPI
    down = _number(first, _Y_RESOLUTION) or across
    scale = 2.54 if _number(first, _RESOLUTION_UNIT) == CENTIMETRE else 1
    return across * scale, down * scale


def _content(fields: Directory, code: int) -> bytes:
    field = fields.get(code)
    return field.content if isinstance(field, Field) else b""


def _numbers(fields: Directory, code: int) -> tuple[float, ...]:
    field = fields.get(code)
    return field_numbers(field) if isinstance(field, Field) else ()


def field_numbers(field: Field) -> tuple[float, ...]:
    """Empty unless it holds numbers, all of them finite."""
    if field.kind not in _NUMBER_TYPES:
        return ()
    values = np.frombuffer(field.content, _NUMBER_TYPES[field.kind])
    if field.kind in _FRACTIONS:
        values = values[::2] / values[1::2] if values[1::2].all() else values[:0]
    return tuple(map(float, values)) if np.isfinite(values).all() else ()


def _number(fields: Directory, code: int) -> float | None:
    return next(iter(_numbers(fields, code)), None)
