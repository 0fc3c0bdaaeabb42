"""The colour of a picture's regions: means, spreads and medians."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.representation import Representation
from mact_cli.color.space import Channel
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.run.converter import mention_overrange
from mact_cli.errors import UsageError
from mact_cli.files.image.picture import Page
from mact_cli.notices import note, warn
from mact_cli.pipeline.job import Job
from mact_cli.pipeline.masks import Mask
from mact_cli.pipeline.operation import Block, Operation, Step
from mact_cli.pipeline.planner import Planner
from mact_cli.pipeline.regions import WHOLE, Regions
from mact_cli.pipeline.selection.contract import Choice, Chooser, Colors, Rule, Selection
from mact_cli.pipeline.selection.drawing import SavedMask, Sketch, Sketcher, label_picture
from mact_cli.pipeline.selection.first_pass import measured_conversion, measured_pixels, witness_of
from mact_cli.pipeline.summary import Binning, BlockColors, Figures, GroupSummary
from mact_cli.pipeline.swatches import swatches

if TYPE_CHECKING:
    from mact_cli.pipeline.selection.objects import Objects
    from mact_cli.pipeline.selection.palette import Palette

STATISTICS = ("mean", "std", "median", "min", "max")
MOST_PALETTE_COLORS = 256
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
    # What a row holds, even if there is none.
    keys: tuple[str, ...] = ()
    sketch: Sketch | None = None
    # With a calibration: the pixels measured, the clipped among them, and those left out as blown.
    clipping: Array = field(default_factory=lambda: np.zeros(3, np.int64))

    def add(self, other: "StatsTally") -> None:
        assert self.summary
        assert other.summary
        self.summary.add(other.summary)
        self.peak = max(self.peak, other.peak)
        self.last_page = other.last_page
        self.clipping += other.clipping
        if self.sketch and other.sketch:
            self.sketch.add(other.sketch)


@dataclass(frozen=True)
class Stats(Operation[StatsTally]):
    """A second picture, if the task has one, is the mask. The output is the selection.

    The regions and the mask say which pixels are on offer. `where` keeps some of those, and what
    it keeps may be divided into objects or into a palette.
    """

    regions: Regions = field(default_factory=Regions)
    where: Rule | None = None
    # The fewest pixels of an object, and the most colours of a palette.
    objects: int | None = None
    palette: int | None = None
    saves_mask: bool = False
    keeps_sketch: bool = False
    # Of one picture, once the operation is `settled`.
    parts: "Objects | Palette | None" = None
    # The condition by which the objects were found.
    spent_where: Rule | None = None

    @classmethod
    def parse(
        cls, job: Job, regions: Regions, where: Any = None, objects: Any = None, palette: Any = None
    ) -> "Stats":
        if objects is not None and not _is_count(objects, math.inf):
            raise UsageError(
                f"objects (--objects) is the fewest pixels of a piece, from 1, not {objects!r}"
            )
        if palette is not None and not _is_count(palette, MOST_PALETTE_COLORS):
            raise UsageError(
                f"palette (--palette) is from 1 to {MOST_PALETTE_COLORS} colours, not {palette!r}"
            )
        if objects and palette:
            raise UsageError("choose one of --objects and --palette")
        if job.raw and (objects or palette):
            raise UsageError(
                "--objects and --palette read a picture twice, and raw frames come once; "
                "convert them to a TIFF first"
            )
        if where is not None:
            from mact_cli.pipeline.selection.where import Where

            where = Where.parse(where, job.request, job.expected.target)
        return cls(regions, where, objects and int(objects), palette and int(palette))

    def settled(self, planned: Sequence[Sequence[Page]], planner: Planner) -> "Stats":
        if not (self.objects or self.palette):
            return self
        from mact_cli.pipeline.selection.objects import Objects
        from mact_cli.pipeline.selection.palette import Palette

        selection = self.selection(planned[0])
        if self.objects:
            # They know what the condition kept.
            objects = Objects.find(selection, planned, planner, self.objects)
            return replace(self, parts=objects, where=None, spent_where=self.where)
        assert self.palette
        palette = Palette.find(selection, planned, planner, self.palette)
        if not self.numbers_by_row(planner.job):
            palette = palette.ranked(selection, planned, planner)
        return replace(self, parts=palette)

    def numbers_by_row(self, job: Job) -> bool:
        """Whether a palette's colours can wait for their numbers until their rows are sorted."""
        is_one_list = len(self.regions.boxes) < 2 and not (self.regions.grid or job.per_page)
        return bool(self.palette) and is_one_list and not self.saves_mask

    def plan(self, pages: Sequence[Page], planner: Planner) -> Step[StatsTally]:
        return _StatsStep(self, pages, planner)

    def selection(
        self, pages: Sequence[Page], mask: Mask | None = None, drops_blown: bool = True
    ) -> Selection:
        """`mask` is that of these pages, if it has been made already."""
        rules: list[Rule | None] = [_MaskRule(mask) if len(pages) > 1 else None]
        # Regions and grids may be there to read the chart itself.
        if pages[0].declared.calibration and (self.where or self.objects or self.palette):
            from mact_cli.pipeline.selection.clipping import NotBlownOut
            from mact_cli.pipeline.selection.off_chart import OffChart

            rules += [OffChart(), NotBlownOut() if drops_blown else None]
        rules += [self.where, self.parts]
        return Selection(self.regions, tuple(rule for rule in rules if rule))


def channels_of(colors: Representation) -> Sequence[Channel]:
    if colors.space:
        return colors.space.channels
    return [Channel(name, 0, 1) for name in colors.channel_names]


def _rows(columns: dict[str, Sequence[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _is_count(value: object, most: float) -> bool:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        return False
    return 1 <= int(value) <= most


@dataclass(frozen=True)
class _MaskRule(Rule, Chooser):
    # None until it is planned.
    mask: Mask | None = None

    def plan(self, pages: Sequence[Page], planner: Planner, measured: Conversion) -> Chooser:
        return _MaskRule(self.mask or Mask(pages[-1], pages[0]))

    def choose(self, choice: Choice, block: Block, colors: Colors) -> Choice:
        assert self.mask
        return choice._replace(labels=self.mask.numbers(block.pixels[-1]))

    def names(self, labels: Sequence[int]) -> list[str]:
        assert self.mask
        return self.mask.names(labels)


class _StatsStep(Step[StatsTally]):
    block_pixels = 1 << 18

    def __init__(self, operation: Stats, pages: Sequence[Page], planner: Planner) -> None:
        page, self._operation, self._job = pages[0], operation, planner.job
        self._planner = planner
        self.conversion = measured_conversion(page, planner)
        self._converter = planner.reader(page, self.conversion)
        self._channels = channels_of(self.conversion.target)
        self._binnings = tuple(map(self._binning, self._channels))
        self._witness = witness_of(self.conversion)
        self._mask = Mask(pages[-1], page) if len(pages) > 1 else None
        selection = operation.selection(pages, self._mask)
        self._selector = selection.plan(pages, planner, self.conversion)
        self._calibration = page.declared.calibration
        self._with_blown = None
        if self._calibration and (operation.where or operation.parts):
            undivided = replace(
                operation, where=operation.where or operation.spent_where, parts=None
            )
            selection = undivided.selection(pages, self._mask, drops_blown=False)
            self._with_blown = selection.plan(pages, planner, self.conversion)
        self._has_labels = bool(self._mask or operation.parts)
        self._saved = self._saved_mask(page) if operation.saves_mask else None
        self.output = self._saved.output if self._saved else None
        self._sketcher = (
            Sketcher(page, planner, self.conversion) if operation.keeps_sketch else None
        )

    def run(self, block: Block) -> StatsTally:
        summary = GroupSummary(self._binnings, self._witness)
        pixels = block.pixels[0]
        colors = BlockColors(self._converter, pixels)
        choice = self._selector.choose(block, colors)
        if len(choice.boxes):
            summary.enter(colors(), choice)
        tally = StatsTally(summary, colors.peak, block.page)
        if self._calibration and len(choice.boxes):
            tally.clipping += self._clipping(block, choice, colors)
        if self._saved or self._sketcher:
            measured = measured_pixels(choice, pixels, colors, self.conversion)
            labels = label_picture(choice, measured, pixels.shape[:2], self._has_labels)
            if self._saved and block.out is not None:
                self._saved.fill(labels, block.out)
            if self._sketcher and block.page == 0:
                tally.sketch = self._sketcher.sketch(block, labels)
        return tally

    def conclude(self, tally: StatsTally) -> None:
        mention_overrange(self.conversion, tally.peak)
        if self._calibration:
            from mact_cli.pipeline.selection.clipping import mention_clipping

            mention_clipping(*tally.clipping.tolist())
        if tally.last_page and not (self._job.per_page or self._operation.objects):
            note(f"its {tally.last_page + 1:,} pages are measured together")
        assert tally.summary
        figures = tally.summary.figures(*_QUANTILES)
        places = self._places(figures)
        columns = self._columns(figures, places)
        tally.rows, tally.keys, tally.summary = _rows(columns), tuple(columns), None
        if tally.sketch:
            groups = zip(figures.regions[places], figures.labels[places].tolist(), strict=True)
            tally.sketch.groups = [
                (self._selector.regions[index][1], label if self._has_labels else None)
                for index, label in groups
            ]
        if not any(row["pixels"] for row in tally.rows):
            self._mention_nothing(figures)

    def rows(self, tally: StatsTally) -> list[dict[str, Any]]:
        assert tally.summary
        figures = tally.summary.figures(*_QUANTILES)
        return _rows(self._columns(figures, self._places(figures)))

    def _clipping(self, block: Block, choice: Choice, colors: Colors) -> tuple[int, int, int]:
        from mact_cli.pipeline.selection.clipping import clipped_and_blown

        def count(among: Array, chosen: Choice) -> int:
            kept = measured_pixels(chosen.narrowed(among), block.pixels[0], colors, self.conversion)
            assert kept is not None
            return int(np.count_nonzero(kept))

        clipped, blown = clipped_and_blown(block.pixels[0], self.conversion)
        left_out = 0
        if self._with_blown and blown.any():
            left_out = count(blown, self._with_blown.choose(block, colors))
        return count(np.ones_like(clipped), choice), count(clipped, choice), left_out

    def _binning(self, channel: Channel) -> Binning:
        turn = self.conversion.target.full_turn if channel.is_angular else None
        span = min(2.0 ** math.floor(math.log2(turn or channel.high)), _WIDEST_SPAN)
        return Binning(span, _BIN_BITS, turn)

    def _saved_mask(self, page: Page) -> SavedMask:
        parts, regions = self._operation.parts, len(self._selector.regions)
        largest = regions if regions > 1 else None
        if parts:
            largest = parts.count
        elif self._mask:
            largest = self._mask.largest
        has_colors = bool(self._mask and self._mask.has_colors and not parts)
        stores = self._job.format.stores
        return SavedMask.plan(page, largest, stores.dtypes if stores else (), has_colors)

    def _mention_nothing(self, figures: Figures) -> None:
        if not figures.offered[figures.labels > 0].any():
            warn("no pixel was measured: all are masked out, transparent or invalid")
        elif self._operation.objects:
            note(f"it has no object of {self._operation.objects:,} pixels or more")
        else:
            note("no pixel meets the condition")

    def _places(self, figures: Figures) -> Array:
        """Those of the groups that get a row, in the rows' order."""
        regions = figures.regions
        if len(regions) == 1 and not self._operation.parts:
            return np.zeros(1, np.intp)
        if not self._operation.parts:
            # Label 0 gets one only if its region has no other.
            is_last = np.append(regions[1:] != regions[:-1], True)
            return np.flatnonzero((figures.labels > 0) | is_last)
        counts = figures.counts[:, self._witness]
        places = np.flatnonzero((figures.labels > 0) & (counts > 0))
        if self._operation.palette:
            return np.asarray(places[np.lexsort((-counts[places], regions[places]))])
        return places

    def _columns(self, figures: Figures, places: Array) -> dict[str, Sequence[Any]]:
        counts = figures.counts[places, self._witness]
        table = figures.table[places, :, -len(STATISTICS) :]
        keys = [f"{channel.name}_{each}" for channel in self._channels for each in STATISTICS]
        regions, labels = figures.regions[places].tolist(), figures.labels[places].tolist()
        if self._operation.numbers_by_row(self._job):
            labels = list(range(1, len(places) + 1))
        columns: dict[str, Sequence[Any]] = {
            "region": self._names(regions, labels),
            "pixels": counts.tolist(),
            **dict(zip(keys, table.reshape(len(places), len(keys)).T.tolist(), strict=True)),
            "swatch": swatches(table[..., 0], self.conversion.target, self._planner),
        }
        if self._operation.where or self._operation.parts:
            with np.errstate(invalid="ignore"):
                columns["share"] = (counts / self._wholes(figures)[places]).tolist()
        if self._has_labels:
            is_masks = self._mask and not self._operation.parts
            shown = self._mask.shown(labels) if self._mask and is_masks else labels
            columns["label"] = [
                each if own else None for own, each in zip(labels, shown, strict=True)
            ]
        if self._operation.parts:
            columns |= self._operation.parts.columns(labels)
        if self._calibration:
            columns["chart_error"] = [self._calibration.error] * len(places)
            columns["white"] = [self.conversion.target.white_in_use] * len(places)
        return columns

    def _wholes(self, figures: Figures) -> Array:
        """What each group is a share of: its own pixels on offer, or a part's whole region."""
        offered = figures.offered * (figures.labels > 0)
        if self._operation.parts:
            return np.bincount(figures.regions, offered)[figures.regions]
        return np.asarray(offered)

    def _names(self, regions: Sequence[int], labels: Sequence[int]) -> list[str]:
        boxes = [self._selector.regions[index][0] for index in regions]
        if not self._has_labels:
            return boxes
        met = sorted(set(labels) - {0})
        name_of = dict(zip(met, self._selector.names(met) or (), strict=True))
        names = (name_of.get(label, "mask") for label in labels)
        return [
            name if box == WHOLE else box if name == "mask" else f"{box} {name}"
            for box, name in zip(boxes, names, strict=True)
        ]
