"""EXIF's directories of tags, read and written with each field's own type and bytes.

Pillow would guess the types anew, and would move the maker note, which holds offsets of its own.
"""

import struct
from array import array
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from mact_cli.files.image.marks.maker_notes import moved_note

EXIF_DIRECTORY, GPS_DIRECTORY, MAKER_NOTE = 34665, 34853, 37500
BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, DOUBLE, LONG8 = 1, 2, 3, 4, 5, 7, 12, 16
# As a resolution unit.
CENTIMETRE = 3
# Far more than any field of a photograph holds. It bounds what a damaged count can ask for.
_LARGEST_FIELD = 1 << 20
_MOST_BYTES = 4 << 20
# For each field type: the bytes of a value, and of the numbers that it is made of.
_SIZES = {
    **dict.fromkeys((1, 2, 6, 7), (1, 1)),
    **dict.fromkeys((3, 8), (2, 2)),
    **dict.fromkeys((4, 9, 11), (4, 4)),
    **dict.fromkeys((5, 10), (8, 4)),
    12: (8, 8),
}


class Field(NamedTuple):
    kind: int
    length: int
    # Little-endian.
    content: bytes
    # Where it lay in the bytes that it was read from.
    offset: int = 0

    @classmethod
    def of(cls, kind: int, number: int) -> "Field":
        return cls(kind, 1, number.to_bytes(_SIZES[kind][0], "little"))


Directory: TypeAlias = dict[int, "Field | Directory"]


class DirectoryReader:
    """`read(offset, count)` gives the bytes of a TIFF or an EXIF block, or fewer at its end."""

    def __init__(self, read: Callable[[int, int], bytes], order: str, is_big: bool = False) -> None:
        self._read, self._order = read, order
        self._count_code, self._word_code = ("Q", "Q") if is_big else ("H", "I")
        self._bytes_left = _MOST_BYTES

    def directory(self, offset: int, wanted: frozenset[int] | None = None) -> Directory:
        """Its sound fields. If some are `wanted`, it is the first, and two others hang from it."""
        counter = struct.Struct(self._order + self._count_code)
        word = struct.Struct(self._order + self._word_code)
        entry = struct.Struct(f"{self._order}2H{self._word_code}{word.size}s")
        start = self._read(offset, counter.size)
        count = min(counter.unpack(start)[0], 0xFFFF) if len(start) == counter.size else 0
        table = self._read(offset + counter.size, count * entry.size)
        whole_entries = table[: len(table) - len(table) % entry.size]

        fields: Directory = {}
        for code, kind, length, value in entry.iter_unpack(whole_entries):
            if wanted is not None and code not in wanted:
                continue
            if code in (EXIF_DIRECTORY, GPS_DIRECTORY):
                is_short_link = kind in (LONG, 13)
                (link,) = struct.unpack_from(
                    self._order + ("I" if is_short_link else self._word_code), value
                )
                if wanted is not None and link and (child := self.directory(link)):
                    fields[code] = child
            elif field := self._field(kind, length, value, word.unpack(value)[0]):
                fields[code] = field
        return fields

    def _field(self, kind: int, length: int, value: bytes, offset: int) -> Field | None:
        size = length * _SIZES[kind][0] if kind in _SIZES else 0
        if not 0 < size <= min(_LARGEST_FIELD, self._bytes_left):
            return None
        self._bytes_left -= size
        is_inline = size <= len(value)
        content = value[:size] if is_inline else self._read(offset, size)
        if len(content) < size:
            return None
        return Field(
            kind, length, _in_order(kind, content, self._order), 0 if is_inline else offset
        )


def parse_block(block: bytes, wanted: frozenset[int]) -> tuple[Directory, str]:
    """What is sound of an EXIF block, and its byte order."""
    block = block.removeprefix(b"Exif\0\0")
    order = {b"II*\0": "<", b"MM\0*": ">"}.get(block[:4])
    if order is None or len(block) < 8:
        return {}, "<"
    reader = DirectoryReader(lambda offset, count: block[offset : offset + count], order)
    return reader.directory(struct.unpack_from(order + "I", block, 4)[0], wanted), order


def build_block(first: Directory, order: str = "<", is_tight: bool = False) -> bytes:
    """An EXIF block. A maker note stays at its old offset if it can, unless room is tight."""
    block = bytearray(b"II*\0\x08\0\0\0" if order == "<" else b"MM\0*\0\0\0\x08")
    camera = first.get(EXIF_DIRECTORY)
    note = camera.get(MAKER_NOTE) if isinstance(camera, dict) and not is_tight else None
    earliest = len(block) + _table_bytes(first)
    pinned = note if isinstance(note, Field) and earliest <= note.offset <= 0xFFFF else None

    def add_pinned() -> None:
        if pinned and len(block) <= pinned.offset:
            block.extend(bytes(pinned.offset - len(block)) + pinned.content)

    def add(content: bytes) -> int:
        if pinned and len(block) + len(block) % 2 + len(content) > pinned.offset:
            add_pinned()
        block.extend(bytes(len(block) % 2) + content)
        return len(block) - len(content)

    def add_directory(fields: Directory) -> int:
        start = add(bytes(_table_bytes(fields)))
        struct.pack_into(order + "H", block, start, len(fields))
        for index, (code, field) in enumerate(sorted(fields.items())):
            if isinstance(field, dict):
                field = Field.of(LONG, add_directory(field))
            content = _in_order(field.kind, field.content, order)
            if len(content) > 4:
                place = field.offset if field is pinned else add(content)
                if code == MAKER_NOTE and field is not pinned:
                    block[place:] = moved_note(content, field.offset, place)
                content = struct.pack(order + "I", place)
            entry = (code, field.kind, field.length, content)
            struct.pack_into(order + "2HI4s", block, start + 2 + 12 * index, *entry)
        return start

    add_directory(first)
    add_pinned()
    return bytes(block)


def _table_bytes(fields: Directory) -> int:
    return 2 + 12 * len(fields) + 4


def _in_order(kind: int, content: bytes, order: str) -> bytes:
    """To little-endian from this order, or back."""
    if order == "<":
        return content
    numbers = array({1: "B", 2: "H", 4: "I", 8: "Q"}[_SIZES[kind][1]], content)
    numbers.byteswap()
    return numbers.tobytes()
