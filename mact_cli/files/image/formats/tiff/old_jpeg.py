"""The old-style JPEG of TIFF 6.0, section 22. Each strip or tile becomes a JPEG of its own.

Its tables stand in tags, or in the start of a JPEG that a tag points to, or in the first strip.
Writers disagree on where that start ends, and a strip may or may not repeat a part of it.
"""

import re
import struct
from itertools import count

from tifffile import TiffPage

from mact_cli.errors import MactError
from mact_cli.files.image.file_bytes import FileBytes
from mact_cli.files.image.formats.jpeg.segments import SCAN, segment
from mact_cli.files.image.formats.tiff.codecs import FRAME_MARKERS, jpeg_markers

_PROCESS, _START, _LENGTH, _RESTART_INTERVAL = 512, 513, 514, 515
_QUANTIZATION_TABLES, _DC_TABLES, _AC_TABLES = 519, 520, 521
_BASELINE_FRAME, _HUFFMAN, _QUANTIZATION, _INTERVAL = 0xC0, 0xC4, 0xDB, 0xDD
_IMAGE_START, _IMAGE_END = b"\xff\xd8", b"\xff\xd9"
_RESTART = re.compile(rb"\xff[\xd0-\xd7]")
_HEADER_BYTES = 1 << 17


def whole_jpeg(file: FileBytes, image: TiffPage) -> tuple[int, int] | None:
    """The offset and size of a JPEG that holds every pixel, and makes the strips needless."""
    start = _numbers(image, _START)[0]
    size = min(_numbers(image, _LENGTH)[0], file.size - start)
    if not start or size < 4 or image.is_tiled or file.read(start + size - 2, 2) != _IMAGE_END:
        return None
    markers, end = _leading_markers(file.read(start, min(size, _HEADER_BYTES)))
    sizes = [text[1:5] for code, text in markers if code in FRAME_MARKERS]
    is_whole = sizes and int.from_bytes(sizes[0][:2]) >= image.imagelength
    return (start, size) if is_whole and markers[-1][0] == SCAN and end + 2 < size else None


class OldJpeg:
    def __init__(self, file: FileBytes, image: TiffPage) -> None:
        is_planar = image.planarconfig != 1 and image.samplesperpixel > 1
        if is_planar or image.tags.valueof(_PROCESS, 1) != 1:
            raise _unsupported("that is planar or lossless")
        self._markers: list[tuple[int, bytes]] = []
        for start in (_numbers(image, _START)[0], image.dataoffsets[0]):
            if 0 < start < file.size and not self._has(SCAN):
                head = file.read(start, min(_HEADER_BYTES, file.size - start))
                self._markers += _leading_markers(head)[0]
        if not self._has(*FRAME_MARKERS):
            self._markers = _markers_from_tags(file, image)
        if not self._has(SCAN):
            frame = next(text for code, text in self._markers if code in FRAME_MARKERS)
            tables = [bytes([name, 0x11 * bool(index)]) for index, name in enumerate(frame[6::3])]
            self._markers.append((SCAN, _scan_header(tables)))
        if not self._has(_INTERVAL) and (interval := image.tags.valueof(_RESTART_INTERVAL, 0)):
            self._markers.insert(0, (_INTERVAL, struct.pack(">H", interval)))

    def as_jpeg(self, data: bytes, height: int, width: int) -> bytes:
        own, start = _leading_markers(data)
        if data.startswith(_IMAGE_START) and {_QUANTIZATION, SCAN} <= dict(own).keys():
            markers = own
        else:
            markers = self._markers
        size = struct.pack(">2H", height, width)
        header = [
            segment(code, text[:1] + size + text[5:] if code in FRAME_MARKERS else text)
            for code, text in markers
        ]
        # Restart markers may be numbered through the whole picture, and stand between strips.
        scan, numbers = data[start:], count()
        scan = scan[2:] if _RESTART.match(scan) else scan
        scan = _RESTART.sub(lambda _: bytes([0xFF, 0xD0 + next(numbers) % 8]), scan)
        return b"".join([_IMAGE_START, *header, scan, _IMAGE_END])

    def _has(self, *codes: int) -> bool:
        return any(code in codes for code, _ in self._markers)


def _leading_markers(data: bytes) -> tuple[list[tuple[int, bytes]], int]:
    """The code and content of each, and where the coded pixels begin."""
    markers, end = [], 0
    for code, start, stop in jpeg_markers(data):
        if data[end : start - 4].removeprefix(_IMAGE_START).strip(b"\xff"):
            break
        markers.append((code, data[start:stop]))
        end = stop
    return markers, end


def _markers_from_tags(file: FileBytes, image: TiffPage) -> list[tuple[int, bytes]]:
    """Each tag has an offset for each component. Baseline JPEG has room for four tables."""
    markers, components, tables = [], [], []
    across, down = image.subsampling or (2, 2)
    for index in range(min(image.samplesperpixel, 4)):
        offset = _table_offset(image, _QUANTIZATION_TABLES, index)
        markers.append((_QUANTIZATION, bytes([index]) + file.read(offset, 64)))
        for kind, tag in enumerate((_DC_TABLES, _AC_TABLES)):
            offset = _table_offset(image, tag, index)
            table = file.read(offset, 16 + sum(file.read(offset, 16)))
            markers.append((_HUFFMAN, bytes([kind << 4 | index]) + table))
        is_luma = index == 0 and image.samplesperpixel == 3
        components.append(bytes([index + 1, across << 4 | down if is_luma else 0x11, index]))
        tables.append(bytes([index + 1, 0x11 * index]))
    frame = struct.pack(">B4xB", 8, len(components)) + b"".join(components)
    return [*markers, (_BASELINE_FRAME, frame), (SCAN, _scan_header(tables))]


def _table_offset(image: TiffPage, tag: int, component: int) -> int:
    """A component with none shares the one before it."""
    offsets = [offset for offset in _numbers(image, tag)[: component + 1] if offset]
    if not offsets:
        raise _unsupported("whose tables it cannot find")
    return offsets[-1]


def _numbers(image: TiffPage, tag: int) -> list[int]:
    value = image.tags.valueof(tag) or 0
    return [value] if isinstance(value, int) else list(value)


def _unsupported(kind: str) -> MactError:
    return MactError(f"mact cannot decode old-style JPEG {kind}; save it again with ImageMagick")


def _scan_header(tables: list[bytes]) -> bytes:
    return bytes([len(tables)]) + b"".join(tables) + b"\0\x3f\0"
