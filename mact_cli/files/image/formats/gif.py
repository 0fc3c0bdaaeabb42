"""Reads a GIF. Pillow decodes its frames, and the extension blocks are read here."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from PIL.GifImagePlugin import GifImageFile

from mact_cli.arrays import Array
from mact_cli.color.curves import PowerCurve
from mact_cli.color.encodings import SRGB
from mact_cli.engine.resolve.bands import Bands
from mact_cli.engine.resolve.declared import (
    DeclaredColors,
    Metadata,
    Placement,
    stated,
)
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.file_bytes import Damaged
from mact_cli.files.image.formats.animation import play_by_pillow, with_later_frames
from mact_cli.files.image.marks.colorimetry import (
    is_possible_gamma,
    spelt_out_encoding,
    stands_for_srgb,
)
from mact_cli.files.image.picture import (
    FoundPage,
    Marks,
    Samples,
)
from mact_cli.files.image.rows import row_ranges
from mact_cli.notices import note, omit

_EXTENSION, _FRAME, _TRAILER = b"!", b",", b";"
_PLAIN_TEXT, _APPLICATION = 0x01, 0xFF
_PROFILE, _XMP, _MAGICK = b"ICCRGBG1012", b"XMP DataXMP", b"ImageMagick"
# XMP is stored whole, and ends in bytes that lead a reader of blocks to its end.
_XMP_TRAILER_BYTES = 258
# The best that LZW can reach. Pillow makes up the pixels that a file lacks.
_MOST_PIXELS_PER_BYTE = 4096
# The file pays nothing for the screen around its frame.
_MARGIN_COST = 4


@dataclass
class _Contents:
    # Left, top, width and height of each.
    frames: list[tuple[int, ...]] = field(default_factory=list)
    applications: dict[bytes, bytes] = field(default_factory=dict)
    has_text: bool = False


def read_pages(file: ImageFile) -> list[FoundPage]:
    width, height, flags, aspect = struct.unpack("<2HBxB", file.read(6, 7))
    most_frames = file.size if file.settings.all_frames else 2
    contents = _scan(file.read(0, file.size), 13 + _palette_bytes(flags), most_frames)
    if not contents.frames:
        raise Damaged("it holds no picture")
    left, top, frame_width, frame_height = contents.frames[0]
    right, bottom = left + frame_width, top + frame_height
    width, height = max(width, right), max(height, bottom)
    file.check_ratio(width, height, _MOST_PIXELS_PER_BYTE)
    file.check_whole(width, height)
    margin = width * height - frame_width * frame_height
    file.check_cost(_MARGIN_COST * margin, f"{margin:,} pixels around its picture")
    later = len(contents.frames) - 1
    if later and not file.settings.all_frames:
        omit("it is an animation; only its first frame is read")
    if contents.has_text:
        note("it has text to be drawn over the picture, which is left out")
    has_margin = (frame_width, frame_height) != (width, height)
    has_alpha = has_margin or _open(file).has_transparency_data

    as_indices = file.settings.as_labels and _has_label_indices(file)

    def blocks() -> Iterator[Array]:
        with file.lock:
            image = _open(file)
            image.load()
        for first, end in row_ranges(height, width):
            band = image.crop((0, first, width, end))
            pixels = np.array(band.convert("RGBA" if has_alpha else "RGB"))
            if as_indices:
                pixels = np.dstack([np.array(band), pixels[..., 3:]])
            if has_margin:
                rows, columns = np.ogrid[first:end, :width]
                is_drawn = (top <= rows) & (rows < bottom) & (left <= columns) & (columns < right)
                pixels[~is_drawn] = 0
            yield pixels

    applications = contents.applications
    marks = Marks(
        profile=applications.get(_PROFILE),
        own=_gamma(applications.get(_MAGICK, b"")),
        metadata=Metadata(xmp=applications.get(_XMP)),
    )
    # A pixel's width over its height, in 64ths.
    shape = aspect + 15 if aspect else 64
    placement = Placement(None if shape == 64 else (64, shape, 1))
    samples = Samples(np.dtype(np.uint8), Bands.in_order(1 if as_indices else 3, has_alpha))
    storage = "8-bit palette with alpha" if has_alpha else "8-bit palette"
    page = FoundPage(width, height, marks, samples, blocks, storage, width * height, placement)
    if later and file.settings.all_frames:
        play = partial(play_by_pillow, file, GifImageFile, later)
        return with_later_frames(file, page, later, play)
    return [page]


def _open(file: ImageFile) -> GifImageFile:
    """Going straight to the plugin puts our limit on size in the place of Pillow's."""
    file.stream.seek(0)
    return GifImageFile(file.stream)


def _has_label_indices(file: ImageFile) -> bool:
    from mact_cli.files.image.palettes import is_grey_picture, mention_first_entry

    image = _open(file)
    if image.mode != "P" or not image.palette:
        return False
    palette = np.frombuffer(bytes(image.palette.palette), np.uint8).reshape(-1, 3)
    if is_grey_picture(palette):
        return False
    if image.info.get("transparency") != 0:
        mention_first_entry(palette)
    return True


def _palette_bytes(flags: int) -> int:
    return 3 << (flags & 7) + 1 if flags & 0x80 else 0


def _scan(data: bytes, position: int, most_frames: int) -> _Contents:
    """Up to so many frames, or as far as the file is sound."""
    contents = _Contents()
    marks = re.compile(b"[%s%s%s]" % (_EXTENSION, _FRAME, _TRAILER))
    while len(contents.frames) < most_frames and (mark := marks.search(data, position)):
        start = mark.end()
        if mark[0] == _TRAILER or start + 10 > len(data):
            break
        if mark[0] == _FRAME:
            *place, flags = struct.unpack_from("<4HB", data, start)
            contents.frames.append(tuple(place))
            _, position = _pieces(data, start + 10 + _palette_bytes(flags))
            continue
        pieces, position = _pieces(data, start + 1)
        contents.has_text |= data[start] == _PLAIN_TEXT
        if data[start] == _APPLICATION and pieces:
            name, content = bytes(pieces[0]), b"".join(pieces[1:])
            if name == _XMP:
                content = data[start + 2 + len(_XMP) : position][:-_XMP_TRAILER_BYTES]
            contents.applications.setdefault(name, content)
    return contents


def _pieces(data: bytes, position: int) -> tuple[list[memoryview], int]:
    """A chain of sub-blocks, and where it ends."""
    pieces, view = [], memoryview(data)
    while position < len(data) and (size := data[position]):
        pieces.append(view[position + 1 : position + 1 + size])
        position += 1 + size
    return pieces, position + 1


def _gamma(text: bytes) -> DeclaredColors | None:
    """ImageMagick's own block, in which 1/2.2 stands for sRGB."""
    found = re.match(rb"gamma=(\d+\.?\d*)", text)
    gamma = float(found[1]) if found else 0
    if not is_possible_gamma(gamma) or stands_for_srgb(gamma):
        return None
    encoding = spelt_out_encoding(f"gamma {1 / gamma:.3g}", PowerCurve(1 / gamma), SRGB.matrix)
    return stated(encoding, "ImageMagick's gamma block")
