"""IPTC's datasets, and the resources of Photoshop that hold them in a JPEG."""

import struct
from collections.abc import Iterator

PHOTOSHOP_MARK = b"Photoshop 3.0\0"
RESOLUTION, IPTC = 0x03ED, 0x0404
_RESOURCE, _DATASET = b"8BIM", b"\x1c"
# By record and number: a preview of the old pixels.
_PREVIEW = (b"\2\xc8", b"\2\xc9", b"\2\xca")
_FIXED_ONE = 1 << 16


def resource(code: int, content: bytes) -> bytes:
    start = struct.pack(">4sH2xI", _RESOURCE, code, len(content))
    return start + content + bytes(len(content) % 2)


def find_resource(resources: bytes, wanted: int) -> bytes:
    """Empty if it is not there."""
    at = 0
    while resources.startswith(_RESOURCE, at) and at + 12 <= len(resources):
        code, name_length = struct.unpack_from(">HB", resources, at + 4)
        start = at + 12 + name_length // 2 * 2
        size = int.from_bytes(resources[start - 4 : start])
        if code == wanted:
            return resources[start : start + size]
        at = start + size + size % 2
    return b""


def resolution_resource(across: float, down: float) -> bytes:
    """From dots per inch."""
    x, y = (min(round(dots * _FIXED_ONE), 2**31 - 1) for dots in (across, down))
    return resource(RESOLUTION, struct.pack(">I2HI2H", x, 1, 1, y, 1, 1))


def photoshop_dots_per_inch(resources: bytes) -> tuple[float, float] | None:
    content = find_resource(resources, RESOLUTION)
    if len(content) != 16:
        return None
    across, down = struct.unpack(">I4xI4x", content)
    return across / _FIXED_ONE, down / _FIXED_ONE


def carried_iptc(stored: bytes | None) -> bytes:
    """The datasets that are whole and still true. They may be none."""
    data = (stored or b"").removeprefix(PHOTOSHOP_MARK)
    if data.startswith(_RESOURCE):
        data = find_resource(data, IPTC)
    return b"".join(dataset for dataset in _datasets(data) if dataset[1:3] not in _PREVIEW)


def _datasets(data: bytes) -> Iterator[bytes]:
    at = 0
    while data.startswith(_DATASET, at):
        start, size = at + 5, int.from_bytes(data[at + 3 : at + 5])
        if size & 0x8000:
            # A long size follows, in so many bytes.
            start += size & 0x7FFF
            size = int.from_bytes(data[at + 5 : start])
        if start + size > len(data):
            return
        yield data[at : start + size]
        at = start + size
