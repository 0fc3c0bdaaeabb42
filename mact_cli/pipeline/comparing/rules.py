"""Which pixels are compared: those of a mask that meet a condition, less some boxes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.errors import UsageError
from mact_cli.files.image.picture import Page
from mact_cli.pipeline.job import Job
from mact_cli.pipeline.masks import Mask
from mact_cli.pipeline.operation import Block
from mact_cli.pipeline.planner import Planner
from mact_cli.pipeline.regions import Box, Regions
from mact_cli.pipeline.selection.contract import Choice, Chooser, Colors, Rule, Selection


def selection_of(has_mask: bool, ignore: object, where: object, job: Job) -> Selection:
    rules: list[Rule] = [_InsideMask()] if has_mask else []
    try:
        boxes = Regions.parse(ignore).boxes
    except UsageError as error:
        raise UsageError(
            "ignore (--ignore) is x,y,width,height in whole pixels, such as 10,20,64,48, "
            f"not {ignore!r:.60}"
        ) from error
    if boxes:
        rules.append(_OutsideBoxes(boxes))
    if where is not None:
        from mact_cli.pipeline.selection.clipping import NotBlownOut
        from mact_cli.pipeline.selection.off_chart import OffChart
        from mact_cli.pipeline.selection.where import Where

        rules += [OffChart(), NotBlownOut(), _OfShownColors(Where.parse(where, job.request))]
    return Selection(rules=tuple(rules))


@dataclass(frozen=True)
class _OutsideBoxes(Rule, Chooser):
    """A box may reach beyond the picture, since those of a folder differ in size."""

    boxes: tuple[Box, ...]

    def plan(self, pages: Sequence[Page], planner: Planner, measured: Conversion) -> Chooser:
        return self

    def choose(self, choice: Choice, block: Block, colors: Colors) -> Choice:
        rows, width = block.pixels[0].shape[:2]
        crossing = [box for box in self.boxes if -box.height < box.y - block.top < rows]
        if not crossing:
            return choice
        kept = np.ones((rows, width), bool)
        for x, y, across, down in crossing:
            kept[max(y - block.top, 0) : y + down - block.top, x : x + across] = False
        return choice.narrowed(kept)


@dataclass(frozen=True)
class _OfShownColors(Rule):
    """A condition, for pixels that show a colour.

    A transparent pixel never meets it, whatever colour it hides. One that is NaN or nodata cannot
    be judged, and stays, so that a check fails if the other picture has a colour there.
    """

    condition: Rule

    def plan(self, pages: Sequence[Page], planner: Planner, measured: Conversion) -> Chooser:
        return _ShownChooser(self.condition.plan(pages, planner, measured), measured)


class _ShownChooser(Chooser):
    def __init__(self, condition: Chooser, measured: Conversion) -> None:
        self._condition, self._measured = condition, measured

    def choose(self, choice: Choice, block: Block, colors: Colors) -> Choice:
        kept = self._condition.choose(Choice(choice.boxes), block, colors).kept
        assert kept is not None
        if self._measured.has_alpha:
            kept = kept & (colors()[-1] > 0)
        if self._measured.gaps or block.pixels[0].dtype.kind == "f":
            kept = kept | ~np.isfinite(colors()).all(axis=0)
        return choice.narrowed(kept)


class _InsideMask(Rule):
    """The mask is the last picture. Its labels do not matter, so they need not be whole."""

    def plan(self, pages: Sequence[Page], planner: Planner, measured: Conversion) -> Chooser:
        return _MaskChooser(Mask(pages[-1], pages[0]))


class _MaskChooser(Chooser):
    def __init__(self, mask: Mask) -> None:
        self._mask = mask

    def choose(self, choice: Choice, block: Block, colors: Colors) -> Choice:
        return choice.narrowed(self._mask.selects(block.pixels[-1]))
