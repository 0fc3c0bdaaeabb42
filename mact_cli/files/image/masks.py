"""Gives a page a mask band, which is 0 where a pixel has no colour."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import reduce

import numpy as np

from mact_cli.arrays import Array
from mact_cli.engine.run.gaps import holds_value
from mact_cli.files.image.picture import Page
from mact_cli.files.image.rows import aligned


def masked_by(page: Page, mask: Callable[[], Iterator[Array]]) -> Page:
    """`mask()` yields rows (rows, width, bands), which are all 0 where a pixel has no colour."""

    def blocks() -> Iterator[tuple[Array, Array]]:
        for _, (block, marks) in aligned([page.blocks(), mask()], page.height):
            yield block, np.asarray(marks.any(axis=-1))

    return _masked(page, blocks)


def masked_at(page: Page, nodata: Mapping[int, float]) -> Page:
    """A pixel has no colour if each of these bands holds its value."""

    def blocks() -> Iterator[tuple[Array, Array]]:
        for block in page.blocks():
            marks = (holds_value(block[..., band], value) for band, value in nodata.items())
            yield block, ~reduce(np.logical_and, marks)

    return _masked(page, blocks)


def with_mask_band(samples: Array, is_valid: Array) -> Array:
    block = np.empty((*samples.shape[:2], samples.shape[2] + 1), samples.dtype)
    # A band at a time gives NumPy long runs.
    for band in range(samples.shape[2]):
        block[..., band] = samples[..., band]
    block[..., -1] = is_valid
    return block


def _masked(page: Page, marked_blocks: Callable[[], Iterator[tuple[Array, Array]]]) -> Page:
    bands = page.declared.bands

    def blocks() -> Iterator[Array]:
        for block, is_valid in marked_blocks():
            if bands.mask is None:
                yield with_mask_band(block, is_valid)
            else:
                yield with_mask_band(block[..., :-1], is_valid & (block[..., -1] != 0))

    declared = replace(page.declared, bands=bands.with_mask() if bands.mask is None else bands)
    return replace(page, declared=declared, blocks=blocks, working_bytes=2 * page.working_bytes)
