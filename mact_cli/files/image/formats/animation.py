"""The frames of an animation as pages. Each is drawn over the last, so they are decoded in turn."""

import io
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from mact_cli.arrays import Array
from mact_cli.engine.resolve.bands import Bands
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.picture import FoundPage
from mact_cli.files.image.rows import in_blocks

if TYPE_CHECKING:
    from PIL.Image import Image

# The canvas, what it is restored to, the frame, and the copy that is being read.
_CANVASES = 4


def with_later_frames(
    file: ImageFile, first: FoundPage, count: int, play: Callable[[], Iterator[Array]]
) -> list[FoundPage]:
    """`play` yields the whole canvas, with alpha, for each of the `count` pages after the first."""
    file.check_pages(1 + count)
    file.check_whole(first.width, first.height, "an animation")
    bands = Bands.in_order(len(first.samples.bands.color), has_alpha=True)
    held = _CANVASES * first.width * first.height * bands.count * first.samples.dtype.itemsize
    later = replace(first, samples=replace(first.samples, bands=bands), working_bytes=held)
    player = _Player(play)
    return [first, *(replace(later, blocks=partial(player.blocks, n)) for n in range(count))]


def play_by_pillow(
    file: ImageFile, open_image: Callable[[BinaryIO], "Image"], count: int
) -> Iterator[Array]:
    # Pillow goes on reading from where it was, so it needs a stream to itself.
    image = open_image(io.BytesIO(file.read(0, file.size)))
    for index in range(1, 1 + count):
        image.seek(index)
        yield np.asarray(image.convert("RGBA"))


class _Player:
    def __init__(self, play: Callable[[], Iterator[Array]]) -> None:
        self._play, self._frames, self._next = play, play(), 0

    def blocks(self, index: int) -> Iterator[Array]:
        if index < self._next:
            self._frames, self._next = self._play(), 0
        for _ in range(self._next, index):
            next(self._frames)
        self._next = index + 1
        return in_blocks(next(self._frames))
