"""The file that a reader works on: its bytes, and the limits on their size."""

import io
import math
from collections.abc import Iterator
from typing import Any, BinaryIO, cast

import numpy as np

from mact_cli.arrays import Array
from mact_cli.errors import MactError
from mact_cli.files.image.file_bytes import Damaged, FileBytes
from mact_cli.files.image.marks.bands import BandFacts
from mact_cli.files.image.picture import DEFAULT_MAX_PIXELS, Page, ReadSettings
from mact_cli.files.image.rows import row_ranges, to_native

_PIXELS_PER_PAGE = 5000
_ANY_FILE_PIXELS, _PIXELS_PER_BYTE = 1 << 25, 4096
_ANY_FILE_MEMORY, _MEMORY_PER_BYTE = 400_000_000, 8192
# For each pixel of a row that is too long to be cut into blocks, with several rows under way.
_ROW_BYTES = 100
# With its result, a pixel of 3 bytes takes 15.
_ROW_WEIGHT = 5


class ImageFile(FileBytes):
    def __init__(self, stream: BinaryIO, settings: ReadSettings) -> None:
        super().__init__(stream)
        self.settings = settings
        # From a file beside it.
        self.band_facts = BandFacts()

    def take_band_facts(self) -> BandFacts:
        """For a reader that weighs them against its own. Otherwise they are applied after it."""
        facts, self.band_facts = self.band_facts, BandFacts()
        return facts

    def check_whole(self, width: int, height: int, what: str = "it") -> None:
        check_whole(width, height, self.settings, what)

    def check_size(self, width: int, height: int) -> None:
        """The same limit for a format that is streamed, but whose small files can be vast."""
        if width * height > self.settings.max_pixels:
            raise MactError(
                f"its {width} × {height} pixels are over the limit of "
                f"{self.settings.max_pixels:,}; raise it with --max-pixels {width * height}"
            )

    def check_claim(self, width: int, height: int, copies: float = 1) -> None:
        """For decoders that spend time and memory on a size before they find its data missing.

        Only a blank picture is so small. `copies` counts further frames, tiles or bands.
        """
        size = f"{width} × {height} pixels" + (f" {copies:.0f} times" if copies >= 2 else "")
        self.check_cost(width * height * copies, size)

    def check_cost(self, pixels: float, what: str) -> None:
        """The same for anything that costs as much as a whole picture of so many 8-bit pixels."""
        self._check_share(pixels / max(_ANY_FILE_PIXELS, _PIXELS_PER_BYTE * self.size), what)

    def check_memory(self, page: Page) -> None:
        """The same for all that is held at once: by the reader, and to convert one row."""
        held = page.working_bytes + page.width * _ROW_BYTES
        what = f"{page.width} × {page.height} pixels in {held // 10**6:,} MB of memory"
        self._check_share(held / max(_ANY_FILE_MEMORY, _MEMORY_PER_BYTE * self.size), what)

    def _check_share(self, share: float, what: str) -> None:
        """`share` is 1 at the usual limit, which --max-pixels raises in proportion."""
        needed = math.ceil(share * DEFAULT_MAX_PIXELS)
        if needed > max(self.settings.max_pixels, DEFAULT_MAX_PIXELS):
            raise MactError(
                f"its {self.size:,} bytes claim {what}, which is over the limit for so small a "
                f"file; if it is sound, raise the limit with --max-pixels {needed}"
            )

    def check_pages(self, count: int) -> None:
        """Refuse more pages than the user allows. Each costs time and memory, however small."""
        most = max(self.settings.max_pixels, DEFAULT_MAX_PIXELS) // _PIXELS_PER_PAGE
        if count > most:
            raise MactError(
                f"it has more than {most:,} pages, which is the limit; join small pages into "
                f"larger ones, or raise it with --max-pixels, at {_PIXELS_PER_PAGE:,} for a page"
            )

    def read_into(self, offset: int, array: Array) -> None:
        """Fill a contiguous array, with no copy in between."""
        with self.lock:
            self.stream.seek(offset)
            if fill(self.stream, array) < array.nbytes:
                raise Damaged("it ends early")

    def read_rows(
        self, offset: int, shape: tuple[int, int, int], dtype: np.dtype[Any]
    ) -> Iterator[Array]:
        """Blocks of an image whose rows lie one after the other."""
        height, width, samples = shape
        row_bytes = width * samples * dtype.itemsize
        for top, bottom in row_ranges(height, width):
            block = np.empty((bottom - top, width, samples), dtype)
            self.read_into(offset + top * row_bytes, block)
            yield to_native(block)


def check_whole(width: int, height: int, settings: ReadSettings, what: str) -> None:
    """Refuse to hold more pixels at once than the user allows."""
    if width * height > settings.max_pixels:
        raise MactError(
            f"{what} must be decoded whole, and {width} × {height} pixels are over the limit "
            f"of {settings.max_pixels:,}; raise it with --max-pixels {width * height}"
        )


def check_row(width: int, settings: ReadSettings) -> None:
    """Refuse a longer row than the user allows. No block is less than a row, in floats too."""
    most = max(settings.max_pixels, DEFAULT_MAX_PIXELS) // _ROW_WEIGHT
    if width > most:
        raise MactError(
            f"a row of {width:,} pixels is over the limit of {most:,}; reshape it into shorter "
            f"rows, or raise the limit with --max-pixels {width * _ROW_WEIGHT}"
        )


def fill(stream: BinaryIO, array: Array) -> int:
    """Read into a contiguous array until it is full or the stream ends. Gives the byte count."""
    buffer = array.reshape(-1).view(np.uint8).data
    filled = 0
    while filled < len(buffer):
        count = cast(io.BufferedIOBase, stream).readinto(buffer[filled:])
        if not count:
            break
        filled += count
    return filled
