"""The colour of a picture's regions: means, spreads and medians."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color.representation import Representation
from mact_cli.color.space import Channel
from mact_cli.color.typed import hex_codes
from mact_cli.engine.run.converter import mention_overrange
from mact_cli.errors import MactError
from mact_cli.files.image.picture import Page
from mact_cli.notices import note, warn
from mact_cli.pipeline.masks import Mask
from mact_cli.pipeline.operation import Block, Operation, Step
from mact_cli.pipeline.planner import Planner
from mact_cli.pipeline.regions import WHOLE, Regions
from mact_cli.pipeline.summary import LARGEST_GROUP, Binning, Summary

STATISTICS = ("mean", "std", "median", "min", "max")
# With these, a median of Lab is within 0.004 up to 64, and 0.008 up to 192.
_WIDEST_SPAN = 64
_BIN_BITS = 13


@dataclass
class StatsTally:
    """A group is a label times the number of regions, plus the region's index."""

    channels: list[Summary]
    # With a mask: all that it names, even those whose pixels have no colour.
    labels: set[int] = field(default_factory=set)
    peak: float = 0.0
    last_page: int = 0
    # Made from the channels, which are dropped, once the file has been read.
    rows: list[dict[str, Any]] = field(default_factory=list)

    def add(self, other: "StatsTally") -> None:
        for own, more in zip(self.channels, other.channels, strict=True):
            own.add(more)
        self.labels |= other.labels
        self.peak = max(self.peak, other.peak)
        self.last_page = other.last_page


@dataclass(frozen=True)
class Stats(Operation[StatsTally]):
    """A second picture, if the task has one, is the mask."""

    regions: Regions = field(default_factory=Regions)

    def plan(self, pages: Sequence[Page], planner: Planner) -> Step[StatsTally]:
        return _StatsStep(self.regions, pages, planner)


def channels_of(colors: Representation) -> Sequence[Channel]:
    if colors.space:
        return colors.space.channels
    return [Channel(name, 0, 1) for name in colors.channel_names]


class _StatsStep(Step[StatsTally]):
    block_pixels = 1 << 18

    def __init__(self, regions: Regions, pages: Sequence[Page], planner: Planner) -> None:
        page = pages[0]
        self.conversion = replace(planner.conversion(page), undefined_angle=math.nan)
        self._converter = planner.reader(page, self.conversion)
        self._channels = channels_of(self.conversion.target)
        # It is finite wherever the pixel has a colour, which an angle need not be.
        self._witness = [channel.is_angular for channel in self._channels].index(False)
        self._regions = regions.on(page.width, page.height)
        self._tops = np.array([box.y for _, box in self._regions])
        self._bottoms = self._tops + [box.height for _, box in self._regions]
        self._mask = Mask(pages[1]) if len(pages) > 1 else None

    def run(self, block: Block) -> StatsTally:
        tally = StatsTally(list(map(self._summary, self._channels)), last_page=block.page)
        bottom = block.top + len(block.pixels[0])
        for index in np.flatnonzero((self._tops < bottom) & (self._bottoms > block.top)):
            _, (x, y, width, height) = self._regions[index]
            crop = np.s_[max(y - block.top, 0) : y + height - block.top, x : x + width]
            self._enter(tally, int(index), *(pixels[crop] for pixels in block.pixels))
        return tally

    def conclude(self, tally: StatsTally) -> None:
        mention_overrange(self.conversion, tally.peak)
        if tally.last_page:
            note(f"its {tally.last_page + 1:,} pages are measured together")
        tally.rows = self._rows(tally)
        tally.channels, tally.labels = [], set()
        if not any(row["pixels"] for row in tally.rows):
            warn("no pixel was measured: all are masked out, transparent or invalid")

    def _summary(self, channel: Channel) -> Summary:
        turn = self.conversion.target.full_turn if channel.is_angular else None
        span = min(2.0 ** math.floor(math.log2(turn or channel.high)), _WIDEST_SPAN)
        return Summary(Binning(span, _BIN_BITS), turn)

    def _enter(
        self, tally: StatsTally, region: int, pixels: Array, mask: Array | None = None
    ) -> None:
        groups: Array | int = region
        if self._mask and mask is not None:
            selected = self._mask.selects(mask)
            labels = self._mask.labels(mask, selected)
            order = np.argsort(labels, kind="stable")
            pixels = pixels.reshape(-1, pixels.shape[-1]).take(np.flatnonzero(selected)[order], 0)
            groups = labels[order].astype(np.int64) * len(self._regions) + region
            if len(groups) and groups[-1] > LARGEST_GROUP:
                raise MactError("its mask's labels are too large for so many regions")
            tally.labels.update(groups[np.diff(groups, prepend=-1) > 0].tolist())
        values, _, peak = self._converter.run(pixels)
        tally.peak = max(tally.peak, peak)
        values = values.reshape(-1, values.shape[-1])
        shows = np.isfinite(values[:, self._witness])
        if self.conversion.has_alpha:
            shows &= values[:, -1] > 0
        for index, summary in enumerate(tally.channels):
            samples = np.ascontiguousarray(values[:, index])
            kept = shows & np.isfinite(samples)
            if kept.all():
                summary.enter(samples, groups)
            else:
                summary.enter(samples[kept], groups if isinstance(groups, int) else groups[kept])

    def _rows(self, tally: StatsTally) -> list[dict[str, Any]]:
        groups, names = self._named_groups(tally)
        witness = tally.channels[self._witness]
        columns = {"pixels": _spread(witness.counts, witness.groups, groups, 0)}
        for channel, summary in zip(self._channels, tally.channels, strict=True):
            figures = [summary.mean, summary.std, *summary.quantiles(0.5, 0, 1)]
            for statistic, figure in zip(STATISTICS, figures, strict=True):
                key = f"{channel.name}_{statistic}"
                columns[key] = _spread(figure, summary.groups, groups, math.nan)
        means = np.stack([columns[f"{channel.name}_mean"] for channel in self._channels], axis=-1)
        swatches = hex_codes(means, self.conversion.target)
        numbers = zip(*(column.tolist() for column in columns.values()), strict=True)
        return [
            {"region": name, **dict(zip(columns, row, strict=True)), "swatch": swatch}
            for name, row, swatch in zip(names, numbers, swatches, strict=True)
        ]

    def _named_groups(self, tally: StatsTally) -> tuple[Array, list[str]]:
        """Those that get a row, by region and then by label. An empty region gets one too."""
        count = len(self._regions)
        labels = sorted({group // count for group in tally.labels})
        label_names = dict(zip(labels, self._mask.names(labels), strict=True)) if self._mask else {}
        empty = set(range(count)) - {group % count for group in tally.labels}
        groups = sorted(tally.labels | empty, key=lambda group: (group % count, group))
        names = []
        for group in groups:
            region, label = self._regions[group % count][0], label_names.get(group // count, "mask")
            if self._mask and region == WHOLE:
                names.append(label)
            else:
                names.append(region if label == "mask" else f"{region} {label}")
        return np.array(groups), names


def _spread(figures: Floats, own_groups: Array, groups: Array, missing: float) -> Array:
    """The figure of each of `groups`, some of which may have none."""
    places = np.where(np.isin(groups, own_groups), np.searchsorted(own_groups, groups), -1)
    return np.asarray(np.append(figures, missing)[places])
