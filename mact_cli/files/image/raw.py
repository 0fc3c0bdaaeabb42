"""Headerless frames, one after another, from a stream that may never end."""

import os
import stat
from collections.abc import Iterator
from functools import partial
from itertools import chain, count
from typing import BinaryIO

import numpy as np

from mact_cli.arrays import Array
from mact_cli.engine.bands import Bands
from mact_cli.engine.declared import Declared, DeclaredColors
from mact_cli.errors import MactError
from mact_cli.files.image.file import check_row, fill
from mact_cli.files.image.picture import Page, Picture, ReadSettings
from mact_cli.files.image.reading import watch_for_changes
from mact_cli.files.image.rows import block_bytes, row_ranges, to_native


def open_frames(stream: BinaryIO, settings: ReadSettings, name: str) -> Picture:
    """How many frames there are is known of a file, but not of a pipe."""
    length = _length(stream)
    check_unchanged = watch_for_changes(stream, name)
    frames = read_frames(stream, settings, name)
    first = next(frames)
    frame_bytes = first.width * first.height * _pixel_bytes(settings)
    if length and length % frame_bytes:
        raise MactError(
            f"{name}: its {length:,} bytes are no whole number of frames of {frame_bytes:,}; "
            f"check --raw {first.width}x{first.height} and the pixel format"
        )
    pages = [first] * (length // frame_bytes if length else 1)
    return Picture(name, "raw", pages, chain([first], frames), not length, check_unchanged)


def read_frames(stream: BinaryIO, settings: ReadSettings, name: str) -> Iterator[Page]:
    """Each frame as a page. Use up its `blocks()`, once, before asking for the next."""
    assert settings.frame_size
    width, height = settings.frame_size
    check_row(width, settings)
    dtype = np.dtype(settings.frame_dtype)
    declared = Declared(
        dtype,
        Bands.in_order(settings.color_channels),
        DeclaredColors(reason="assumed: raw frames declare nothing"),
    )
    row_bytes = width * _pixel_bytes(settings)

    def blocks(number: int, first_byte: bytes) -> Iterator[Array]:
        for top, bottom in row_ranges(height, width):
            buffer = np.empty((bottom - top) * row_bytes, np.uint8)
            known = len(first_byte) if top == 0 else 0
            buffer[:known] = first_byte[0]
            filled = known + fill(stream, buffer[known:])
            if filled < len(buffer):
                raise MactError(
                    f"{name}: frame {number} ends after {top * row_bytes + filled:,} of "
                    f"{height * row_bytes:,} bytes; "
                    f"check --raw {width}x{height} and the pixel format"
                )
            yield to_native(buffer.view(dtype.newbyteorder("<")).reshape(bottom - top, width, -1))

    for number in count(1):
        first_byte = stream.read(1)
        if not first_byte:
            if number == 1:
                raise MactError(f"{name}: it is empty")
            return
        yield Page(
            width,
            height,
            declared,
            partial(blocks, number, first_byte),
            storage=f"raw {dtype.name}",
            working_bytes=block_bytes(width, height, _pixel_bytes(settings)),
        )


def _pixel_bytes(settings: ReadSettings) -> int:
    return settings.color_channels * np.dtype(settings.frame_dtype).itemsize


def _length(stream: BinaryIO) -> int | None:
    """The bytes that are left, if it is an ordinary file."""
    try:
        status = os.fstat(stream.fileno())
    except OSError:
        return None
    return status.st_size - stream.tell() if stat.S_ISREG(status.st_mode) else None
