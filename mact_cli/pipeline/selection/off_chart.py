"""Leaves out the chart by which a picture is calibrated: its green patches are no leaves."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.files.image.picture import Page
from mact_cli.notices import note
from mact_cli.pipeline.operation import Block
from mact_cli.pipeline.planner import Planner
from mact_cli.pipeline.selection.contract import Choice, Chooser, Colors, Rule

if TYPE_CHECKING:
    from mact_cli.device.charts.place import ChartPlace


class OffChart(Rule):
    """It comes after any mask, and does nothing to a picture that has no chart."""

    def plan(self, pages: Sequence[Page], planner: Planner, measured: Conversion) -> Chooser:
        calibration = pages[0].declared.calibration
        if calibration and planner.job.raw:
            note("raw frames are not searched for the chart; if they show it, --mask can hide it")
        return _OffChartChooser(calibration.place if calibration else None)


class _OffChartChooser(Chooser):
    def __init__(self, place: "ChartPlace | None") -> None:
        self._place = place
        self._heights = place.outline[:, 1] if place else np.zeros(0)

    def choose(self, choice: Choice, block: Block, colors: Colors) -> Choice:
        rows, width = block.pixels[0].shape[:2]
        is_apart = (self._heights < block.top).all() or (self._heights > block.top + rows).all()
        if self._place is None or is_apart:
            return choice
        outside = ~self._place.covers(block.top, rows, width)
        return choice._replace(labels=outside if choice.labels is None else choice.labels * outside)
