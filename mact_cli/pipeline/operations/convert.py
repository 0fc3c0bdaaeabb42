"""A picture into another space or encoding."""

from collections.abc import Callable, Sequence

from mact_cli.arrays import Array
from mact_cli.engine.run.converter import Outcome, mention_overrange
from mact_cli.files.image.picture import Page
from mact_cli.notices import note, warn
from mact_cli.pipeline.operation import Block, Operation, Step, converted_page
from mact_cli.pipeline.planner import Planner
from mact_cli.quick_dataclass import dataclass


@dataclass
class ConvertTally:
    pixels: int = 0
    # As in the converter's `Outcome`.
    clipped: int = 0
    peak: float = 0.0

    def add(self, other: "ConvertTally") -> None:
        self.pixels += other.pixels
        self.clipped += other.clipped
        self.peak = max(self.peak, other.peak)


class Convert(Operation[ConvertTally]):
    def plan(self, pages: Sequence[Page], planner: Planner) -> Step[ConvertTally]:
        return _ConvertStep(pages[0], planner)


class _ConvertStep(Step[ConvertTally]):
    def __init__(self, page: Page, planner: Planner) -> None:
        self.conversion = planner.conversion(page)
        self._convert: Callable[[Array, Array], Outcome] = planner.reader(page, self.conversion).run
        background, bands = planner.job.request.background, self.conversion.bands
        if background and bands and (bands.has_alpha or self.conversion.gaps):
            from mact_cli.engine.run.composite import Flattener

            flattener = Flattener(self.conversion, background)
            self.conversion, self._convert = flattener.conversion, flattener.run
        self.output = converted_page(page, self.conversion, planner.job.strip)

    def run(self, block: Block) -> ConvertTally:
        assert block.out is not None
        pixels, clipped, peak = self._convert(block.pixels[0], block.out)
        return ConvertTally(pixels.shape[0] * pixels.shape[1], clipped, peak)

    def conclude(self, tally: ConvertTally) -> None:
        target = self.conversion.target
        mention_overrange(self.conversion, tally.peak)
        if tally.clipped:
            warn(
                f"{tally.clipped:,} of {tally.pixels:,} pixels were out of gamut for "
                f"{target.name} and are clipped; a TIFF with --depth float keeps them"
            )
        if target.space and target.profile:
            note(
                f"{target.name} cannot carry its table-based profile, {target.profile.name}; "
                "converted back, the same values will be tagged srgb"
            )
