"""The boxes that HEIF, JPEG XL and JPEG 2000 files are made of, and the fields inside them."""

import struct
from collections.abc import Callable, Iterator
from typing import NamedTuple

from mact_cli.errors import MactError
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.file_bytes import Damaged

MOST_BOXES = 100_000


class FileBox(NamedTuple):
    """`start` and `end` are those of its content."""

    kind: bytes
    start: int
    end: int

    def read(self, file: ImageFile) -> bytes:
        return file.read(self.start, self.end - self.start)


def file_boxes(file: ImageFile) -> list[FileBox]:
    """The last may run past the end of the file, which matters only if it is read.

    Phones append data of their own to a picture, and not always in a box.
    """
    return list(_walk(file.read, file.size))


def child_boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The kind and content of each box inside another."""
    for box in _walk(lambda start, count: data[start : start + count], len(data)):
        if box.end > len(data):
            raise Damaged("a box is longer than the one around it")
        yield box.kind, data[box.start : box.end]


def _walk(read: Callable[[int, int], bytes], end: int) -> Iterator[FileBox]:
    position = 0
    for _ in range(MOST_BOXES):
        if position + 8 > end:
            return
        size, kind = struct.unpack(">I4s", read(position, 8))
        start = position + 8
        if size == 1 and start + 8 <= end:
            size, start = int.from_bytes(read(start, 8)), start + 8
        # A size of 0 stands for all the rest.
        position = position + size if size else end
        if position < start:
            return
        yield FileBox(kind, start, position)
    raise MactError(f"it has more than {MOST_BOXES:,} boxes in a row, which is mact's limit")


class Fields:
    """Reads a header from front to back, highest bit first."""

    def __init__(self, data: bytes) -> None:
        self._data, self._position = data, 0

    def take(self, bits: int) -> int:
        first, end = self._position // 8, self._position + bits
        if end > 8 * len(self._data):
            raise Damaged("a header ends early")
        self._position = end
        return int.from_bytes(self._data[first : (end + 7) // 8]) >> (-end % 8) & ((1 << bits) - 1)

    def signed(self, bits: int) -> int:
        value = self.take(bits)
        return value - (value >> (bits - 1) << bits)

    def golomb(self) -> int:
        """A number of any length: n zeros, a one, and n more bits."""
        for zeros in range(33):
            if self.take(1):
                return (1 << zeros) - 1 + self.take(zeros)
        raise Damaged("a number in a header has no end")

    def rest(self) -> bytes:
        return self._data[(self._position + 7) // 8 :]


def exif_in_box(content: bytes) -> bytes | None:
    """HEIF and JPEG XL put the offset of EXIF's TIFF header before it."""
    if content[:4] in (b"II*\0", b"MM\0*"):
        return content
    return content[4 + int.from_bytes(content[:4]) :] or None
