"""BMP's run-length coding of palette indices."""

import numpy as np

from mact_cli.arrays import Array
from mact_cli.files.image.bmp.header import BmpHeader
from mact_cli.files.image.damage import Damaged
from mact_cli.notices import warn

_END_OF_ROW, _END, _JUMP = 0, 1, 2


def decode_runs(header: BmpHeader, data: bytes) -> Array:
    """The indices, with the rows in the file's order."""
    width, height, is_nibbles = header.width, header.height, header.bits == 4
    indices = bytearray(width * height)
    position = x = y = painted = 0
    while y < height:
        if position + 2 > len(data):
            if painted < width * height:
                raise Damaged("it ends early")
            break
        count, value = data[position : position + 2]
        position += 2
        if count:
            run = data[position - 1 : position] * count
        elif value == _END:
            break
        elif value == _END_OF_ROW:
            x, y = 0, y + 1
            continue
        elif value == _JUMP:
            right, down = data[position : position + 2].ljust(2, b"\0")
            position, x, y = position + 2, x + right, y + down
            continue
        else:
            count = value
            size = (count + 1) // 2 if is_nibbles else count
            run = data[position : position + size]
            position += size + size % 2
        if is_nibbles:
            run = bytes.fromhex("0" + "0".join(run.hex())) if run else run
        # Writers code a row's padding too.
        run = run[: max(0, min(count, width - x))]
        start = y * width + x
        indices[start : start + len(run)] = run
        x, painted = x + count, painted + len(run)
    if skipped := width * height - painted:
        warn(f"its runs skip {skipped:,} pixels, which take the palette's first colour")
    return np.frombuffer(indices, np.uint8).reshape(height, width)
