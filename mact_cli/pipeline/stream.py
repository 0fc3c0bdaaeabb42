"""The one stream: pages go through a step in small blocks, while being read and written."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from functools import cache

import numpy as np

from mact_cli.arrays import Array
from mact_cli.files.image.picture import Page
from mact_cli.files.image.rows import aligned
from mact_cli.parallel import Ahead
from mact_cli.pipeline.operation import Block, Step, TallyType

# Beyond this many, threads only wait for the reader and the writer, and hold memory.
_MOST_THREADS = 16
# A block is at least a row, and each thread holds one.
_LONGEST_SHARED_ROW = 1 << 22
_FREED_BYTES = 1 << 22


def stream(
    pages: Sequence[Page],
    step: Step[TallyType],
    threads: int = 1,
    page_index: int = 0,
    reads_ahead: bool = True,
) -> Generator[tuple[Block, TallyType], None, None]:
    """Each block of some pages of one size, from the top, once the step has run on it.

    Where the blocks are cut does not depend on `threads`. A block's `out` is used again once the
    next is asked for, since fresh memory is slow. Close the generator to stop its threads.
    """
    _keep_freed_memory()
    width, height = pages[0].width, pages[0].height
    is_small = width * height <= 2 * step.block_pixels
    threads = (
        0
        if is_small or threads == 1 or width > _LONGEST_SHARED_ROW
        else min(threads, _MOST_THREADS)
    )
    most_rows = min(max(1, step.block_pixels // width), height)
    spare: list[Array] = []

    def work(block: Block) -> tuple[Block, TallyType, Array | None]:
        if step.output is None:
            return block, step.run(block), None
        try:
            buffer = spare.pop()
        except IndexError:
            buffer = np.empty((most_rows, width, step.output.channels), step.output.dtype)
        block = block._replace(out=buffer[: len(block.pixels[0])])
        return block, step.run(block), buffer

    with ExitStack() as stack:
        # Pages that share their samples are read once.
        sources = list(dict.fromkeys(page.blocks for page in pages))
        places = [sources.index(page.blocks) for page in pages]
        readers = [source() for source in sources]
        if reads_ahead and threads:
            readers = [stack.enter_context(closing(_read_ahead(each))) for each in readers]
        blocks = (
            Block(tuple(rows[place] for place in places), page_index, top, None)
            for top, rows in aligned(readers, most_rows)
        )
        results: Iterator[tuple[Block, TallyType, Array | None]] = map(work, blocks)
        if threads:
            results = stack.enter_context(closing(Ahead(work, threads))).map(blocks)
        for block, tally, buffer in results:
            yield block, tally
            if buffer is not None:
                spare.append(buffer)


@cache
def _keep_freed_memory() -> None:
    """Have glibc keep twice this much for the next file, by freeing one such block, untouched.

    Otherwise it gives a small file's buffers back each time, and faults on them double the work.
    """
    np.empty(_FREED_BYTES, np.uint8)


def _read_ahead(blocks: Iterator[Array]) -> Generator[Array, None, None]:
    reader: Ahead[Iterator[Array], Array | None] = Ahead(lambda rest: next(rest, None), threads=1)
    with closing(reader):
        while True:
            for block in reader.put(blocks):
                if block is None:
                    return
                yield block
