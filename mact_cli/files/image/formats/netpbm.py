"""PBM, PGM, PPM and PAM, at their full depth: Pillow would cut 16-bit colour to 8 bits."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mact_cli.arrays import Array
from mact_cli.engine.resolve.bands import MODELS, Bands
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.file_bytes import Damaged
from mact_cli.files.image.picture import (
    FoundPage,
    Marks,
    Samples,
)
from mact_cli.files.image.rows import block_bytes, in_blocks, row_ranges
from mact_cli.notices import note, omit

_COMMENT = rb"#[^\r\n]*+"
_NUMBER = rb"(?:\s|%s)++(\d{1,10})" % _COMMENT
_BITMAP_HEADER = re.compile(rb"\s*+P([14])" + _NUMBER * 2 + rb"(?:%s)?\s" % _COMMENT)
_HEADER = re.compile(rb"\s*+P([2356])" + _NUMBER * 3 + rb"(?:%s)?\s" % _COMMENT)
_PAM_HEADER = re.compile(rb"\s*+P7\n((?:[^\n]*+\n)*?)ENDHDR\n")
_LONGEST_HEADER = 1 << 16
# The colour channels of each kind of PAM tuple.
_TUPLES = {b"BLACKANDWHITE": 1, b"GRAYSCALE": 1, b"RGB": 3, b"CMYK": 4}


class _NetpbmHeader(NamedTuple):
    # The digit after the P.
    kind: int
    width: int
    height: int
    full: int
    bands: Bands
    length: int

    @property
    def is_text(self) -> bool:
        return self.kind < 4

    @property
    def is_bitmap(self) -> bool:
        """In PBM a sample is one bit, and 1 is black."""
        return self.kind in (1, 4)

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.height, self.width, self.bands.count

    @property
    def dtype(self) -> "np.dtype[np.generic]":
        return np.dtype(">u2" if self.full > 255 else np.uint8)


def read_pages(file: ImageFile) -> list[FoundPage]:
    """A binary file may hold several images, one after another."""
    pages = []
    start = 0
    while header := _parse(rest := file.read(start, min(file.size - start, _LONGEST_HEADER))):
        page, start = _page(file, start + header.length, header)
        pages.append(page)
        file.check_pages(len(pages))
    if not pages or re.match(rb"\s*P[1-7]\s", rest):
        raise Damaged("its header is incomplete")
    if rest.strip(b"\0\x1a \t\r\n"):
        note(f"{file.size - start:,} bytes after its last image are left out")
    return pages


def _parse(start: bytes) -> _NetpbmHeader | None:
    if found := _BITMAP_HEADER.match(start):
        kind, width, height = map(int, found.groups())
        return _NetpbmHeader(kind, width, height, 255, Bands.in_order(1), found.end())
    if found := _HEADER.match(start):
        kind, width, height, full = map(int, found.groups())
        bands = Bands.in_order(3 if kind in (3, 6) else 1)
        return _NetpbmHeader(kind, width, height, full, bands, found.end())
    if found := _PAM_HEADER.match(start):
        fields = dict(re.findall(rb"(?m)^[ \t]*(\w+)[ \t]+(\S+)", found[1]))
        names = (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL")
        width, height, depth, full = (int(fields.get(name, 0)) for name in names)
        bands = _tuple_bands(fields.get(b"TUPLTYPE"), depth)
        return _NetpbmHeader(7, width, height, full, bands, found.end())
    return None


def _tuple_bands(name: bytes | None, depth: int) -> Bands:
    if name is None:
        return Bands.in_order(depth) if depth in (1, 3) else Bands(depth, ())
    colors = _TUPLES.get(name.removesuffix(b"_ALPHA"), 0)
    has_alpha = name.endswith(b"_ALPHA")
    if not 0 < colors <= depth - has_alpha:
        return Bands(depth, ())
    return Bands(depth, tuple(range(colors)), colors if has_alpha else None)


def _page(file: ImageFile, start: int, header: _NetpbmHeader) -> tuple[FoundPage, int]:
    """The page whose samples begin at `start`, and where they end."""
    height, width, depth = header.shape
    if not (width and height and 0 < depth < 65536 and 0 < header.full < 65536):
        raise Damaged("a number in its header is out of range")
    count = height * width * depth
    if header.is_text:
        end = file.size
        file.check_end(start + count)
        file.check_whole(width, height)
    else:
        row_bytes = (width + 7) // 8 if header.is_bitmap else width * depth * header.dtype.itemsize
        end = start + height * row_bytes
        file.check_end(end)

    def blocks() -> Iterator[Array]:
        if header.is_text:
            return in_blocks(_from_text(file.read(start, end - start), header))
        if header.is_bitmap:
            return _from_bits(file, start, header)
        return file.read_rows(start, header.shape, header.dtype)

    channels = len(header.bands.color)
    samples = Samples(
        header.dtype.newbyteorder("="),
        header.bands,
        None if header.full in (255, 65535) else header.full,
    )
    bits = 1 if header.is_bitmap else header.full.bit_length()
    storage = f"{bits}-bit {MODELS.get(channels, 'data')}"
    if header.bands.has_alpha:
        storage += " with alpha"
    held = block_bytes(width, height, max(depth, 3) * header.dtype.itemsize)
    if header.is_text:
        storage, held = f"{storage}, text", 50 * count
    return FoundPage(width, height, Marks(channels), samples, blocks, storage, held), end


def _from_text(text: bytes, header: _NetpbmHeader) -> Array:
    text = re.sub(_COMMENT, b"", text)
    words = re.findall(rb"\S", text) if header.is_bitmap else text.split()
    count = header.height * header.width * header.bands.count
    if len(words) < count:
        raise Damaged(f"it has {len(words):,} of its {count:,} samples")
    if b"".join(words[count:]).strip(b"\0\x1a"):
        omit(f"only its first {count:,} samples are read; more text follows them")
    samples = np.fromiter(map(int, words[:count]), header.dtype.newbyteorder("="))
    if header.is_bitmap:
        samples = np.where(samples, np.uint8(0), np.uint8(255))
    return samples.reshape(header.shape)


def _from_bits(file: ImageFile, start: int, header: _NetpbmHeader) -> Iterator[Array]:
    row_bytes = (header.width + 7) // 8
    for top, bottom in row_ranges(header.height, header.width):
        packed = np.empty((bottom - top, row_bytes), np.uint8)
        file.read_into(start + top * row_bytes, packed)
        yield np.unpackbits(~packed, axis=1, count=header.width)[..., None] * np.uint8(255)
