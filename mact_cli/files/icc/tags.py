"""The header and the tag directory of an ICC profile. No size in it is trusted."""

import struct

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.errors import MactError

MODEL_CHANNELS = {b"GRAY": 1, b"RGB ": 3, b"CMYK": 4}

_DIRECTORY = 132
# Little CMS refuses more than 100.
_MOST_TAGS = 1000


class TagError(MactError):
    """A tag is missing, cut short, or of a kind that only Little CMS reads."""


class TagReader:
    """Reads a tag's big-endian numbers in turn, never beyond its end."""

    def __init__(self, tag: memoryview, position: int = 0) -> None:
        self._tag, self._position = tag, position

    def at(self, position: int) -> "TagReader":
        return TagReader(self._tag, position)

    def take(self, count: int) -> memoryview:
        start, self._position = self._position, self._position + count
        if self._position > len(self._tag):
            raise TagError("a tag is cut short")
        return self._tag[start : self._position]

    def kind(self) -> bytes:
        """The type's signature, which four reserved bytes follow."""
        return bytes(self.take(8)[:4])

    def unpack(self, layout: str) -> tuple[int, ...]:
        return struct.unpack(">" + layout, self.take(struct.calcsize(">" + layout)))

    def fixed(self, count: int) -> Floats:
        """Numbers with 16 bits after the point."""
        return np.frombuffer(self.take(4 * count), ">i4").astype(np.float64) / 65536

    def shares(self, count: int, width: int) -> Floats:
        """Unsigned numbers of `width` bytes, whose largest stands for 1."""
        codes = np.frombuffer(self.take(width * count), f">u{width}")
        return codes.astype(np.float64) / float(256**width - 1)

    def align(self) -> None:
        self._position += -self._position % 4


class ProfileTags:
    def __init__(self, data: bytes) -> None:
        self.channels = MODEL_CHANNELS.get(data[16:20], 0)
        self.is_version_4 = data[8:9] >= b"\x04"
        self.is_display = data[12:16] == b"mntr"
        self.connects_by_lab = data[20:24] == b"Lab "
        room = max(len(data) - _DIRECTORY, 0) // 12
        count = min(int.from_bytes(data[128:_DIRECTORY]), room, _MOST_TAGS)
        entries = struct.iter_unpack(">4s2I", data[_DIRECTORY : _DIRECTORY + 12 * count])
        self._tags: dict[bytes, memoryview] = {}
        for name, offset, size in entries:
            if offset and size and offset + size <= len(data):
                self._tags.setdefault(name, memoryview(data)[offset : offset + size])

    def __contains__(self, name: bytes) -> bool:
        return name in self._tags

    def reader(self, name: bytes) -> TagReader:
        if name not in self._tags:
            raise TagError(f"it has no {name.decode()} tag")
        return TagReader(self._tags[name])

    def xyz(self, name: bytes) -> Floats:
        return self.reader(name).at(8).fixed(3)

    @property
    def description(self) -> str:
        """The text of the `desc` tag, which imagecodecs does not give."""
        tag, text = bytes(self._tags.get(b"desc", b"")), ""
        if tag.startswith(b"desc"):
            text = tag[12:].decode("latin-1")
        elif tag.startswith(b"mluc"):
            length, start = int.from_bytes(tag[20:24]), int.from_bytes(tag[24:28])
            text = tag[start : start + length].decode("utf-16-be", "replace")
        return " ".join(text.partition("\0")[0].split())[:100] or "unnamed profile"

    @property
    def code_points(self) -> tuple[int, ...] | None:
        """Of the `cicp` tag: primaries, transfer, matrix, and whether the range is full."""
        tag = bytes(self._tags.get(b"cicp", b""))
        return tuple(tag[8:12]) if len(tag) >= 12 and tag.startswith(b"cicp") else None
