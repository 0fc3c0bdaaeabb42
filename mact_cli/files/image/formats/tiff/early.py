"""The head start on a little-endian TIFF: the LZW strips of its first page, expanded."""

import struct
from array import array

import mact_cli.kernels._core as _core
from mact_cli.files.image.head_start import EarlyPixels, fresh_memory
from mact_cli.files.image.marks.directories import SHORT, DirectoryReader, Field

_WIDTH, _HEIGHT, _BITS, _COMPRESSION = 256, 257, 258, 259
_OFFSETS, _SAMPLES, _STRIP_ROWS, _COUNTS = 273, 277, 278, 279
_TAGS = frozenset([_WIDTH, _HEIGHT, _BITS, _COMPRESSION, _OFFSETS, _SAMPLES, _STRIP_ROWS, _COUNTS])
_LZW = 5


def decode(data: bytes, most_bytes: int) -> EarlyPixels | None:
    reader = DirectoryReader(lambda offset, count: data[offset : offset + count], "<")
    fields = reader.directory(struct.unpack_from("<I", data, 4)[0], _TAGS)
    tags = {code: _numbers(field) for code, field in fields.items() if isinstance(field, Field)}
    if tags.keys() != _TAGS or tags[_COMPRESSION] != (_LZW,):
        return None
    row_bytes = tags[_WIDTH][0] * tags[_SAMPLES][0] * tags[_BITS][0] // 8
    total = row_bytes * tags[_HEIGHT][0]
    if len(data) + total > most_bytes:
        return None
    offsets, counts = tags[_OFFSETS], tags[_COUNTS]
    strip_bytes = min(total, row_bytes * tags[_STRIP_ROWS][0])
    rows = fresh_memory(total)
    if not _core.expand_lzw_strips(
        data, array("I", offsets), array("I", counts), rows, strip_bytes
    ):
        return None
    return EarlyPixels((offsets, counts, strip_bytes, total), rows)


def _numbers(field: Field) -> tuple[int, ...]:
    return struct.unpack(f"<{field.length}{'H' if field.kind == SHORT else 'I'}", field.content)
