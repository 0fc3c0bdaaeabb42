"""libjpeg, the memory that it decodes into, and the head start. Nothing here needs NumPy.

Pillow's decoder takes data piece by piece, but wants room for the whole image. It gets memory that
is only reserved, and each part is given back once its rows have been copied out.
"""

import io
from collections.abc import Hashable
from importlib import import_module
from typing import Any

from mact_cli.files.image.file_bytes import Damaged, FileBytes
from mact_cli.files.image.formats.jpeg.segments import JpegImage
from mact_cli.files.image.head_start import EarlyPixels, advise, fresh_memory

# The decoder looks up to eight bytes past the bits that it needs.
ZEROS = bytes(16)
# For each number of channels: the decoder's mode, that of its memory, and the bytes of a pixel.
_MODES = {1: ("L", "L", 1), 3: ("RGB", "RGBX", 4), 4: ("CMYK", "CMYK", 4)}
_HUGE_PAGE_BYTES = 1 << 21


class Canvas:
    def __init__(self, width: int, height: int, channels: int) -> None:
        # The rest of Pillow takes ten times as long to import.
        core: Any = import_module("PIL._imaging")
        mode, memory_mode, pixel_bytes = _MODES[channels]
        self.memory = fresh_memory(width * height * pixel_bytes)
        image = core.map_buffer(self.memory, (width, height), "raw", 0, (memory_mode, 0, 1))
        self._decoder = core.jpeg_decoder(mode, mode, "")
        self._decoder.setimage(image, (0, 0, width, height))
        self._unread = b""
        self._returned_bytes = 0
        self.is_finished = False

    def decode(self, piece: bytes) -> None:
        data = self._unread + piece
        used, error = self._decoder.decode(data)
        if error < 0:
            raise Damaged("broken data stream when reading image file")
        self._unread, self.is_finished = data[used:], used < 0

    def give_back(self, end: int) -> None:
        """The bytes before this one are not needed any more."""
        done = end // _HUGE_PAGE_BYTES * _HUGE_PAGE_BYTES
        if done > self._returned_bytes:
            advise(self.memory, "MADV_DONTNEED", self._returned_bytes, done - self._returned_bytes)
            self._returned_bytes = done


def recipe(image: JpegImage, header: bytes) -> Hashable:
    return header, image.scans_start, image.scans[0].end


def decode(data: bytes, most_bytes: int) -> EarlyPixels | None:
    image = JpegImage(FileBytes(io.BytesIO(data)))
    is_usual = (image.bits, image.process, len(image.components)) == (8, "sequential", 3)
    is_whole = image.is_one_pass and image.has_end_marker and not image.is_arithmetic
    if not (is_usual and is_whole) or 4 * image.width * image.height > most_bytes:
        return None
    header = image.header("YCbCr")
    canvas = Canvas(image.width, image.height, 3)
    canvas.decode(b"".join([header, data[image.scans_start : image.scans[0].end], ZEROS]))
    return EarlyPixels(recipe(image, header), canvas) if canvas.is_finished else None
