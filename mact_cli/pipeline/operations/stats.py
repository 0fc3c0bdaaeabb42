"""The colour of a picture's regions: means, spreads and medians."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.representation import Representation
from mact_cli.color.space import Channel
from mact_cli.color.typed import hex_codes
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.run.converter import mention_overrange
from mact_cli.files.image.picture import Page
from mact_cli.notices import note, warn
from mact_cli.pipeline.masks import Mask
from mact_cli.pipeline.operation import Block, Operation, Step
from mact_cli.pipeline.planner import Planner
from mact_cli.pipeline.regions import WHOLE, Regions
from mact_cli.pipeline.selection.contract import Choice, Chooser, Colors, Rule, Selection
from mact_cli.pipeline.summary import Binning, BlockColors, Figures, GroupSummary

STATISTICS = ("mean", "std", "median", "min", "max")
# The shares of the last three.
_QUANTILES = (0.5, 0, 1)
# With these, a median of Lab is within 0.004 up to 64, and 0.008 up to 192.
_WIDEST_SPAN = 64
_BIN_BITS = 13


@dataclass
class StatsTally:
    summary: GroupSummary | None
    peak: float = 0.0
    last_page: int = 0
    # Made from the summary, which is dropped, once the file has been read.
    rows: list[dict[str, Any]] = field(default_factory=list)

    def add(self, other: "StatsTally") -> None:
        assert self.summary
        assert other.summary
        self.summary.add(other.summary)
        self.peak = max(self.peak, other.peak)
        self.last_page = other.last_page


@dataclass(frozen=True)
class Stats(Operation[StatsTally]):
    """A second picture, if the task has one, is the mask. It applies before the `rules`."""

    regions: Regions = field(default_factory=Regions)
    rules: tuple[Rule, ...] = ()

    def plan(self, pages: Sequence[Page], planner: Planner) -> Step[StatsTally]:
        rules = (_MaskRule(), *self.rules) if len(pages) > 1 else self.rules
        return _StatsStep(Selection(self.regions, rules), pages, planner)


def channels_of(colors: Representation) -> Sequence[Channel]:
    if colors.space:
        return colors.space.channels
    return [Channel(name, 0, 1) for name in colors.channel_names]


class _MaskRule(Rule):
    def plan(self, pages: Sequence[Page], planner: Planner, measured: Conversion) -> Chooser:
        return _MaskChooser(Mask(pages[-1], pages[0]))


class _MaskChooser(Chooser):
    def __init__(self, mask: Mask) -> None:
        self._mask = mask

    def choose(self, choice: Choice, block: Block, colors: Colors) -> Choice:
        return choice._replace(labels=self._mask.numbers(block.pixels[-1]))

    def names(self, labels: Sequence[int]) -> list[str]:
        return self._mask.names(labels)


class _StatsStep(Step[StatsTally]):
    block_pixels = 1 << 18

    def __init__(self, selection: Selection, pages: Sequence[Page], planner: Planner) -> None:
        page = pages[0]
        self.conversion = replace(planner.conversion(page), undefined_angle=math.nan)
        self._converter = planner.reader(page, self.conversion)
        self._channels = channels_of(self.conversion.target)
        self._binnings = tuple(map(self._binning, self._channels))
        # It is finite wherever the pixel has a colour, which an angle need not be.
        self._witness = [channel.is_angular for channel in self._channels].index(False)
        self._selector = selection.plan(pages, planner, self.conversion)

    def run(self, block: Block) -> StatsTally:
        summary = GroupSummary(self._binnings, self._witness)
        colors = BlockColors(self._converter, block.pixels[0])
        choice = self._selector.choose(block, colors)
        if len(choice.boxes):
            summary.enter(colors(), choice)
        return StatsTally(summary, colors.peak, block.page)

    def conclude(self, tally: StatsTally) -> None:
        mention_overrange(self.conversion, tally.peak)
        if tally.last_page:
            note(f"its {tally.last_page + 1:,} pages are measured together")
        tally.rows, tally.summary = self.rows(tally), None
        if not any(row["pixels"] for row in tally.rows):
            warn("no pixel was measured: all are masked out, transparent or invalid")

    def rows(self, tally: StatsTally) -> list[dict[str, Any]]:
        assert tally.summary
        figures = tally.summary.figures(*_QUANTILES)
        places, names = self._named_groups(figures)
        counts = figures.counts[places, self._witness].tolist()
        numbers = figures.table[places, :, -len(STATISTICS) :]
        swatches = hex_codes(numbers[..., 0], self.conversion.target)
        keys = [f"{channel.name}_{each}" for channel in self._channels for each in STATISTICS]
        rows = numbers.reshape(len(names), -1).tolist()
        return [
            {"region": name, "pixels": count, **dict(zip(keys, row, strict=True)), "swatch": swatch}
            for name, count, row, swatch in zip(names, counts, rows, swatches, strict=True)
        ]

    def _binning(self, channel: Channel) -> Binning:
        turn = self.conversion.target.full_turn if channel.is_angular else None
        span = min(2.0 ** math.floor(math.log2(turn or channel.high)), _WIDEST_SPAN)
        return Binning(span, _BIN_BITS, turn)

    def _named_groups(self, figures: Figures) -> tuple[Array, list[str]]:
        """The places of those that get a row. Label 0 gets one only if its region has no other."""
        regions, labels = figures.regions.tolist(), figures.labels.tolist()
        met = sorted(set(labels) - {0})
        label_names = self._selector.names(met)
        name_of = dict(zip(met, label_names or (), strict=False))
        places, names = [], []
        for place, (index, label) in enumerate(zip(regions, labels, strict=True)):
            if not label and regions[place + 1 : place + 2] == [index]:
                continue
            region, name = self._selector.regions[index][0], name_of.get(label, "mask")
            places.append(place)
            if label_names is not None and region == WHOLE:
                names.append(name)
            else:
                names.append(region if name == "mask" else f"{region} {name}")
        return np.array(places), names
