"""A file's bytes, and what is said of damage, for parsers of its structure. It needs no NumPy."""

import io
import threading
from typing import BinaryIO

from mact_cli.errors import MactError

_LARGE_PIXELS = 1 << 24
# Headers are read a few bytes at a time. This much holds most of them, and all of a small file.
_HELD_BYTES = 1 << 16


class Damaged(MactError):
    def __init__(self, detail: str) -> None:
        super().__init__(f"the file is truncated or damaged ({detail}); get a fresh copy")


class FileBytes:
    def __init__(self, stream: BinaryIO) -> None:
        self.stream = stream
        self.size = stream.seek(0, io.SEEK_END)
        stream.seek(0)
        self.lock = threading.Lock()
        # The bytes of metadata that a reader has decompressed so far.
        self.unpacked_metadata = 0
        self._start = stream.read(min(self.size, _HELD_BYTES))
        stream.seek(0)

    def check_end(self, end: int) -> None:
        if end > self.size:
            raise Damaged(f"it has {self.size:,} bytes, and needs at least {end:,}")

    def check_enough(self, width: int, height: int, fewest_bytes: float) -> None:
        """Refuse a size that no file so short could hold, however well it is compressed."""
        if self.size < fewest_bytes:
            raise Damaged(f"{self.size:,} bytes cannot hold {width} × {height} pixels")

    def check_ratio(self, width: int, height: int, most_pixels_per_byte: int) -> None:
        """The same for a format whose files may lack pixels, so that only a large claim counts."""
        if width * height > _LARGE_PIXELS:
            self.check_enough(width, height, width * height / most_pixels_per_byte)

    def read(self, offset: int, count: int) -> bytes:
        if 0 <= offset <= offset + count <= len(self._start):
            return self._start[offset : offset + count]
        self.check_end(offset + count)
        with self.lock:
            self.stream.seek(offset)
            data = self.stream.read(count)
        if len(data) < count:
            raise Damaged("it ends early")
        return data
