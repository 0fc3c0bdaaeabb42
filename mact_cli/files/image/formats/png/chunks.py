"""The structure of one PNG image: its header, its small chunks, and where its pixels lie."""

import struct
import zlib
from importlib import import_module
from typing import Any

from mact_cli.files.image.file_bytes import Damaged, FileBytes
from mact_cli.notices import warn

try:
    fast_zlib: Any = import_module("isal.isal_zlib")
except ImportError:
    fast_zlib = zlib

_ZLIB_LEVEL = 4
# Photographs do not shrink this much.
_REPETITIVE_RATIO = 6

SIGNATURE = b"\x89PNG\r\n\x1a\n"
GREY, RGB, PALETTE, GREY_ALPHA, RGB_ALPHA = 0, 2, 3, 4, 6
# For each colour type: the samples of a pixel, and the bits that a sample may have.
_TYPES = {
    GREY: (1, (1, 2, 4, 8, 16)),
    RGB: (3, (8, 16)),
    PALETTE: (1, (1, 2, 4, 8)),
    GREY_ALPHA: (2, (8, 16)),
    RGB_ALPHA: (4, (8, 16)),
}
_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS")
_READ_CHUNKS = (
    *_PIXEL_CHUNKS,
    *b"CgBI cICP iCCP sRGB gAMA cHRM sBIT pHYs sCAL pCAL eXIf orNT acTL gmAP".split(),
)
_TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")
_KEYWORD_BYTES = 80
_FRAME_BYTES = 12
_END = struct.pack(">I4sI", 0, b"IEND", zlib.crc32(b"IEND"))


def deflate_piece(data: memoryview) -> bytes:
    """Raw deflate that ends on a byte, and in no final block, so that pieces can be joined."""
    if fast_zlib is zlib:
        return _by_zlib(data)
    packed = _flushed(fast_zlib.compressobj(1, wbits=-15), data)
    if len(packed) * _REPETITIVE_RATIO > len(data):
        return packed
    # On drawings, zlib's longer search is quick and finds much more.
    return min(packed, _by_zlib(data), key=len)


def _by_zlib(data: memoryview) -> bytes:
    return _flushed(zlib.compressobj(_ZLIB_LEVEL, wbits=-15, strategy=zlib.Z_FILTERED), data)


def _flushed(deflater: Any, data: memoryview) -> bytes:
    packed: bytes = deflater.compress(data) + deflater.flush(zlib.Z_SYNC_FLUSH)
    return packed


class PngImage:
    """Reads the chunks of the image that begins at `start`, and no pixel."""

    def __init__(self, file: FileBytes, start: int = 0) -> None:
        self.file = file
        # The first of each name. One that fails its checksum is empty.
        self.chunks: dict[bytes, bytes] = {}
        # The offset and length of each IDAT's content.
        self.data: list[tuple[int, int]] = []
        # By keyword: the chunk's name, and the offset and length of what follows the keyword.
        self.texts: dict[bytes, tuple[bytes, int, int]] = {}
        # The name, offset and length of each of an animation's chunks.
        self.frames: list[tuple[bytes, int, int]] = []
        self.has_end_chunk = False
        self.end = self._walk(start + len(SIGNATURE))

        if len(self.chunks.get(b"IHDR", b"")) != 13:
            raise Damaged("its IHDR chunk is impossible")
        fields: tuple[int, ...] = struct.unpack(">2I5B", self.chunks[b"IHDR"])
        self.width, self.height, self.bits, self.color_type, *methods, self.interlace = fields
        self.samples, depths = _TYPES.get(self.color_type, (0, ()))
        if self.bits not in depths:
            raise Damaged(f"there is no {self.bits}-bit colour type {self.color_type}")
        if any(methods) or self.interlace > 1:
            raise Damaged("its IHDR chunk names a method that PNG does not have")
        # Xcode's variant: no zlib header, and colours that are premultiplied and in BGR order.
        self.is_apple = b"CgBI" in self.chunks

    def row_bytes(self, width: int) -> int:
        return (width * self.samples * self.bits + 7) // 8

    def _walk(self, start: int) -> int:
        """Gives the offset at which the image ends."""
        file = self.file
        while True:
            rest = file.size - start
            if self.data and rest < _FRAME_BYTES and _END.startswith(file.read(start, rest)):
                # All that is missing may be IEND. The decoder will find out.
                return file.size
            length, name = struct.unpack(">I4s", file.read(start, 8))
            end: int = start + _FRAME_BYTES + length
            file.check_end(end)
            if b"IHDR" not in self.chunks and name not in (b"IHDR", b"CgBI"):
                raise Damaged("its first chunk is not IHDR")
            if name == b"IEND":
                self.has_end_chunk = True
                return end
            self._add(name, start + 8, length)
            start = end

    def _add(self, name: bytes, offset: int, length: int) -> None:
        if name == b"IDAT":
            self.data.append((offset, length))
        elif name in (b"fcTL", b"fdAT"):
            self.frames.append((name, offset, length))
        elif name in _TEXT_CHUNKS:
            keyword = self.file.read(offset, min(length, _KEYWORD_BYTES)).partition(b"\0")[0]
            skipped = min(length, len(keyword) + 1)
            self.texts.setdefault(keyword, (name, offset + skipped, length - skipped))
        elif name in _READ_CHUNKS:
            if name not in self.chunks:
                self.chunks[name] = self._checked(name, offset, length)
        elif name.isalpha() and name[:1].isupper():
            warn(f"mact does not know its {name.decode()} chunk, which is marked as essential")

    def _checked(self, name: bytes, offset: int, length: int) -> bytes:
        body = self.file.read(offset, length + 4)
        if zlib.crc32(body[:-4], zlib.crc32(name)) == int.from_bytes(body[-4:]):
            return body[:-4]
        if name in _PIXEL_CHUNKS:
            raise Damaged(f"its {name.decode()} chunk fails its checksum")
        return b""


def chunk(name: bytes, content: bytes) -> bytes:
    checksum = fast_zlib.crc32(content, zlib.crc32(name))
    return b"".join([struct.pack(">I", len(content)), name, content, struct.pack(">I", checksum)])
