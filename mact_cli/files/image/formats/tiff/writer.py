"""Writes TIFF and BigTIFF in strips or tiles, front to back.

tifffile needs a file that can seek, and takes a page's pixels in one call. A pipe, and several
files that are filled from one pass over the input, need neither to be so.
"""

import math
import struct
from collections.abc import Iterable, Iterator, Mapping
from itertools import accumulate
from typing import Any, BinaryIO, TypeAlias

import numpy as np

from mact_cli import __version__
from mact_cli.arrays import Array
from mact_cli.color.whites import chromaticity
from mact_cli.files.image.marks.directories import (
    ASCII,
    BYTE,
    DOUBLE,
    LONG,
    LONG8,
    MAKER_NOTE,
    RATIONAL,
    SHORT,
    UNDEFINED,
    Directory,
    Field,
)
from mact_cli.files.image.marks.maker_notes import moved_note
from mact_cli.files.image.writer import ALPHA, OutputPage, Storage, Writer
from mact_cli.files.record import describe
from mact_cli.notices import note
from mact_cli.parallel import Ahead

# For each tag's code: its field type, and its numbers or bytes.
Tags: TypeAlias = dict[int, tuple[int, Any]]

# Its value is `Tags` in turn.
SUBDIRECTORY = 13

_NUMBERS = {SHORT: "<u2", LONG: "<u4", RATIONAL: "<u4", DOUBLE: "<f8", LONG8: "<u8"}
_CIELAB = 8
# By the number of device channels: MinIsBlack, RGB or Separated.
_PHOTOMETRICS = {0: 1, 1: 1, 3: 2, 4: 5}

COMPRESSIONS = {"deflate": 8, "lzw": 5, "zstd": 50000}
CLASSIC_LIMIT = 2**32
_STRIP_BYTES = 1 << 18
# Far more than a page's tags take, with a profile among them.
_TAG_BYTES = 1 << 20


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
    if page.metadata.has_content:
        tags = _metadata_tags(page) | tags
    for code, kind, _, value, *_ in page.placement.geo_tags:
        tags[code] = (int(kind), value)
    return tags


def _band_names(names: tuple[str, ...]) -> str:
    item = '<Item name="DESCRIPTION" sample="{}" role="description">{}</Item>'
    items = (item.format(index, name) for index, name in enumerate(names))
    return f"<GDALMetadata>{''.join(items)}</GDALMetadata>"


def _metadata_tags(page: OutputPage) -> Tags:
    from mact_cli.files.image.marks.carrying import IPTC_TAG, XMP_TAG, carried_xmp, exif_for_tiff
    from mact_cli.files.image.marks.iptc import carried_iptc

    tags = _as_tags(exif_for_tiff(page))
    if xmp := carried_xmp(page):
        tags[XMP_TAG] = (BYTE, xmp)
    if datasets := carried_iptc(page.metadata.iptc):
        # By custom it is declared as 32-bit numbers.
        tags[IPTC_TAG] = (LONG, np.frombuffer(datasets + bytes(-len(datasets) % 4), "<u4"))
    return tags


def _as_tags(fields: Directory) -> Tags:
    return {
        code: (SUBDIRECTORY, _as_tags(field)) if isinstance(field, dict) else (field.kind, field)
        for code, field in fields.items()
    }


def directory(tags: Mapping[int, tuple[int, Any]], offset: int, is_big: bool) -> tuple[bytes, int]:
    """The bytes to store at `offset`, and where in them the link to the next directory lies."""
    if MAKER_NOTE in tags and offset > CLASSIC_LIMIT - _TAG_BYTES:
        note("its maker note is left out, since its offsets cannot reach past 4 GiB")
        tags = {code: tag for code, tag in tags.items() if code != MAKER_NOTE}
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
            if code == MAKER_NOTE:
                content = moved_note(content, value.offset, place)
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


class TileRow:
    """Holds one row of tiles, and gives them out when it is full or the page ends."""

    def __init__(self, page: OutputPage, side: int) -> None:
        self._side, self._rows_left, self._filled = side, page.height, 0
        shape = (min(side, page.height), page.width, page.channels)
        self._rows = np.empty(shape, page.dtype.newbyteorder("<"))

    def add(self, rows: Array) -> Iterator[Array]:
        while len(rows):
            count = min(len(rows), self._side - self._filled)
            self._rows[self._filled : self._filled + count] = rows[:count]
            self._filled += count
            self._rows_left -= count
            rows = rows[count:]
            if self._filled == self._side or self._rows_left == 0:
                yield from map(self._tile, range(0, self._rows.shape[1], self._side))
                self._filled = 0

    def _tile(self, left: int) -> Array:
        """A copy, since threads may compress it later. Zeros fill it beyond the page's edges."""
        part = self._rows[: self._filled, left : left + self._side]
        if part.shape[:2] == (self._side, self._side):
            return part.copy()
        tile = np.zeros((self._side, self._side, part.shape[2]), part.dtype)
        tile[: part.shape[0], : part.shape[1]] = part
        return tile


class TiffWriter(Writer):
    """Each page is its strips or tiles, then its directory.

    A directory is held back until the next page begins, because it says where the next one lies.
    Only compression hides that until the page ends, and so needs to seek.
    """

    holds_placement = True

    @property
    def needs_seeking(self) -> bool:
        return self.storage.compression is not None

    @property
    def least_bytes(self) -> int:
        return 0 if self.storage.compression else sum(map(self._plain_bytes, self.pages))

    def start(self, stream: BinaryIO) -> None:
        super().start(stream)
        # At worst LZW spends 12 bits on a byte.
        growth = 1.51 if self.storage.compression == "lzw" else 1.01
        largest = sum(growth * self._plain_bytes(page) + _TAG_BYTES for page in self.pages)
        self._is_big = self.repeats or largest >= CLASSIC_LIMIT
        header = b"II+\0\x08\0\0\0" + bytes(8) if self._is_big else b"II*\0" + bytes(4)
        self._held, self._link = header, len(header) // 2
        self._position = 0
        is_shared = self.storage.compression and self.storage.threads > 1
        self._packer = Ahead(self._pack, self.storage.threads if is_shared else 0)

    def close(self) -> None:
        self._packer.close()

    def _begin_page(self) -> None:
        self._strip_rows = min(max(1, _STRIP_BYTES // self.page.row_bytes), self.page.height)
        self._strip_sizes: list[int] = []
        self._leftover: list[Array] = []
        self._tiles = TileRow(self.page, self.storage.tile) if self.storage.tile else None
        self._link_position = self._position + self._link
        self._position += len(self._held)
        link = self._link_to(self._position + self._plain_bytes(self.page))
        self.stream.write(self._held[: self._link] + link + self._held[self._link + len(link) :])

    def _plain_bytes(self, page: OutputPage) -> int:
        """Of its samples without compression. Tiles are whole, even at the edges."""
        side = self.storage.tile or 1
        width, height = (math.ceil(size / side) * side for size in (page.width, page.height))
        return width * height * page.channels * page.dtype.itemsize

    def _write_rows(self, rows: Array) -> None:
        if self.page.is_lab and rows.dtype.kind == "u":
            rows = _with_signed_opponents(rows)
        if self._tiles:
            for tile in self._tiles.add(rows):
                self._add(self._packer.put(tile) if self.storage.compression else [tile.tobytes()])
            return None
        if not self.storage.compression:
            return super()._write_rows(rows)
        # The copy is ours to keep while the threads work on it.
        rows = np.concatenate([*self._leftover, rows])
        whole = len(rows) - len(rows) % self._strip_rows
        for top in range(0, whole, self._strip_rows):
            self._add(self._packer.put(rows[top : top + self._strip_rows]))
        self._leftover = [rows[whole:]] if whole < len(rows) else []

    def _end_page(self) -> None:
        page, compression = self.page, self.storage.compression
        tags = page_tags(page, self.storage)
        if compression:
            for rows in self._leftover:
                self._add(self._packer.put(rows))
            self._add(self._packer.drain())
            sizes = self._strip_sizes
            tags[317] = (SHORT, 3 if page.dtype.kind == "f" else 2)  # Predictor
        elif self._tiles:
            sizes = self._strip_sizes
        else:
            tops = range(0, page.height, self._strip_rows)
            sizes = [min(self._strip_rows, page.height - top) * page.row_bytes for top in tops]
        *offsets, end = accumulate(sizes, initial=self._position)
        self.stream.write(bytes(end % 2))
        self._position = end + end % 2
        if compression:
            self.stream.seek(self._link_position)
            self.stream.write(self._link_to(end))
            self.stream.seek(self._position)
        tags[259] = (SHORT, COMPRESSIONS[compression] if compression else 1)
        wide = LONG8 if self._is_big else LONG
        if side := self.storage.tile:
            tags |= {322: (LONG, side), 323: (LONG, side), 324: (wide, offsets), 325: (wide, sizes)}
        else:
            tags |= {273: (wide, offsets), 278: (LONG, self._strip_rows), 279: (wide, sizes)}
        self._held, self._link = directory(tags, self._position, self._is_big)

    def _end_file(self) -> None:
        self.stream.write(self._held)

    def _link_to(self, end_of_strips: int) -> bytes:
        return struct.pack("<Q" if self._is_big else "<I", end_of_strips + end_of_strips % 2)

    def _add(self, strips: Iterable[bytes]) -> None:
        for strip in strips:
            self.stream.write(strip)
            self._strip_sizes.append(len(strip))

    def _pack(self, rows: Array) -> bytes:
        import imagecodecs

        predict = (
            imagecodecs.floatpred_encode if rows.dtype.kind == "f" else imagecodecs.delta_encode
        )
        compress = getattr(imagecodecs, f"{self.storage.compression}_encode")
        return bytes(compress(predict(rows, axis=-2)))


def _with_signed_opponents(lab: Array) -> Array:
    """Our integer Lab adds 128 to a and b. TIFF's has them signed, and in 16 bits, times 256."""
    stored = lab.copy()
    for channel in (1, 2):
        codes = lab[..., channel]
        if lab.itemsize == 2:
            codes = codes - ((codes.astype(np.uint32) + 128) // 257).astype(np.uint16)
        stored[..., channel] = codes ^ (1 << (8 * lab.itemsize - 1))
    return stored
