"""The tags of a TIFF page that mact writes, and their directory as bytes."""

import math
import struct
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from mact_cli import __version__
from mact_cli.color.whites import chromaticity
from mact_cli.files.image.metadata.directories import Directory, Field
from mact_cli.files.image.writer import ALPHA, OutputPage, Storage
from mact_cli.files.record import describe

# For each tag's code: its field type, and its numbers or bytes.
Tags: TypeAlias = dict[int, tuple[int, Any]]

# Its value is `Tags` in turn.
SUBDIRECTORY = 13
BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, DOUBLE, LONG8 = 1, 2, 3, 4, 5, 7, 12, 16
_NUMBERS = {SHORT: "<u2", LONG: "<u4", RATIONAL: "<u4", DOUBLE: "<f8", LONG8: "<u8"}
_CIELAB = 8
# By the number of device channels: MinIsBlack, RGB or Separated.
_PHOTOMETRICS = {0: 1, 1: 1, 3: 2, 4: 5}


def page_tags(page: OutputPage, storage: Storage) -> Tags:
    """All but the tags that say where and how the strips are stored."""
    colors, channels, is_lab = page.colors, page.channels, page.is_lab
    photometric = _CIELAB if is_lab else _PHOTOMETRICS[page.device_channels]
    x_density, y_density, unit = page.placement.resolution or (1, 1, 1)
    tags: Tags = {
        256: (LONG, page.width),
        257: (LONG, page.height),
        258: (SHORT, [8 * page.dtype.itemsize] * channels),  # BitsPerSample
        262: (SHORT, photometric),
        277: (SHORT, channels),
        282: (RATIONAL, _rational(x_density)),
        283: (RATIONAL, _rational(y_density)),
        284: (SHORT, 1),  # PlanarConfiguration: interleaved
        296: (SHORT, unit),
        305: (ASCII, f"mact {__version__}"),
        339: (SHORT, [3 if page.dtype.kind == "f" else 1] * channels),  # SampleFormat
    }
    if extras := page.channel_names[3 if is_lab else page.device_channels or 1 :]:
        tags[338] = (SHORT, [2 if name == ALPHA else 0 for name in extras])  # ExtraSamples
    # The record has no word for the values of a table profile.
    if colors and not colors.device:
        names, axes = page.channel_names, page.placement.axes
        tags[270] = (ASCII, describe(colors, storage.method, names, axes, storage.approximation))
    # GDAL knows device values by itself, and turns 8-bit CIELAB into RGB.
    if not page.device_channels and not (is_lab and page.dtype == np.uint8):
        tags[42112] = (ASCII, _band_names(page.channel_names))  # GDAL_METADATA
    if colors and is_lab:
        tags[318] = (RATIONAL, [_rational(value) for value in chromaticity(colors.white)])
    if profile := page.profile:
        tags[34675] = (UNDEFINED, profile)
    if page.nodata is not None:
        tags[42113] = (ASCII, f"{page.nodata:.17g}")  # GDAL_NODATA
    if page.metadata.exif or page.metadata.xmp:
        tags = _metadata_tags(page) | tags
    for code, kind, _, value, *_ in page.placement.geo_tags:
        tags[code] = (int(kind), value)
    return tags


def _band_names(names: tuple[str, ...]) -> str:
    item = '<Item name="DESCRIPTION" sample="{}" role="description">{}</Item>'
    items = (item.format(index, name) for index, name in enumerate(names))
    return f"<GDALMetadata>{''.join(items)}</GDALMetadata>"


def _metadata_tags(page: OutputPage) -> Tags:
    from mact_cli.files.image.metadata.carrying import carried_exif, carried_xmp

    tags = _as_tags(carried_exif(page)[0])
    if xmp := carried_xmp(page):
        tags[700] = (BYTE, xmp)
    return tags


def _as_tags(fields: Directory) -> Tags:
    return {
        code: (SUBDIRECTORY, _as_tags(field)) if isinstance(field, dict) else (field.kind, field)
        for code, field in fields.items()
    }


def directory(tags: Mapping[int, tuple[int, Any]], offset: int, is_big: bool) -> tuple[bytes, int]:
    """The bytes to store at `offset`, and where in them the link to the next directory lies."""
    count, word = ("<Q", "Q") if is_big else ("<H", "I")
    width = struct.calcsize("<" + word)
    link = struct.calcsize(count) + len(tags) * (4 + 2 * width)
    entries, long_values = bytearray(struct.pack(count, len(tags))), bytearray()
    for code, (kind, value) in sorted(tags.items()):
        place = offset + link + width + len(long_values)
        if kind == SUBDIRECTORY:
            long_values += directory(value, place, is_big)[0]
            kind, value = LONG8 if is_big else LONG, place
        length, content = _field(kind, value)
        if len(content) > width:
            long_values += content + bytes(len(content) % 2)
            content = struct.pack("<" + word, place)
        entries += struct.pack(f"<2H{word}{width}s", code, kind, length, content)
    return bytes(entries + bytes(width) + long_values), link


def _field(kind: int, value: Any) -> tuple[int, bytes]:
    if isinstance(value, Field):
        return value.length, value.content
    if kind in _NUMBERS:
        numbers = np.asarray(value, _NUMBERS[kind])
        return numbers.size // (2 if kind == RATIONAL else 1), numbers.tobytes()
    content = value.encode() if isinstance(value, str) else bytes(value)
    if kind == ASCII:
        content = content.rstrip(b"\0") + b"\0"
    return len(content), content


def _rational(value: float) -> tuple[int, int]:
    """Nine significant digits, where 32 bits allow."""
    value = min(max(value, 1e-9), 2**32 - 1)
    denominator = 10 ** max(0, 9 - len(str(int(value))))
    numerator = max(1, round(value * denominator))
    divisor = math.gcd(numerator, denominator)
    return numerator // divisor, denominator // divisor
