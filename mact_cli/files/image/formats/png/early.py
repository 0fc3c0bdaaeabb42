"""The head start on a PNG that is not interlaced: its rows, inflated and unfiltered."""

import io

import mact_cli.kernels._core as _core
from mact_cli.files.image.file_bytes import FileBytes
from mact_cli.files.image.formats.png.chunks import PngImage, fast_zlib
from mact_cli.files.image.head_start import EarlyPixels, fresh_memory


def decode(data: bytes, most_bytes: int) -> EarlyPixels | None:
    image = PngImage(FileBytes(io.BytesIO(data)))
    row_bytes = image.row_bytes(image.width)
    line_bytes = image.height * (1 + row_bytes)
    if image.interlace or image.is_apple or 2 * line_bytes > most_bytes:
        return None
    view, stream = memoryview(data), fast_zlib.decompressobj()
    packed = b"".join(view[offset : offset + length] for offset, length in image.data)
    lines = stream.decompress(packed, line_bytes + 1)
    if len(lines) != line_bytes or not stream.eof:
        return None
    rows = fresh_memory(image.height * row_bytes)
    is_sound = _core.unfilter(lines, bytes(row_bytes), rows, image.row_bytes(1))
    return EarlyPixels(image.end, rows) if is_sound else None
