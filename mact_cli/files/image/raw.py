"""Headerless frames, one after another, from a stream that may never end."""

from collections.abc import Iterator
from functools import partial
from itertools import count
from typing import BinaryIO

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.encodings import TableProfile
from mact_cli.color.representation import Representation
from mact_cli.color.space import Space
from mact_cli.errors import MactError
from mact_cli.files.image.file import fill
from mact_cli.files.image.picture import Page, Source
from mact_cli.files.image.rows import block_bytes, row_ranges, to_native


def read_frames(
    stream: BinaryIO, width: int, height: int, *, name: str, source_given: Source | None = None
) -> Iterator[Page]:
    """Each frame as a page, whose `blocks()` must be used up, once, before the next is asked for.

    Frames are rgb24, or little-endian float32 triples when `source_given` is a space, or four
    bytes a pixel when it is a CMYK profile.
    """
    dtype = np.dtype("<f4" if isinstance(source_given, Space) else np.uint8)
    colors = Representation(
        profile=source_given if isinstance(source_given, TableProfile) else None
    )
    channels = len(colors.channel_names)
    pixel_bytes = channels * dtype.itemsize
    frame_bytes = width * height * pixel_bytes

    def blocks(number: int, first_byte: bytes) -> Iterator[Array]:
        for top, bottom in row_ranges(height, width):
            buffer = np.empty((bottom - top) * width * pixel_bytes, np.uint8)
            known = len(first_byte) if top == 0 else 0
            buffer[:known] = first_byte[0]
            filled = known + fill(stream, buffer[known:])
            if filled < len(buffer):
                raise MactError(
                    f"{name}: frame {number} ends after {top * width * pixel_bytes + filled:,} of "
                    f"{frame_bytes:,} bytes; check --raw {width}x{height} and the pixel format"
                )
            yield to_native(buffer.view(dtype).reshape(-1, width, channels))

    for number in count(1):
        first_byte = stream.read(1)
        if not first_byte:
            if number == 1:
                raise MactError(f"{name}: it is empty")
            return
        yield Page(
            width,
            height,
            dtype.newbyteorder("="),
            has_alpha=False,
            colors=colors,
            blocks=partial(blocks, number, first_byte),
            reason="named by --from" if source_given else "assumed: raw frames declare nothing",
            storage=f"raw {dtype.name}",
            working_bytes=block_bytes(width, height, pixel_bytes),
        )
