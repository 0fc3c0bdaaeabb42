"""Which pixels `stats` would measure, as booleans."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mact_cli.arrays import Array
from mact_cli.files.image.picture import Page
from mact_cli.pipeline.operation import Block, Operation, Step
from mact_cli.pipeline.operations.stats import Stats
from mact_cli.pipeline.planner import Planner
from mact_cli.pipeline.selection.first_pass import Findings, FirstPass, check_held


@dataclass(frozen=True)
class Select(Operation[Findings[Array]]):
    """Its tally has the rows of every page, block by block."""

    stats: Stats

    def settled(self, planned: Sequence[Sequence[Page]], planner: Planner) -> "Select":
        check_held([pages[0] for pages in planned], planner, "select")
        return Select(self.stats.settled(planned, planner))

    def plan(self, pages: Sequence[Page], planner: Planner) -> Step[Findings[Array]]:
        return FirstPass(self.stats.selection(pages), pages, planner, _as_booleans)


def _as_booleans(block: Block, selected: Array | None) -> Array:
    return np.ones(block.pixels[0].shape[:2], bool) if selected is None else selected
