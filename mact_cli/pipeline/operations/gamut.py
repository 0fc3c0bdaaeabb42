"""A picture against a gamut, block by block: count what lies outside, or map it inside."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.encodings import ENCODINGS
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.engine.converter import Converter
from mact_cli.engine.request import Options
from mact_cli.files.atomic import check_output, refuse_overwriting
from mact_cli.files.image.picture import Page
from mact_cli.files.image.writer import OutputPage
from mact_cli.files.image.writing import open_writer
from mact_cli.gamut.mapping import DEFAULT_TOLERANCE, Mapper
from mact_cli.gamut.model import Gamut
from mact_cli.pipeline.gamut_sources import errors_of
from mact_cli.pipeline.inputs import input_name, open_input
from mact_cli.pipeline.job import Job
from mact_cli.pipeline.stream import map_blocks, output_layout

# The distances beyond which pixels are counted.
STEPS = (1, 2, 5, 10, 20)
# How far beyond the surface, in ΔE, to look for an 8-bit colour that is inside.
_DEPTHS = (0.25, 0.5, 1.0, 2.0, 4.0)
# For colours whose own profile cannot be written back: it holds nearly all of any device's.
_WIDEST = Representation(encoding=ENCODINGS["prophoto"])


@dataclass
class Tally:
    """Of the pixels that show a colour: those that are NaN or fully transparent are left out."""

    pixels: int = 0
    outside: int = 0
    total_distance: float = 0.0
    max_distance: float = 0.0
    beyond: Array = field(default_factory=lambda: np.zeros(len(STEPS), np.int64))
    clipped: int = 0
    peak: float = 0.0

    def add(self, other: "Tally") -> None:
        self.pixels += other.pixels
        self.outside += other.outside
        self.total_distance += other.total_distance
        self.max_distance = max(self.max_distance, other.max_distance)
        self.beyond += other.beyond
        self.clipped += other.clipped
        self.peak = max(self.peak, other.peak)


class Report(NamedTuple):
    tally: Tally
    notes: list[str]
    warnings: list[str]


@dataclass(frozen=True)
class GamutJob:
    """With `maps`, `output` is the mapped picture; without, it is a mask or None."""

    gamut: Gamut
    job: Job
    output: Path | None = None
    tolerance: float = DEFAULT_TOLERANCE
    maps: bool = False
    # Whether the output takes after the input where the user has not said.
    keeps_colors: bool = True
    keeps_depth: bool = True

    def run(self, image: Path, progress: Callable[[float], None] = lambda share: None) -> Report:
        job, name, tally = self.job, input_name(image), Tally()
        if self.output:
            refuse_overwriting(self.output, [image, *job.also_reads])
            check_output(self.output)
        with ExitStack() as stack:
            picture = stack.enter_context(open_input(image, job.max_pixels, job.options.source))
            mapper = Mapper(self.gamut.boundary, self.tolerance)
            with errors_of(name):
                works = [
                    (_Mapping if self.maps else _Check)(self, mapper, p) for p in picture.pages
                ]
            writer = None
            if self.output:
                layouts = [work.layout for work in works]
                writer = stack.enter_context(open_writer(self.output, layouts, job.storage))
            done, total = 0, sum(page.width * page.height for page in picture.pages)
            for page, work in zip(picture.pages, works, strict=True):
                with map_blocks(page, work, job.options.thread_count) as results:
                    for block, counts in results:
                        if writer:
                            writer.write(block)
                        tally.add(counts)
                        done += len(block) * page.width
                        progress(done / total)

        notes, warnings = [*picture.notes, *works[0].notes], list(picture.warnings)
        if overrange := works[0].to_lab.overrange_warning(tally.peak):
            warnings.append(overrange)
        if tally.clipped:
            warnings.append(
                f"{tally.clipped:,} pixels lay outside the output's encoding and were clipped; "
                "a TIFF with --depth float keeps them"
            )
        return Report(
            tally, *([f"{name}: {text}" for text in texts] for texts in (notes, warnings))
        )


class _Check:
    """Turns a block of one page into its mask, and counts."""

    def __init__(self, task: GamutJob, mapper: Mapper, page: Page) -> None:
        self._mapper = mapper
        self._options = task.job.options_for(page.colors, page.max_value, page.dtype)
        floats = replace(self._options, dtype="float32")
        self.to_lab = Converter.between(floats.origin, task.gamut.mesh.colors, floats)
        # Samples that it cannot take are found out before any output is begun.
        self.to_lab.run(np.empty((0, page.channels), page.dtype))
        self.notes: list[str] = []
        self.layout: OutputPage = replace(
            output_layout(page, floats.origin, "uint8"), channel_names=("outside",), colors=None
        )

    def __call__(self, block: Array) -> tuple[Array, Tally]:
        _, is_outside, tally = self._measure(block)
        return (is_outside.view(np.uint8) * np.uint8(255)).reshape(block.shape[:2]), tally

    def _measure(self, block: Array) -> tuple[Array, Array, Tally]:
        lab, _, peak = self.to_lab.run(block)
        lab = lab.reshape(-1, lab.shape[-1])
        distances = self._mapper.distances(lab)
        if lab.shape[1] == 4:
            distances[lab[:, 3] == 0] = np.nan
        is_outside = distances > 0
        tally = Tally(
            int(np.count_nonzero(distances >= 0)), int(np.count_nonzero(is_outside)), peak=peak
        )
        if tally.outside:
            distances = np.fmax(distances, 0)
            tally.total_distance, tally.max_distance = (
                float(distances.sum()),
                float(distances.max()),
            )
            tally.beyond[:] = [np.count_nonzero(distances > step) for step in STEPS]
        return lab, is_outside, tally


class _Mapping(_Check):
    """Turns a block into mapped pixels. Only those outside pass through Lab and back."""

    def __init__(self, task: GamutJob, mapper: Mapper, page: Page) -> None:
        super().__init__(task, mapper, page)
        target, options = self._choose_output(task, page)
        origin = self.to_lab.origin
        lab, plain = self.to_lab.target, replace(options, max_value=None)
        self._from_lab = Converter.between(lab, target, plain)
        self._reread = None
        if options.dtype == "uint8":
            self._reread = Converter.between(target, lab, replace(plain, dtype="float32"))
        is_copy = origin == target and page.dtype == options.dtype and not options.max_value
        self._unchanged = None if is_copy else Converter.between(origin, target, options)
        # An encoding that holds the whole gamut clips by no more than the tolerance.
        extent = np.abs(transform(task.gamut.mesh.lab, lab, target) - 0.5).max()
        self._may_clip = bool(extent > 0.505)
        self.layout = output_layout(page, target, options.dtype)

    def __call__(self, block: Array) -> tuple[Array, Tally]:
        lab, is_outside, tally = self._measure(block)
        if self._unchanged:
            result, clipped, _ = self._unchanged.run(block)
            if clipped and self._may_clip:
                replaced = block.reshape(len(lab), -1)[is_outside]
                tally.clipped = clipped - self._unchanged.run(replaced).clipped
        else:
            result = block.copy()
        if tally.outside:
            outside = _as_items(lab)[is_outside].view(np.float32).reshape(tally.outside, -1)
            ends = self._mapper.pulled_in(outside)
            moved, clipped, _ = self._from_lab.run(ends)
            tally.clipped += clipped * self._may_clip
            if self._reread:
                self._round_inward(ends, moved, self._reread)
            _as_items(result)[is_outside] = _as_items(moved)
        return result, tally

    def _round_inward(self, ends: Array, moved: Array, reread: Converter) -> None:
        """Where rounding to 8 bits has put a colour outside again, go a little farther."""
        strays = np.flatnonzero(self._mapper.distances(reread(moved)) > 0)
        for depth in _DEPTHS:
            if not len(strays):
                break
            moved[strays] = self._from_lab.run(self._mapper.deeper(ends[strays], depth)).pixels
            strays = strays[self._mapper.distances(reread(moved[strays])) > 0]

    def _choose_output(self, task: GamutJob, page: Page) -> tuple[Representation, Options]:
        options, origin = self._options, self.to_lab.origin
        target = options.target
        is_deep = page.dtype.itemsize > 1
        if task.keeps_colors and not (origin.space and task.job.format == "png"):
            target = origin
            if origin.holds_stored_values and (origin.profile or not origin.encoding.shared_curve):
                target, is_deep = _WIDEST, True
                self.notes.append(
                    f"mact cannot write colours through its profile, so they are written as "
                    f"{target.name}; --to chooses another encoding"
                )
        if target.space:
            options = replace(options, dtype="float32")
        elif task.keeps_depth and page.dtype.kind == "u" and not origin.space:
            options = replace(options, dtype="uint16" if is_deep else "uint8")
        return target, options


def _as_items(pixels: Array) -> Array:
    """A flat view with one item a pixel, which NumPy moves far faster than rows."""
    return pixels.reshape(-1).view(f"V{pixels.shape[-1] * pixels.itemsize}")
