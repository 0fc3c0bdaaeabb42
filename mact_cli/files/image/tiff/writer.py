"""Writes TIFF and BigTIFF in strips or tiles, front to back.

tifffile needs a file that can seek, and takes a page's pixels in one call. A pipe, and several
files that are filled from one pass over the input, need neither to be so.
"""

import math
import struct
from collections.abc import Iterable
from itertools import accumulate
from typing import BinaryIO

import numpy as np

from mact_cli.arrays import Array
from mact_cli.files.image.tiff.tags import LONG, LONG8, SHORT, directory, page_tags
from mact_cli.files.image.tiff.tiles import TileRow
from mact_cli.files.image.writer import OutputPage, Writer
from mact_cli.parallel import Ahead

COMPRESSIONS = {"deflate": 8, "lzw": 5, "zstd": 50000}
CLASSIC_LIMIT = 2**32
_STRIP_BYTES = 1 << 18
# Far more than a page's tags take, with a profile among them.
_TAG_BYTES = 1 << 20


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
