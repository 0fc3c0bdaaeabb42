"""The rule that gives a label to each connected piece of a selection."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mact_cli.arrays import Array
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.errors import MactError
from mact_cli.files.image.picture import Page
from mact_cli.files.image.rows import in_blocks
from mact_cli.pipeline.operation import Block
from mact_cli.pipeline.planner import Planner
from mact_cli.pipeline.regions import Box
from mact_cli.pipeline.selection.contract import Choice, Chooser, Colors, Rule, Selection
from mact_cli.pipeline.selection.first_pass import check_held, whole_selection
from mact_cli.pipeline.summary import MOST_GROUPS

_EIGHT_NEIGHBOURS = np.ones((3, 3), bool)


@dataclass(frozen=True, eq=False)
class Objects(Rule, Chooser):
    """Those of one picture, numbered from 1 in the order of their first pixels.

    What lies between them gets one label more, and is not kept, so that it counts in their shares.
    """

    # For each page, each pixel's object or 0.
    numbers: Sequence[Array]
    # The page and the box of each object.
    places: Sequence[tuple[int, Box]]

    @classmethod
    def find(
        cls,
        selection: Selection,
        planned: Sequence[Sequence[Page]],
        planner: Planner,
        fewest_pixels: int,
    ) -> "Objects":
        from scipy import ndimage

        check_held([pages[0] for pages in planned], planner, "--objects")
        numbers: list[Array] = []
        places: list[tuple[int, Box]] = []
        for page, pages in enumerate(planned):
            before = len(places)
            selected = whole_selection(selection, pages, planner, page)
            pieces, count = ndimage.label(selected, _EIGHT_NEIGHBOURS)
            del selected
            numbers.append(_large_ones(pieces, count, fewest_pixels, before))
            for down, across in ndimage.find_objects(numbers[-1])[before:]:
                width, height = across.stop - across.start, down.stop - down.start
                places.append((page, Box(across.start, down.start, width, height)))
        return cls(numbers, places)

    @property
    def count(self) -> int:
        return len(self.places)

    def columns(self, labels: Sequence[int]) -> dict[str, list[int]]:
        """What their rows say of these objects, besides their colour."""
        places = [self.places[label - 1] for label in labels]
        columns = {key: [getattr(box, key) for _, box in places] for key in Box._fields}
        return columns | ({"page": [page for page, _ in places]} if len(self.numbers) > 1 else {})

    def plan(self, pages: Sequence[Page], planner: Planner, measured: Conversion) -> Chooser:
        return self

    def choose(self, choice: Choice, block: Block, colors: Colors) -> Choice:
        numbers = self.numbers[block.page][block.top : block.top + len(block.pixels[0])]
        is_between = numbers == 0
        labels = numbers + is_between * np.min_scalar_type(self.count + 1).type(self.count + 1)
        if choice.labels is not None:
            labels *= choice.labels != 0
        return choice._replace(labels=labels).narrowed(~is_between)

    def names(self, labels: Sequence[int]) -> list[str]:
        return list(map(str, labels))


def _large_ones(pieces: Array, count: int, fewest_pixels: int, before: int) -> Array:
    """Numbered anew from `before` + 1. It goes block by block, since NumPy widens indices."""
    sizes = np.zeros(count + 1, np.int64)
    for rows in in_blocks(pieces):
        counts = np.bincount(rows[rows > 0])
        sizes[: len(counts)] += counts
    is_large = sizes >= fewest_pixels
    last = before + int(is_large.sum())
    if last >= MOST_GROUPS:
        raise MactError(
            f"it has {last:,} objects, and the limit is {MOST_GROUPS:,} rows; "
            "leave out the specks with a larger --objects"
        )
    renumbered = ((before + np.cumsum(is_large)) * is_large).astype(np.min_scalar_type(last))
    numbers = np.empty(pieces.shape, renumbered.dtype)
    for rows, out in zip(in_blocks(pieces), in_blocks(numbers), strict=True):
        renumbered.take(rows, out=out)
    return numbers
