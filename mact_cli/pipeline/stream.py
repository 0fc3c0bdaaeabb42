"""A page goes through a function in small blocks, while it is being read and written.

>>> layouts = [output_layout(page, colors, "float32") for page in picture.pages]
>>> with open_writer(path, layouts, Storage()) as writer:
...     for page in picture.pages:
...         with map_blocks(page, function, threads) as results:
...             for block in results:
...                 writer.write(block)
"""

from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, closing
from typing import TypeVar

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.representation import Representation
from mact_cli.files.image.picture import Page
from mact_cli.files.image.writer import ALPHA, OutputPage
from mact_cli.parallel import Ahead

Result = TypeVar("Result")

# Large enough to hide Python's cost per block, small enough to be written from the cache.
BLOCK_PIXELS = 1 << 17
# Beyond this many, threads only wait for the reader and the writer, and hold memory.
MAX_THREADS = 16


def map_blocks(
    page: Page, function: Callable[[Array], Result], threads: int = 1, reads_ahead: bool = True
) -> AbstractContextManager[Iterator[Result]]:
    """`function` of each block (rows, width, channels), from the top. It runs on many threads."""
    is_small = page.width * page.height <= 2 * BLOCK_PIXELS
    threads = 0 if is_small or threads == 1 else min(threads, MAX_THREADS)
    return closing(_mapped(page, function, threads, reads_ahead and threads > 0))


def block_rows(page: Page) -> int:
    """The most rows that a block of this page has."""
    return min(max(1, BLOCK_PIXELS // page.width), page.height)


def output_layout(page: Page, colors: Representation, dtype: str) -> OutputPage:
    """The same size, alpha and place on paper or on Earth, in other colours."""
    names = colors.channel_names + (ALPHA,) * page.has_alpha
    return OutputPage(
        page.width, page.height, np.dtype(dtype), names, colors, page.resolution, page.geo_tags
    )


def _mapped(
    page: Page, function: Callable[[Array], Result], threads: int, reads_ahead: bool
) -> Generator[Result, None, None]:
    step = block_rows(page)
    with (
        closing(_read_ahead(page, int(reads_ahead))) as bands,
        closing(Ahead(function, threads)) as workers,
    ):
        for band in bands:
            for top in range(0, len(band), step):
                yield from workers.put(band[top : top + step])
        yield from workers.drain()


def _read_ahead(page: Page, threads: int) -> Generator[Array, None, None]:
    bands = page.blocks()
    reader: Ahead[Iterator[Array], Array | None] = Ahead(lambda rest: next(rest, None), threads)
    with closing(reader):
        while True:
            for band in reader.put(bands):
                if band is None:
                    return
                yield band
