"""NumPy's .npy: (height, width, channels), after a page axis for a stack. Nothing is unpickled."""

import math
import struct
from collections.abc import Iterator
from functools import cache, partial

import numpy as np
from numpy.lib import format as npy_format

from mact_cli.arrays import Array
from mact_cli.engine.resolve.bands import Bands
from mact_cli.errors import MactError
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.picture import (
    FoundPage,
    Marks,
    Samples,
)
from mact_cli.files.image.rows import block_bytes, in_blocks, to_native
from mact_cli.files.image.writer import Writer
from mact_cli.notices import note

_MAGIC = b"\x93NUMPY\x01\x00"
# Room for any shape, so that the number of frames can be filled in last.
_HEADER_BYTES = 128


def read_pages(file: ImageFile) -> list[FoundPage]:
    file.stream.seek(0)
    is_first_version = npy_format.read_magic(file.stream) == (1, 0)
    read_header = (
        npy_format.read_array_header_1_0 if is_first_version else npy_format.read_array_header_2_0
    )
    # NumPy reserves the length that the header claims before it reads it.
    file.check_end(int.from_bytes(file.read(8, 2 if is_first_version else 4), "little"))
    file.stream.seek(len(_MAGIC))
    shape, is_fortran, dtype = read_header(file.stream)
    start = file.stream.tell()
    if dtype.kind not in "buif":
        raise MactError(f"it holds {dtype.name} values, and pixels must be integers or floats")
    count, height, width, samples = _as_stack(shape, file.settings.color_channels)
    end = start + math.prod(shape) * dtype.itemsize
    file.check_end(end)
    file.check_pages(count)
    if end < file.size:
        note(f"only its first array is read; {file.size - end:,} bytes follow it")
    if is_fortran:
        file.check_whole(width, height * count, "an array in Fortran order")
    is_mask = dtype.kind == "b"
    dtype = np.dtype(np.uint8) if is_mask else dtype
    channels = 1 if samples < 3 else min(samples, file.settings.color_channels)
    held = Samples(
        dtype.newbyteorder("="),
        Bands.in_order(channels, has_alpha=samples > channels),
        full_scale=1 if is_mask else None,
    )
    pixel_bytes = samples * dtype.itemsize

    @cache
    def whole() -> Array:
        """In Fortran order every page is spread over the whole file, so it is read once for all."""
        transposed = np.empty(shape[::-1], dtype)
        file.read_into(start, transposed)
        return transposed.T

    def blocks(index: int) -> Iterator[Array]:
        if is_fortran:
            page = whole()[np.unravel_index(index, shape[:-3])] if len(shape) > 3 else whole()
            return map(to_native, in_blocks(page.reshape(height, width, samples)))
        offset = start + index * height * width * pixel_bytes
        return file.read_rows(offset, (height, width, samples), dtype)

    storage = f"{'bool' if is_mask else dtype.name} array of shape {shape}"
    working_bytes = file.size if is_fortran else block_bytes(width, height, pixel_bytes)
    return [
        FoundPage(width, height, Marks(), held, partial(blocks, index), storage, working_bytes)
        for index in range(count)
    ]


def _as_stack(shape: tuple[int, ...], channels: int) -> tuple[int, int, int, int]:
    """The shape as (pages, height, width, samples)."""
    if any(size < 1 for size in shape):
        raise MactError(f"it has no pixels: its shape is {shape}")
    if len(shape) == 1 and shape[0] in (channels, channels + 1):
        return 1, 1, 1, shape[0]
    if len(shape) == 2:
        is_list_of_colors = shape[1] in (channels, channels + 1)
        return (1, shape[0], 1, shape[1]) if is_list_of_colors else (1, shape[0], shape[1], 1)
    if len(shape) >= 3 and shape[-1] <= channels + 1:
        return math.prod(shape[:-3]), shape[-3], shape[-2], shape[-1]
    raise MactError(
        f"an array of shape {shape} is no colour picture; "
        "save it as (height, width, channels), with 1 to 4 channels last"
    )


class NpyWriter(Writer):
    @property
    def needs_seeking(self) -> bool:
        return self.repeats

    def _check(self) -> None:
        if len({(page.width, page.height, page.channels, page.dtype) for page in self.pages}) > 1:
            raise MactError("pages of different sizes do not fit one npy array; write a TIFF")

    def _begin_page(self) -> None:
        if self.pages_done == 0:
            self.stream.write(self._header(len(self.pages)))

    def _end_file(self) -> None:
        if self.repeats:
            self.stream.seek(0)
            self.stream.write(self._header(self.pages_done))

    def _header(self, pages: int) -> bytes:
        page = self.page
        shape: tuple[int, ...] = (page.height, page.width)
        if pages > 1:
            shape = (pages, *shape)
        if page.channels > 1:
            shape = (*shape, page.channels)
        text = repr(
            {"descr": page.dtype.newbyteorder("<").str, "fortran_order": False, "shape": shape}
        )
        length = _HEADER_BYTES - len(_MAGIC) - 2
        return _MAGIC + struct.pack("<H", length) + text.ljust(length - 1).encode() + b"\n"
