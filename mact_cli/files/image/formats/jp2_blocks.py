"""What a JPEG 2000 codestream's coding styles cost, before any of its data is read.

The decoder builds every precinct and code block first, and a header may make them tiny.
"""

import math
import struct
from collections.abc import Iterator

from mact_cli.files.image.file_bytes import FileBytes

_STYLE, _COMPONENT_STYLE, _TILE_PART, _DATA, _END = 0xFF52, 0xFF53, 0xFF90, 0xFF93, 0xFFD9
_MOST_LEVELS = 32
# Each takes about as much memory as so many samples.
_SAMPLES_A_PIECE = 128


def overhead(file: FileBytes, start: int, end: int, size: tuple[int, int], count: int) -> float:
    """Of the costliest style, for each sample. `count` is that of the components."""
    layers, styles = 1, set()
    for marker, content in _segments(file, start, end):
        if marker == _STYLE:
            layers = max(layers, int.from_bytes(content[2:4]))
            styles.add(content[5:])
        elif marker == _COMPONENT_STYLE:
            styles.add(content[2 if count <= 256 else 3 :])
    cost = max((_cost(style, *size, layers) for style in styles if len(style) >= 5), default=0)
    return cost / math.prod(size)


def _cost(style: bytes, width: int, height: int, layers: int) -> float:
    """From the levels, the size of a code block, two more bytes, and any sizes of precincts."""
    levels, cost = min(style[0], _MOST_LEVELS), 0.0
    for level in range(levels + 1):
        sizes = style[5 + level] if 5 + level < len(style) else 0xFF
        across, down = (math.ceil(side / 2 ** (levels - level)) for side in (width, height))
        precincts = math.ceil(across / 2 ** (sizes & 15)) * math.ceil(down / 2 ** (sizes >> 4))
        # Above the lowest level there are three bands, each half as wide and half as high.
        bands, halved = (3, 1) if level else (1, 0)
        block_width = 2 ** min(style[1] + 2 + halved, sizes & 15)
        block_height = 2 ** min(style[2] + 2 + halved, sizes >> 4)
        blocks = math.ceil(across / block_width) * math.ceil(down / block_height)
        cost += _SAMPLES_A_PIECE * bands * (precincts + blocks) + precincts * layers
    return cost


def _segments(file: FileBytes, start: int, end: int) -> Iterator[tuple[int, bytes]]:
    """Those of the main header and of each tile's."""
    position, next_part = start + 2, 0
    while position + 4 <= end:
        marker, length = struct.unpack(">2H", file.read(position, 4))
        if marker == _DATA and next_part > position:
            position = next_part
            continue
        if marker in (_DATA, _END) or length < 2 or position + 2 + length > end:
            return
        content = file.read(position + 4, length - 2)
        if marker == _TILE_PART:
            next_part = position + int.from_bytes(content[2:6])
        yield marker, content
        position += 2 + length
