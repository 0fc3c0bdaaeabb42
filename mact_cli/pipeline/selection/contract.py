"""Which pixels count, and in which group. A group is a region and a label, and gets a row.

Regions are boxes, which may overlap. Rules then label the pixels, or narrow them down.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from mact_cli.arrays import Array
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.files.image.picture import Page
from mact_cli.pipeline.operation import Block
from mact_cli.pipeline.planner import Planner
from mact_cli.pipeline.regions import Regions

# Gives the first picture's block in the measuring space: float32 (channels, rows, width), with any
# alpha last. It is converted once, however often it is asked for, and is good for this block only.
Colors: TypeAlias = Callable[[], Array]


class Choice(NamedTuple):
    """What is selected of one block."""

    # int64 (n, 5): a region's index, and its left, top, right and bottom within the block.
    boxes: Array
    # (rows, width) of bool, uint8, uint16 or uint32. Label 0 gets no row. None is 1 everywhere.
    labels: Array | None = None
    # (rows, width) of bool. Other pixels are not measured, but count in the whole of a share.
    kept: Array | None = None

    def narrowed(self, kept: Array) -> "Choice":
        return self._replace(kept=kept if self.kept is None else self.kept & kept)

    def counted(self, rows: int, width: int) -> Array | None:
        """True where a pixel is measured in some group. None if all are."""
        gates = [each != 0 for each in (self.labels, self.kept) if each is not None]
        if not (self.boxes[:, 1:] == (0, 0, width, rows)).all(axis=1).any():
            inside = np.zeros((rows, width), bool)
            for _, left, top, right, bottom in self.boxes.tolist():
                inside[top:bottom, left:right] = True
            gates.append(inside)
        for gate in gates[1:]:
            gates[0] &= gate
        return gates[0] if gates else None


class Chooser(ABC):
    """A rule, planned for one page. It runs on many threads at once."""

    @abstractmethod
    def choose(self, choice: Choice, block: Block, colors: Colors) -> Choice:
        """What is left of the choice of the rules before. Their arrays must not be changed."""

    def names(self, labels: Sequence[int]) -> list[str] | None:
        """What rows call these labels, which are all that were met. None if it gives no labels."""
        return None


class Rule(ABC):
    """A mask, a condition, objects, a palette, or a part to leave out. It is pickled."""

    @abstractmethod
    def plan(self, pages: Sequence[Page], planner: Planner, measured: Conversion) -> Chooser:
        """`pages` are the operation's, and `measured` is the conversion that `Colors` runs."""


@dataclass(frozen=True)
class Selection:
    """By default it is the whole picture, as one group. Rules apply in their order."""

    regions: Regions = field(default_factory=Regions)
    rules: tuple[Rule, ...] = ()

    def plan(self, pages: Sequence[Page], planner: Planner, measured: Conversion) -> "Selector":
        choosers = [rule.plan(pages, planner, measured) for rule in self.rules]
        return Selector(self.regions, pages[0], choosers)


class Selector:
    """A selection, planned for one page."""

    def __init__(self, regions: Regions, page: Page, choosers: Sequence[Chooser] = ()) -> None:
        # The name and the box of each, by its index.
        self.regions = regions.on(page.width, page.height)
        self._choosers, self._height = choosers, page.height
        self._boxes = np.array(
            [
                (index, x, y, x + width, y + height)
                for index, (_, (x, y, width, height)) in enumerate(self.regions)
            ],
            np.int64,
        )

    def choose(self, block: Block, colors: Colors) -> Choice:
        """If no region touches the block, the choice has no boxes, and no rule is asked."""
        rows = len(block.pixels[0])
        choice = Choice(self._boxes)
        if rows < self._height:
            boxes = self._boxes.copy()
            boxes[:, 2::2] = np.minimum(np.maximum(boxes[:, 2::2] - block.top, 0), rows)
            choice = Choice(boxes[boxes[:, 2] < boxes[:, 4]])
        if len(choice.boxes):
            for chooser in self._choosers:
                choice = chooser.choose(choice, block, colors)
        return choice

    def names(self, labels: Sequence[int]) -> list[str] | None:
        """As the last rule that gives labels calls them. None if there is no such rule."""
        named = (chooser.names(labels) for chooser in reversed(self._choosers))
        return next((names for names in named if names is not None), None)
