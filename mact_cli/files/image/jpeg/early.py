"""The head start on a JPEG: the usual kind, which is 8-bit YCbCr in one scan."""

import io
from collections.abc import Hashable

from mact_cli.files.image.file_bytes import FileBytes
from mact_cli.files.image.head_start import EarlyPixels
from mact_cli.files.image.jpeg.canvas import ZEROS, Canvas
from mact_cli.files.image.jpeg.segments import JpegImage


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
