"""Reads a BMP. Uncompressed ones stream."""

import io
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.encodings import ENCODINGS
from mact_cli.engine.resolve.bands import Bands
from mact_cli.engine.resolve.declared import Declared, Placement
from mact_cli.files.image.bmp.colors import bmp_colors
from mact_cli.files.image.bmp.header import (
    BYTE_MASKS_WITH_ALPHA,
    JPEG,
    PLAIN,
    PNG,
    RLE4,
    RLE8,
    BmpHeader,
    read_header,
)
from mact_cli.files.image.bmp.run_length import decode_runs
from mact_cli.files.image.bmp.samples import bmp_samples, through_palette
from mact_cli.files.image.colors import stated
from mact_cli.files.image.damage import Damaged
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.formats import SIGNATURE_BYTES, identify
from mact_cli.files.image.picture import Page
from mact_cli.files.image.rows import block_bytes, in_blocks, row_ranges

# Runs can skip pixels, but a file that skips nearly all of so many is no picture.
_LARGE_PIXELS, _MOST_PIXELS_PER_BYTE = 1 << 24, 128
_INCHES_PER_METRE = 39.3701


def read_pages(file: ImageFile) -> list[Page]:
    header = read_header(file)
    width, height = header.width, header.height
    if header.compression in (JPEG, PNG):
        return _wrapped_pages(file, header)
    if width < 1:
        raise Damaged(f"its width is {width}")
    is_coded = header.compression in (RLE4, RLE8)
    if is_coded:
        if width * height > _LARGE_PIXELS:
            file.check_enough(width, height, width * height / _MOST_PIXELS_PER_BYTE)
        file.check_whole(width, height)
    else:
        # Some writers leave out the last row's padding.
        padding = header.row_bytes - (width * header.bits + 7) // 8
        file.check_end(header.pixels_start + height * header.row_bytes - padding)
    samples = bmp_samples(header)
    bands, storage = Bands.in_order(3, samples.has_alpha), samples.description
    if header.bits == 32 and header.compression == PLAIN and _uses_fourth_byte(file, header):
        # It is a band with no name, which --bands can make alpha.
        samples = bmp_samples(replace(header, masks=BYTE_MASKS_WITH_ALPHA))
        bands, storage = Bands(4, (0, 1, 2)), f"{storage} and a fourth byte"

    def blocks() -> Iterator[Array]:
        if not is_coded:
            return map(samples.unpack, _stored_rows(file, header))
        indices = decode_runs(header, _payload(file, header))
        top_down = indices if header.is_top_down else indices[::-1]
        return (through_palette(header, rows) for rows in in_blocks(top_down))

    meaning = bmp_colors(file, header)
    if header.bits == 64:
        meaning = stated(ENCODINGS["linear"], "a 64-bit BMP holds linear light")
    across, down = (density / _INCHES_PER_METRE for density in header.pixels_per_metre)
    placement = Placement((across, down, 2) if across > 0 and down > 0 else None)
    page = Page(
        width,
        height,
        Declared(np.dtype(samples.dtype), bands, meaning, placement=placement),
        blocks,
        f"{storage}, run-length" if is_coded else storage,
        file.size + width * height if is_coded else block_bytes(width, height, 24),
    )
    return [page]


def _stored_rows(file: ImageFile, header: BmpHeader) -> Iterator[Array]:
    """Blocks of (rows, bytes), from the top of the picture."""
    for top, bottom in row_ranges(header.height, header.width):
        first = top if header.is_top_down else header.height - bottom
        start = header.pixels_start + first * header.row_bytes
        rows = np.zeros((bottom - top, header.row_bytes), np.uint8)
        file.read_into(start, rows.reshape(-1)[: file.size - start])
        yield rows if header.is_top_down else rows[::-1]


def _uses_fourth_byte(file: ImageFile, header: BmpHeader) -> bool:
    """It should be spare, and so all 0 or all 255. Yet ffmpeg and Pillow put alpha there."""
    seen = set()
    for rows in _stored_rows(file, header):
        seen |= {int(rows[:, 3::4].min()), int(rows[:, 3::4].max())}
        if seen not in ({0}, {255}):
            return True
    return False


def _payload(file: ImageFile, header: BmpHeader) -> bytes:
    return file.read(header.pixels_start, max(0, file.size - header.pixels_start))


def _wrapped_pages(file: ImageFile, header: BmpHeader) -> list[Page]:
    """A BMP for a printer may be a whole JPEG or PNG behind a header."""
    payload = _payload(file, header)
    mark = b"\xff\xd8\xff" if header.compression == JPEG else b"\x89PNG"
    if not payload.startswith(mark):
        raise Damaged("it lacks the JPEG or PNG that its header promises")
    inner = ImageFile(io.BytesIO(payload), file.settings)
    return identify(payload[:SIGNATURE_BYTES], "").read_pages(inner)
