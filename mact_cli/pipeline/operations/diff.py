"""The colour difference of two pictures, or of a picture and one colour."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.distance import Metric
from mact_cli.color.representation import Representation
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.run.converter import mention_overrange
from mact_cli.engine.run.distance import DistanceMeter
from mact_cli.engine.run.pixel_formats import full_scale
from mact_cli.errors import MactError, UsageError
from mact_cli.files.image.picture import Page
from mact_cli.notices import Notice, collected, note, tell, warn
from mact_cli.pipeline.masks import Mask
from mact_cli.pipeline.operation import Block, Operation, PictureError, Step, one_band_page
from mact_cli.pipeline.planner import Planner
from mact_cli.pipeline.summary import Binning, Summary
from mact_cli.pipeline.thumbnails import Thumbnails, cell_maxima, thinned, thumbnail_steps

FIGURES = ("mean", "rms", "median", "p95", "p99", "max")
# Percentiles are then within 0.00006, or 0.05% if that is more.
_BINNING = Binning(span=1 / 16, bits=10)
# Half a step of 8-bit alpha, so that a change of depth alone is no difference.
_SAME_ALPHA = 0.5 / 255 + 1e-6

_meter = lru_cache(maxsize=8)(DistanceMeter)


@dataclass
class DiffTally:
    distances: Summary = field(default_factory=lambda: Summary(_BINNING))
    above: int = 0
    largest: float = -math.inf
    # x, y and page of the first pixel that has the largest distance.
    worst: tuple[int, int, int] | None = None
    # Pixels whose alpha differs, and those of them that are fully transparent on one side.
    alpha_differs: int = 0
    vanished: int = 0
    # Pixels that show, but have no colour on one side or both.
    invalid: int = 0
    peaks: tuple[float, float] = (0.0, 0.0)
    thumbnails: Thumbnails | None = None

    def add(self, other: "DiffTally") -> None:
        self.distances.add(other.distances)
        self.above += other.above
        if other.largest > self.largest:
            self.largest, self.worst = other.largest, other.worst
        self.alpha_differs += other.alpha_differs
        self.vanished += other.vanished
        self.invalid += other.invalid
        self.peaks = max(self.peaks[0], other.peaks[0]), max(self.peaks[1], other.peaks[1])
        if self.thumbnails and other.thumbnails:
            self.thumbnails.add(other.thumbnails)

    def row(self) -> dict[str, Any]:
        summary = self.distances
        pixels = int(summary.counts.sum())
        figures: dict[str, float | None] = dict.fromkeys(FIGURES)
        if pixels:
            found = [summary.mean, summary.rms, *summary.quantiles(0.5, 0.95, 0.99, 1)]
            figures = {name: float(each[0]) for name, each in zip(FIGURES, found, strict=True)}
        return {
            "pixels": pixels,
            **figures,
            "worst": self.worst and self.worst[:2],
            "worst_page": self.worst and self.worst[2],
            "above": self.above / pixels if pixels else None,
            "above_pixels": self.above,
            "alpha_differs": self.alpha_differs,
            "invalid": self.invalid,
        }


@dataclass(frozen=True)
class Diff(Operation[DiffTally]):
    """The pictures are A, then B unless it is a `color`, then any mask. The output is the map."""

    metric: Metric
    threshold: float
    # One pixel, and its conversion to the metric's space.
    color: tuple[Array, Conversion] | None = None
    keeps_thumbnails: bool = False

    def plan(self, pages: Sequence[Page], planner: Planner) -> Step[DiffTally]:
        return _DiffStep(self, pages, planner)


class _DiffStep(Step[DiffTally]):
    block_pixels = 1 << 18

    def __init__(self, operation: Diff, pages: Sequence[Page], planner: Planner) -> None:
        self._operation = operation
        self._pictures = 1 if operation.color else 2
        self._names = [page.name for page in pages]
        self._conversions = [_conversion_of(page, planner) for page in pages[: self._pictures]]
        if operation.color:
            self._conversions.append(operation.color[1])
        self.conversion = self._conversions[0]
        self._meter = _meter(operation.metric, *self._conversions)
        self._mask = Mask(pages[-1]) if len(pages) > self._pictures else None
        self.output = one_band_page(pages[0], operation.metric.name, "float32")
        self._steps = thumbnail_steps(pages[0].width, pages[0].height)
        self._for_screen = []
        if operation.keeps_thumbnails:
            floats = (replace(each, target=Representation()) for each in self._conversions)
            self._for_screen = list(map(planner.converter, floats))

    def run(self, block: Block) -> DiffTally:
        assert block.out is not None
        distances = block.out[..., 0]
        sides = block.pixels[: self._pictures]
        if self._operation.color:
            sides = (*sides, self._operation.color[0])
        tally = DiffTally(peaks=self._meter.run(sides[0], sides[1], distances))

        wanted = self._mask.selects(block.pixels[-1]) if self._mask else None
        wanted = self._showing(sides, wanted, tally)
        if wanted is not None:
            np.copyto(distances, np.nan, where=~wanted)
        values = distances.reshape(-1)
        index = int(values.argmax())
        if np.isnan(values[index]):
            is_known = ~np.isnan(values)
            index = int(np.where(is_known, values, -1).argmax())
            values = values[is_known]
            expected = distances.size if wanted is None else np.count_nonzero(wanted)
            tally.invalid = int(expected) - len(values)
        if len(values):
            y, x = divmod(index, distances.shape[1])
            tally.largest, tally.worst = float(distances[y, x]), (x, block.top + y, block.page)
            tally.above = int(np.count_nonzero(values > self._operation.threshold))
            tally.distances.enter(values)
        if self._for_screen and block.page == 0:
            tally.thumbnails = self._thumbnails(sides, distances, block.top)
        return tally

    def conclude(self, tally: DiffTally) -> None:
        for conversion, peak, name in zip(
            self._conversions, tally.peaks, self._names, strict=False
        ):
            with collected(name) as notices:
                mention_overrange(conversion, peak)
            tell(*notices)
        if tally.alpha_differs:
            left_out = f", and the {tally.vanished:,} that only one picture shows are left out"
            warn(
                f"alpha differs in {tally.alpha_differs:,} pixels; colours are compared as if they "
                f"were opaque{left_out if tally.vanished else ''}"
            )
        if tally.worst is None:
            warn("no pixel was compared: all are masked out, transparent or invalid")
        elif tally.invalid:
            note(
                f"{tally.invalid:,} pixels have no colour in one picture or both, and are left out"
            )

    def _showing(
        self, sides: Sequence[Array], wanted: Array | None, tally: DiffTally
    ) -> Array | None:
        """Those of the wanted pixels that neither picture makes fully transparent. None is all."""
        alphas = list(map(_alpha, sides, self._conversions))
        if all(alpha is None for alpha in alphas):
            return wanted
        first, second = (np.float32(1) if alpha is None else alpha for alpha in alphas)
        if wanted is None:
            wanted = np.ones(sides[0].shape[:2], bool)
        if self._pictures == 2:
            vanished = wanted & ((first > 0) != (second > 0))
            differs = vanished | (wanted & (np.abs(first - second) > _SAME_ALPHA))
            tally.vanished = int(np.count_nonzero(vanished))
            tally.alpha_differs = int(np.count_nonzero(differs))
        return np.asarray(wanted & (first > 0) & (second > 0))

    def _thumbnails(self, sides: Sequence[Array], distances: Array, top: int) -> Thumbnails:
        shown = []
        for pixels, converter in zip(sides, self._for_screen, strict=True):
            whole = np.broadcast_to(pixels, (*distances.shape, pixels.shape[-1]))
            rgb = converter.run(thinned(whole, top, self._steps)).pixels
            rgba = np.dstack([rgb, np.isfinite(rgb[..., 0])])[..., :4]
            shown.append(np.rint(np.nan_to_num(rgba).clip(0, 1) * 255).astype(np.uint8))
        maxima, rows = cell_maxima(distances, top, self._steps)
        return Thumbnails(self._steps, shown[:1], shown[1:], list(maxima), list(rows))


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


def _alpha(pixels: Array, conversion: Conversion) -> Array | None:
    if conversion.bands is None or conversion.bands.alpha is None:
        return None
    scale = full_scale(pixels.dtype, conversion.max_value)
    return np.asarray(np.divide(pixels[..., conversion.bands.alpha], scale, dtype=np.float32))
