"""PGM and PPM, at their full depth: Pillow would cut 16-bit colour to 8 bits."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from mact_cli.arrays import Array
from mact_cli.engine.bands import Bands
from mact_cli.engine.declared import Declared
from mact_cli.files.image.file import Damaged, ImageFile
from mact_cli.files.image.picture import Page
from mact_cli.files.image.rows import block_bytes, in_blocks

_COMMENT = rb"#[^\r\n]*+"
_HEADER = re.compile(rb"\s*+P([2356])" + rb"(?:\s|%s)++(\d{1,10})" % _COMMENT * 3 + rb"\s")
_LONGEST_HEADER = 1 << 16


def read_pages(file: ImageFile) -> list[Page]:
    """A binary file may hold several images, one after another."""
    pages = []
    start = 0
    while header := _HEADER.match(file.read(start, min(file.size - start, _LONGEST_HEADER))):
        page, start = _page(file, start + header.end(), *map(int, header.groups()))
        pages.append(page)
    if not pages:
        raise Damaged("its header is incomplete")
    return pages


def _page(
    file: ImageFile, start: int, kind: int, width: int, height: int, full: int
) -> tuple[Page, int]:
    """The page whose samples begin at `start`, and where they end."""
    if not (width and height and 0 < full < 65536):
        raise Damaged("a number in its header is out of range")
    shape = (height, width, 3 if kind in (3, 6) else 1)
    dtype = np.dtype(">u2" if full > 255 else np.uint8)
    is_text = kind < 4
    count = height * width * shape[2]
    end = file.size if is_text else start + count * dtype.itemsize
    file.check_end(start + count if is_text else end)
    if is_text:
        file.check_whole(width, height)

    def read_text() -> Iterator[Array]:
        words = re.sub(_COMMENT, b"", file.read(start, end - start)).split()[:count]
        if len(words) < count:
            raise Damaged(f"it has {len(words):,} of its {count:,} samples")
        return in_blocks(np.fromiter(map(int, words), dtype.newbyteorder("=")).reshape(shape))

    read = read_text if is_text else partial(file.read_rows, start, shape, dtype)
    full_scale = None if full in (255, 65535) else full
    model = "RGB" if shape[2] == 3 else "grey"
    page = Page(
        width,
        height,
        Declared(dtype.newbyteorder("="), Bands.in_order(shape[2]), full_scale=full_scale),
        read,
        storage=f"{full.bit_length()}-bit {model}{', text' if is_text else ''}",
        working_bytes=50 * count if is_text else block_bytes(width, height, 3 * dtype.itemsize),
    )
    return page, end
