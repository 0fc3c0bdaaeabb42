"""The OpenEXR module, which prints its failures instead of raising them."""

import io
import struct
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mact_cli.arrays import Array
from mact_cli.errors import import_extra
from mact_cli.files.image.damage import Damaged
from mact_cli.files.image.file import ImageFile

_IS_TILED, _IS_DEEP, _HAS_PARTS = 0x200, 0x800, 0x1000
_reading = threading.Lock()


def read_headers(file: ImageFile) -> list[dict[str, Any]]:
    """The attributes of each part."""
    data = file.read(0, file.size)
    _check_complete(file, data)
    with _opened(data, header_only=True) as parts:
        return [dict(part.header) for part in parts]


def read_planes(file: ImageFile, index: int, count: int) -> dict[str, Array]:
    """The channels of one of the `count` parts, by name."""
    with _opened(file.read(0, file.size), header_only=False) as parts:
        # A part that cannot be decoded is simply not there.
        if len(parts) != count:
            raise Damaged("its pixels cannot be decoded")
        return {name: channel.pixels for name, channel in parts[index].channels.items()}


@contextmanager
def _opened(data: bytes, header_only: bool) -> Iterator[list[Any]]:
    module = import_extra("OpenEXR", "exr")
    with _reading:
        stdout = sys.stdout
        sys.stdout = _MutedStdout(stdout)
        try:
            opened = module.File(io.BytesIO(data), separate_channels=True, header_only=header_only)
        except RuntimeError as error:
            raise Damaged("its header cannot be read") from error
        finally:
            sys.stdout = stdout
    yield opened.parts


class _MutedStdout:
    """Drops what this thread prints: stdout may be carrying a picture or JSON."""

    def __init__(self, stream: Any) -> None:
        self._stream, self._thread = stream, threading.get_ident()

    def write(self, text: str) -> int:
        return len(text) if threading.get_ident() == self._thread else int(self._stream.write(text))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def _check_complete(file: ImageFile, data: bytes) -> None:
    """A file that is cut short would have the library print a line for each missing chunk."""
    flags = int.from_bytes(file.read(4, 4), "little")
    position = _after_header(file, data, 8)
    if flags & _HAS_PARTS:
        while file.read(position, 1) != b"\0":
            position = _after_header(file, data, position)
        position += 1
    # The table of offsets ends where the first chunk begins.
    first, last = file.size, 0
    while position < first:
        offset = int.from_bytes(file.read(position, 8), "little")
        if offset <= position:
            raise Damaged("it was not written to the end")
        file.check_end(offset + 8)
        first, last, position = min(first, offset), max(last, offset), position + 8
    if not flags & (_IS_DEEP | _HAS_PARTS):
        size_at = last + (16 if flags & _IS_TILED else 4)
        file.check_end(size_at + 4 + int.from_bytes(file.read(size_at, 4), "little"))


def _after_header(file: ImageFile, data: bytes, position: int) -> int:
    """An attribute is a name, the name of a type, a size and a value."""
    while file.read(position, 1) != b"\0":
        for _ in range(2):
            position = data.find(b"\0", position) + 1
            if not position:
                raise Damaged("it ends early")
        position += 4 + struct.unpack("<I", file.read(position, 4))[0]
    return position + 1
