"""The colour difference of two pictures, or of a picture and one colour."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.distance import Metric
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.run.converter import mention_overrange
from mact_cli.errors import MactError, UsageError
from mact_cli.files.image.picture import DEFAULT_MAX_PIXELS, Page, Picture
from mact_cli.notices import Notice, collected, note, tell, warn
from mact_cli.pipeline.comparing.check import Check, emptiness
from mact_cli.pipeline.comparing.drawing import Highlighter, Thumbnailer
from mact_cli.pipeline.comparing.pixels import Distances, comparer_for
from mact_cli.pipeline.comparing.tally import DiffTally, Drawing
from mact_cli.pipeline.comparing.unequal import PaddedPage, on_one_canvas, with_common_frames
from mact_cli.pipeline.operation import Block, Operation, PictureError, Step, one_band_page
from mact_cli.pipeline.pages import sizes_differ
from mact_cli.pipeline.planner import Planner
from mact_cli.pipeline.selection.contract import Selection

# About where a difference begins to show. Oklab's lightness runs to 1, not to 100.
JUST_VISIBLE, JUST_VISIBLE_IN_OKLAB = 1.0, 0.01


def just_visible(metric: Metric) -> float:
    return JUST_VISIBLE_IN_OKLAB if metric.space == "oklab" else JUST_VISIBLE


@dataclass(frozen=True)
class Diff(Operation[DiffTally]):
    """The pictures are A, then B unless it is a `color`, then any mask. The output is the map."""

    metric: Metric
    threshold: float
    # One pixel, and its conversion to the metric's space.
    color: tuple[Array, Conversion] | None = None
    selection: Selection = field(default_factory=Selection)
    check: Check | None = None
    writes_map: bool = False
    keeps_thumbnails: bool = False
    keeps_highlight: bool = False
    is_calibrated: bool = False

    def prepare(self, pictures: Sequence[Picture]) -> Sequence[Picture]:
        if self.color:
            return pictures
        pictures = with_common_frames(pictures)
        return on_one_canvas(pictures, DEFAULT_MAX_PIXELS) if self.keeps_highlight else pictures

    def plan(self, pages: Sequence[Page], planner: Planner) -> Step[DiffTally]:
        return _DiffStep(self, pages, planner)

    def row(
        self, tally: DiffTally | None, failure: str | None, error: str | None
    ) -> dict[str, Any]:
        """All but the names of the two sides. With no tally, the figures are null."""
        row = tally.row() if tally else dict.fromkeys(DiffTally().row())
        row |= {"output": None, "error": error, "one_sided": tally and tally.one_sided}
        if self.is_calibrated:
            row |= {"chart_error": tally and tally.chart_error, "white": tally and tally.white}
        if self.check:
            failure = error or failure or (emptiness(tally) if tally else None)
            row |= {"exceeding": tally and tally.exceeding, "passed": not failure}
            row |= {"failure": failure}
        return row


class _DiffStep(Step[DiffTally]):
    block_pixels = 1 << 18

    def __init__(self, operation: Diff, pages: Sequence[Page], planner: Planner) -> None:
        self._operation = operation
        self._pages = pages[: 1 if operation.color else 2]
        self._conversions = [_conversion_of(page, planner) for page in self._pages]
        if operation.color:
            self._conversions.append(operation.color[1])
        self.conversion = self._conversions[0]
        background = planner.job.request.background
        self._comparer = comparer_for(operation.metric, *self._conversions, background)
        self._selector = operation.selection.plan(pages, planner, self.conversion)
        self._converter = planner.converter(self.conversion)
        self._originals = [
            page.original for page in self._pages if isinstance(page, PaddedPage) and page.original
        ]
        if operation.writes_map and not self._originals:
            self.output = one_band_page(pages[0], operation.metric.name, "float32")
        self._thumbnailer = self._highlighter = None
        if operation.keeps_thumbnails:
            self._thumbnailer = Thumbnailer(pages[0], self._conversions, planner)
        if operation.keeps_highlight:
            # Whatever fails the check must show.
            limit = operation.check.limit if operation.check else operation.threshold
            scale = min(operation.threshold, limit), just_visible(operation.metric)
            own = (self._originals or pages)[0]
            self._highlighter = Highlighter(own, self.conversion, planner, *scale)

    def run(self, block: Block) -> DiffTally:
        sides = block.pixels[: len(self._pages)]
        rows, width = sides[0].shape[:2]
        first, *second = (side.reshape(-1, side.shape[-1]) for side in sides)
        if self._operation.color:
            second = [self._operation.color[0]]
            sides = (*sides, *second)
        elif sides[0] is sides[1]:
            second = [first]
        colors = cache(partial(self._colors, sides[0]))
        wanted = self._selector.choose(block, colors).counted(rows, width)
        common = self._common(block)
        if common is not None:
            wanted = common if wanted is None else wanted & common
        flat_wanted = None if wanted is None else wanted.reshape(-1)
        found = self._comparer.run(first, second[0], flat_wanted)
        tally = self._tally(found, block)

        if self._thumbnailer or self._highlighter:
            tally.drawing = Drawing(block.page, (width, self._pages[0].height))
        if block.out is not None or self._thumbnailer:
            distances = np.empty((rows, width), np.float32) if block.out is None else block.out
            found.spread(distances.reshape(-1), flat_wanted)
            if tally.drawing and self._thumbnailer:
                distances = distances.reshape(rows, width)
                tally.drawing.thumbnails = self._thumbnailer.run(sides, distances, block.top)
        if tally.drawing and self._highlighter:
            tally.drawing.highlight = self._highlighter.run(block, found, wanted, common)
        return tally

    def end_page(self, tally: DiffTally) -> None:
        check, metric = self._operation.check, self._operation.metric
        if self._originals:
            names = [page.name for page in self._pages]
            tally.error = sizes_differ(names[0], self._originals[0], names[1], self._originals[1])
        elif check and (reason := check.failure(tally, metric)):
            tally.failed_pages, tally.failure = 1, (tally.page, reason)
        if calibrations := [each for page in self._pages if (each := page.declared.calibration)]:
            tally.chart_error = max(each.error for each in calibrations)
            tally.white = self.conversion.target.white_in_use
        if drawing := tally.drawing:
            drawing.has_failed = bool(tally.failure or tally.error or tally.one_sided)
            drawing.largest, drawing.worst = tally.largest, tally.worst

    def rows(self, tally: DiffTally) -> list[dict[str, Any]]:
        failure = tally.failure[1] if tally.failure else None
        return [self._operation.row(None if tally.error else tally, failure, tally.error)]

    def conclude(self, tally: DiffTally) -> None:
        for conversion, peak, page in zip(
            self._conversions, tally.peaks, self._pages, strict=False
        ):
            with collected(page.name) as notices:
                mention_overrange(conversion, peak)
            tell(*notices)
        if tally.one_sided:
            warn(f"{tally.one_sided:,} pixels have a colour in only one picture, and are left out")
        if emptiness(tally):
            warn("no pixel was compared: all are masked out, transparent or invalid")
        elif blank := tally.invalid - tally.one_sided:
            note(f"{blank:,} pixels have no colour in either picture, and are left out")

    def _colors(self, pixels: Array) -> Array:
        return np.moveaxis(self._converter.run(pixels).pixels, -1, 0)

    def _common(self, block: Block) -> Array | None:
        """True where both pictures have a pixel. None if they are of one size."""
        if not self._originals:
            return None
        common = np.zeros(block.pixels[0].shape[:2], bool)
        bottom = min(page.height for page in self._originals) - block.top
        common[: max(bottom, 0), : min(page.width for page in self._originals)] = True
        return common

    def _tally(self, found: Distances, block: Block) -> DiffTally:
        tally = DiffTally(equal=found.equal, peaks=found.peaks, page=block.page)
        tally.alpha_differs, tally.hidden = found.alpha_differs, found.hidden
        tally.invalid = found.invalid
        if found.is_one_sided is not None:
            tally.one_sided = int(np.count_nonzero(found.is_one_sided))
        values = ranked = found.values
        if found.invalid or found.hidden:
            is_known = ~np.isnan(values)
            values, ranked = values[is_known], np.where(is_known, values, -1)

        candidates = [(0.0, -found.first_equal)] if found.equal else []
        if len(values):
            index = int(ranked.argmax())
            place = index if found.places is None else int(found.places[index])
            candidates.append((float(ranked[index]), -place))
            tally.measured = len(values)
            tally.distances.enter(values)
            tally.above = int(np.count_nonzero(values > self._operation.threshold))
            if check := self._operation.check:
                tally.exceeding = int(np.count_nonzero(values > np.float64(check.limit)))
        if candidates:
            tally.largest, place = max(candidates)
            y, x = divmod(-place, block.pixels[0].shape[1])
            tally.worst = x, block.top + y, block.page
        return tally


def _conversion_of(page: Page, planner: Planner) -> Conversion:
    """What is said of either picture, or is wrong with it, bears that picture's name."""
    notices: list[Notice] = []
    try:
        with collected(page.name) as notices:
            conversion = planner.conversion(page)
            planner.reader(page, conversion)
    except UsageError:
        raise
    except MactError as error:
        raise PictureError(f"{page.name}: {error}") from error
    finally:
        tell(*notices)
    return conversion
