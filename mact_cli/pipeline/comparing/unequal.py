"""Pictures that differ in size or in length, made fit to be compared as far as they go."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mact_cli.arrays import Array
from mact_cli.files.image.picture import Page, Picture
from mact_cli.files.image.rows import row_ranges
from mact_cli.notices import omit
from mact_cli.quick_dataclass import dataclass

_ANIMATED_FORMATS = ("GIF", "PNG", "WebP")


@dataclass(frozen=True)
class PaddedPage(Page):
    """Zeros lie to the right of the `original`, and below it."""

    original: Page | None = None


def with_common_frames(pictures: Sequence[Picture]) -> list[Picture]:
    """An animation may be held against a still picture or a shorter one, though not as a check."""
    shorter, longer = sorted(pictures[:2], key=lambda picture: len(picture.pages))
    count = len(shorter.pages)
    if count == len(longer.pages) or longer.format not in _ANIMATED_FORMATS:
        return list(pictures)
    omit(
        f"{longer.name} has {len(longer.pages):,} frames and {shorter.name} has {count:,}; "
        "the rest are left out",
        "warning",
    )
    return [replace(picture, pages=picture.pages[:count]) for picture in pictures]


def on_one_canvas(pictures: Sequence[Picture], max_pixels: int) -> list[Picture]:
    """Pad the two pictures, and any mask that fits one of them, to the size that holds both."""
    first, second = pictures[:2]
    if first.frames or len(first.pages) != len(second.pages):
        return list(pictures)
    pages = [list(picture.pages) for picture in pictures]
    for index, pair in enumerate(zip(first.pages, second.pages, strict=True)):
        sizes = {(page.width, page.height) for page in pair}
        width, height = map(max, zip(*sizes, strict=True))
        # A long row against a long column would make a vast canvas.
        most = max(max_pixels, sum(page.width * page.height for page in pair))
        if len(sizes) == 1 or width * height > most:
            continue
        for own in pages:
            if index < len(own) and (own[index].width, own[index].height) in sizes:
                own[index] = _padded(own[index], width, height)
    return [replace(picture, pages=own) for picture, own in zip(pictures, pages, strict=True)]


def _padded(page: Page, width: int, height: int) -> PaddedPage:
    bands, dtype = page.declared.bands.count, page.declared.dtype

    def blocks() -> Iterator[Array]:
        for block in page.blocks():
            for top, bottom in row_ranges(len(block), width):
                yield np.pad(block[top:bottom], ((0, 0), (0, width - page.width), (0, 0)))
        for top, bottom in row_ranges(height - page.height, width):
            yield np.zeros((bottom - top, width, bands), dtype)

    return PaddedPage(
        width, height, page.declared, blocks, page.storage, page.working_bytes, original=page
    )
