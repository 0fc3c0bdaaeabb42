"""A pass over a page that only looks at what is selected, for rules that need all of it first."""

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Generic, Self, TypeVar

import numpy as np

from mact_cli.arrays import Array
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.errors import MactError
from mact_cli.files.image.picture import Page
from mact_cli.pipeline.operation import Block, Step
from mact_cli.pipeline.planner import Planner
from mact_cli.pipeline.selection.contract import Choice, Colors, Selection
from mact_cli.pipeline.stream import stream
from mact_cli.pipeline.summary import BlockColors

_Found = TypeVar("_Found")


def measured_conversion(page: Page, planner: Planner) -> Conversion:
    """The hue of a grey is NaN, so that it is in no figure and meets no comparison."""
    return replace(planner.conversion(page), undefined_angle=math.nan)


def witness_of(conversion: Conversion) -> int:
    """A channel that is finite wherever the pixel has a colour, which an angle need not be."""
    space = conversion.target.space
    return [channel.is_angular for channel in space.channels].index(False) if space else 0


def measured_pixels(
    choice: Choice, pixels: Array, colors: Colors, conversion: Conversion
) -> Array | None:
    """True where a pixel is selected, and is neither transparent nor invalid. None if all are."""
    if conversion.has_alpha:
        choice = choice.narrowed(colors()[-1] > 0)
    if conversion.gaps or pixels.dtype.kind == "f":
        choice = choice.narrowed(np.isfinite(colors()[witness_of(conversion)]))
    return choice.counted(*pixels.shape[:2])


@dataclass
class Findings(Generic[_Found]):
    """One for each block, from the top."""

    found: list[_Found]

    def add(self, other: Self) -> None:
        self.found += other.found


class FirstPass(Step[Findings[_Found]]):
    """`look` is given each block and its `measured_pixels`, on any thread."""

    block_pixels = 1 << 18

    def __init__(
        self,
        selection: Selection,
        pages: Sequence[Page],
        planner: Planner,
        look: Callable[[Block, Array | None], _Found],
    ) -> None:
        self._pages, self._threads, self._look = pages, planner.job.threads, look
        self.conversion = measured_conversion(pages[0], planner)
        self._converter = planner.reader(pages[0], self.conversion)
        self._selector = selection.plan(pages, planner, self.conversion)

    def run(self, block: Block) -> Findings[_Found]:
        colors = BlockColors(self._converter, block.pixels[0])
        choice = self._selector.choose(block, colors)
        selected = measured_pixels(choice, block.pixels[0], colors, self.conversion)
        return Findings([self._look(block, selected)])

    def run_page(self, index: int) -> list[_Found]:
        with closing(stream(self._pages, self, self._threads, index)) as results:
            return [each for _, findings in results for each in findings.found]


def check_held(pages: Sequence[Page], planner: Planner, what: str) -> None:
    pixels, limit = sum(page.width * page.height for page in pages), planner.job.max_pixels
    if pixels > limit:
        raise MactError(
            f"{what} holds the whole selection, and {pixels:,} pixels are over the limit of "
            f"{limit:,}; raise it with --max-pixels {pixels}"
        )


def whole_selection(
    selection: Selection, pages: Sequence[Page], planner: Planner, page: int = 0
) -> Array:
    """True where a pixel of the page would be measured."""
    whole = np.empty((pages[0].height, pages[0].width), bool)

    def keep(block: Block, selected: Array | None) -> None:
        whole[block.top : block.top + len(block.pixels[0])] = True if selected is None else selected

    FirstPass(selection, pages, planner, keep).run_page(page)
    return whole
