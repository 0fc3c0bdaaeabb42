"""Writes 8- and 16-bit PNG row by row, compressing on threads."""

import struct
import zlib
from typing import BinaryIO

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.cicp import code_points_of
from mact_cli.color.encodings import SRGB
from mact_cli.errors import MactError
from mact_cli.files.image.formats.png.chunks import SIGNATURE, chunk, deflate_piece, fast_zlib
from mact_cli.files.image.writer import Writer
from mact_cli.kernels.codec_loops import filter_paeth
from mact_cli.parallel import Ahead

_COLOR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}
_UNITS_PER_METRE = {2: 100 / 2.54, 3: 100.0}
_PIECE_BYTES = 1 << 19


class PngWriter(Writer):
    @property
    def least_bytes(self) -> int:
        return 0

    def start(self, stream: BinaryIO) -> None:
        super().start(stream)
        threads = self.storage.threads if self.page.total_bytes > _PIECE_BYTES else 1
        self._packer = Ahead(self._pack, threads if threads > 1 else 0)
        self._row_above = np.zeros((1, self.page.row_bytes), np.uint8)
        self._checksum = zlib.adler32(b"")

    def close(self) -> None:
        self._packer.close()

    def _check(self) -> None:
        if self.page.dtype.kind != "u":
            raise MactError("PNG holds 8- or 16-bit RGB only; write a TIFF or npy")
        if len(self.pages) > 1:
            raise MactError(f"PNG holds one page, not {len(self.pages)}; write a TIFF")

    def _begin_page(self) -> None:
        if self.pages_done:
            raise MactError("PNG holds one frame only; write a TIFF, npy or raw")
        page = self.page
        self.stream.write(SIGNATURE)
        kind = (8 * page.dtype.itemsize, _COLOR_TYPES[page.channels])
        self._chunk(b"IHDR", struct.pack(">2I2B3x", page.width, page.height, *kind))
        if page.colors and page.device_channels:
            if page.colors.encoding.hdr_curve and (points := code_points_of(page.colors.encoding)):
                self._chunk(b"cICP", bytes(points))
            if page.colors.encoding == SRGB and not page.colors.device:
                self._chunk(b"sRGB", b"\0")
            else:
                self._chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(page.profile))
        if page.placement.resolution:
            *densities, unit = page.placement.resolution
            x, y = (round(density * _UNITS_PER_METRE.get(unit, 1000)) for density in densities)
            if 0 < min(x, y) <= max(x, y) < 2**31:
                self._chunk(b"pHYs", struct.pack(">2IB", x, y, unit in _UNITS_PER_METRE))
        if page.metadata.has_content:
            self._write_metadata()
        self._chunk(b"IDAT", b"\x78\x5e")

    def _write_metadata(self) -> None:
        from mact_cli.files.image.marks.carrying import carried_exif, carried_xmp
        from mact_cli.files.image.marks.directories import build_block
        from mact_cli.files.image.marks.iptc import IPTC, carried_iptc, resource

        first, order = carried_exif(self.page)
        if first:
            self._chunk(b"eXIf", build_block(first, order))
        if xmp := carried_xmp(self.page, with_texts=False):
            self._chunk(b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + xmp)
        for keyword, text in self.page.metadata.texts:
            kind, start = (b"tEXt", b"\0") if text.isascii() else (b"iTXt", bytes(5))
            self._chunk(kind, keyword.encode() + start + text.replace("\0", "").encode())
        if datasets := carried_iptc(self.page.metadata.iptc):
            # PNG has no chunk for it. This is ImageMagick's form, which ExifTool and Exiv2 read.
            content = resource(IPTC, datasets)
            text = f"\niptc\n{len(content):8}\n{content.hex()}\n"
            self._chunk(b"zTXt", b"Raw profile type iptc\0\0" + zlib.compress(text.encode()))

    def _write_rows(self, rows: Array) -> None:
        stored = rows.astype(rows.dtype.newbyteorder(">"), copy=False)
        stored = stored.reshape(len(rows), -1).view(np.uint8)
        step = max(1, _PIECE_BYTES // self.page.row_bytes)
        for top in range(0, len(stored), step):
            piece = np.concatenate([self._row_above, stored[top : top + step]])
            self._row_above = piece[-1:]
            for packed in self._packer.put(piece):
                self._add(*packed)

    def _end_page(self) -> None:
        for packed in self._packer.drain():
            self._add(*packed)
        last_block = zlib.compressobj(wbits=-15).flush()
        self._chunk(b"IDAT", last_block + struct.pack(">I", self._checksum))
        self._chunk(b"IEND", b"")

    def _pack(self, piece: Array) -> tuple[memoryview, bytes]:
        """The filtered lines and their chunk. The piece's first row is the one above them."""
        lines = filter_paeth(piece[1:], piece[0], self.page.row_bytes // self.page.width)
        flat = lines.data.cast("B")
        return flat, chunk(b"IDAT", deflate_piece(flat))

    def _add(self, lines: memoryview, packed: bytes) -> None:
        self._checksum = fast_zlib.adler32(lines, self._checksum)
        self.stream.write(packed)

    def _chunk(self, kind: bytes, content: bytes) -> None:
        self.stream.write(chunk(kind, content))
