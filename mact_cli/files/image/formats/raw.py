"""Headerless frames, one after another, in a stream that may never end."""

import os
import stat
from collections.abc import Iterator
from functools import partial
from itertools import chain, count
from typing import BinaryIO

import numpy as np

from mact_cli.arrays import Array
from mact_cli.engine.resolve.bands import Bands
from mact_cli.engine.resolve.declared import Declared, DeclaredColors
from mact_cli.errors import MactError
from mact_cli.files.image.file import check_row, check_whole, fill
from mact_cli.files.image.picture import Page, Picture, ReadSettings
from mact_cli.files.image.reading import watch_for_changes
from mact_cli.files.image.rows import block_bytes, row_ranges, to_native
from mact_cli.files.image.writer import Writer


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
            + _advice(settings)
        )
    pages = [first] * (length // frame_bytes if length else 1)
    return Picture(name, "raw", pages, chain([first], frames), not length, check_unchanged)


def read_frames(stream: BinaryIO, settings: ReadSettings, name: str) -> Iterator[Page]:
    """Each frame as a page. Use up its `blocks()`, once, before asking for the next."""
    assert settings.frame_size
    (width, height), pix_fmt = settings.frame_size, settings.pix_fmt
    check_row(width, settings)
    pixel_bytes = _pixel_bytes(settings)
    working_bytes = block_bytes(width, height, pixel_bytes)
    if pix_fmt.is_planar:
        check_whole(width, height, settings, f"{name}: a planar frame")
        working_bytes += width * height * pixel_bytes
    meaning = DeclaredColors(reason="assumed: raw frames declare nothing")
    declared = Declared(np.dtype(pix_fmt.dtype), _bands(settings), meaning)

    for number in count(1):
        first_byte = stream.read(1)
        if not first_byte:
            if number == 1:
                raise MactError(f"{name}: it is empty")
            return
        frame = _Frame(stream, settings, f"{name}: frame {number}", first_byte)
        blocks = partial(_planar_blocks if pix_fmt.is_planar else _interleaved_blocks, frame)
        yield Page(width, height, declared, blocks, f"raw {pix_fmt.name}", working_bytes)


class _Frame:
    """The samples of one frame, whose first byte has been read already."""

    def __init__(
        self, stream: BinaryIO, settings: ReadSettings, name: str, first_byte: bytes
    ) -> None:
        assert settings.frame_size
        self.width, self.height = settings.frame_size
        self.pix_fmt = settings.pix_fmt
        self.dtype = np.dtype(self.pix_fmt.dtype).newbyteorder("<")
        self._stream, self._settings, self._name = stream, settings, name
        self._first_byte = first_byte
        self._done = 0

    def read_into(self, samples: Array) -> None:
        buffer = samples.reshape(-1).view(np.uint8)
        known = 0 if self._done else 1
        buffer[:known] = self._first_byte[0]
        filled = known + fill(self._stream, buffer[known:])
        self._done += filled
        if filled < len(buffer):
            total = self.width * self.height * _pixel_bytes(self._settings)
            raise MactError(
                f"{self._name} ends after {self._done:,} of {total:,} bytes; "
                + _advice(self._settings)
            )


def _interleaved_blocks(frame: _Frame) -> Iterator[Array]:
    for top, bottom in row_ranges(frame.height, frame.width):
        block = np.empty((bottom - top, frame.width, len(frame.pix_fmt.order)), frame.dtype)
        frame.read_into(block)
        yield to_native(block)


def _planar_blocks(frame: _Frame) -> Iterator[Array]:
    """Each plane goes to its channel's place, where the kernel reads it."""
    planes = np.empty((len(frame.pix_fmt.order), frame.height, frame.width), frame.dtype)
    for channel in frame.pix_fmt.order:
        frame.read_into(planes[channel])
    pixels = np.moveaxis(to_native(planes), 0, -1)
    for top, bottom in row_ranges(frame.height, frame.width):
        yield pixels[top:bottom]


def _bands(settings: ReadSettings) -> Bands:
    order, colors = settings.pix_fmt.order, settings.color_channels
    if settings.pix_fmt.is_planar:
        return Bands.in_order(colors, len(order) > colors)
    alpha = order.index(colors) if len(order) > colors else None
    return Bands(len(order), tuple(map(order.index, range(colors))), alpha)


def _advice(settings: ReadSettings) -> str:
    assert settings.frame_size
    width, height = settings.frame_size
    return f"check --raw {width}x{height}, and that --pix-fmt is {settings.pix_fmt.name}"


def _pixel_bytes(settings: ReadSettings) -> int:
    return len(settings.pix_fmt.order) * np.dtype(settings.pix_fmt.dtype).itemsize


def _length(stream: BinaryIO) -> int | None:
    """The bytes that are left, if it is an ordinary file."""
    try:
        status = os.fstat(stream.fileno())
    except OSError:
        return None
    return status.st_size - stream.tell() if stat.S_ISREG(status.st_mode) else None


class RawWriter(Writer):
    """A planar frame is held until it is whole."""

    def _begin_page(self) -> None:
        if self.storage.is_planar:
            page = self.page
            dtype = page.dtype.newbyteorder("<")
            self._planes = np.empty((page.channels, page.height, page.width), dtype)

    def _write_rows(self, rows: Array) -> None:
        if self.storage.is_planar:
            self._planes[:, self.rows_done : self.rows_done + len(rows)] = np.moveaxis(rows, -1, 0)
        else:
            super()._write_rows(rows)

    def _end_page(self) -> None:
        if self.storage.is_planar:
            super()._write_rows(self._planes)
