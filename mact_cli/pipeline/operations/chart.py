"""Finds the chart in a picture, and reports its fit, whether or not that would be accepted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color.distance import ciede2000
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.device.charts.fitting import ChartFit
from mact_cli.files.image.picture import Page, Picture
from mact_cli.notices import note
from mact_cli.pipeline.charts import ChartChoice, ChartRow, HeldPage
from mact_cli.pipeline.operation import Block, Operation, Step
from mact_cli.pipeline.planner import Planner

_VIEW_SIDE = 700


class ChartView(NamedTuple):
    """8-bit sRGB of a box of the picture: its left, right, bottom and top."""

    pixels: Array
    extent: tuple[float, float, float, float]


@dataclass
class ChartTally:
    """It is filled in once the page has been read."""

    fit: ChartFit | None = None
    # Of the whole picture, and of the chart.
    views: tuple[ChartView, ...] = ()

    def add(self, other: "ChartTally") -> None:
        pass


@dataclass(frozen=True)
class FindChart(Operation[ChartTally]):
    choice: ChartChoice
    keeps_views: bool = False

    def prepare(self, pictures: Sequence[Picture]) -> Sequence[Picture]:
        (picture,) = pictures
        if len(picture.pages) > 1:
            note(f"only the first of its {len(picture.pages):,} pages is searched")
        return [replace(picture, pages=picture.pages[:1])]

    def plan(self, pages: Sequence[Page], planner: Planner) -> Step[ChartTally]:
        return _ChartStep(self, pages[0], planner)


class _ChartStep(Step[ChartTally]):
    def __init__(self, operation: FindChart, page: Page, planner: Planner) -> None:
        self.conversion = planner.conversion(page)
        self._operation, self._held = operation, HeldPage(page, planner.job.request)
        self._size = np.array([page.width, page.height])

    def run(self, block: Block) -> ChartTally:
        self._held.enter(block.pixels[0], block.top)
        return ChartTally()

    def conclude(self, tally: ChartTally) -> None:
        fit = tally.fit = self._operation.choice.fit(self._held)
        fit.mention_doubts()
        if self._operation.keeps_views:
            outline = np.vstack([fit.place.outline, fit.place.centres])
            whole = self._view(np.full(2, -0.5), self._size - 0.5)
            tally.views = whole, self._view(np.nanmin(outline, axis=0), np.nanmax(outline, axis=0))

    def _view(self, low: Floats, high: Floats) -> ChartView:
        counts = np.ceil((high - low) * _VIEW_SIDE / (high - low).max()).astype(int)
        xs, ys = (
            start + (np.arange(count) + 0.5) * (end - start) / count
            for start, end, count in zip(low, high, counts, strict=True)
        )
        values = self._held.photograph.at(np.stack(np.meshgrid(xs, ys), axis=-1) / self._held.step)
        shown = transform(np.nan_to_num(values), self._held.origin, Representation()).clip(0, 1)
        pixels = np.where(np.isnan(values), 255, np.rint(255 * shown)).astype(np.uint8)
        return ChartView(pixels, (low[0], high[0], high[1], low[1]))


def chart_row(
    name: str | None, fit: ChartFit | None, limit: float, error: str | None = None
) -> ChartRow:
    """With no `fit`, `error` says why."""
    keys = ("chart", "centres", "used", "left_out", "before", "mean", "max", "form")
    row = ChartRow(input=name, **dict.fromkeys(keys), error=error)
    if fit is None:
        return row
    row.fit, row.limit = fit, limit
    row.update(
        chart=fit.reference.name,
        centres=fit.place.centres.round(1).tolist(),
        used=int(fit.is_used.sum()),
        left_out=fit.left_out,
    )
    if fit.is_used.any():
        row["before"] = float(ciede2000(fit.reference.lab, fit.before)[fit.is_used].mean())
    if fit.response and fit.errors is not None:
        form = str(fit.response.form)
        row.update(mean=float(fit.errors.mean()), max=float(fit.errors.max()), form=form)
    if refusal := fit.refusal(limit):
        row["error"] = f"{name}: {refusal}" if name else refusal
    return row
