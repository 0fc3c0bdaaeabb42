"""Converts one file: read, convert and write overlap, block by block."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Literal

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.route import applies_profile
from mact_cli.engine.converter import Converter, Outcome
from mact_cli.errors import MactError, UsageError
from mact_cli.files.image.picture import Page
from mact_cli.files.image.writer import OutputPage
from mact_cli.files.image.writing import open_writers
from mact_cli.pipeline.budget import MemoryBudget
from mact_cli.pipeline.inputs import input_name, open_frames, open_input
from mact_cli.pipeline.job import Job
from mact_cli.pipeline.stream import block_rows, map_blocks, output_layout
from mact_cli.pipeline.tasks import Task

Progress = Callable[[float], None]


@dataclass
class Report:
    """What became of one input. Each of its messages names the file."""

    input: Path
    outputs: list[Path] = field(default_factory=list)
    status: Literal["converted", "skipped", "failed"] = "converted"
    # These four are the first page's.
    width: int = 0
    height: int = 0
    origin: str = ""
    target: str = ""
    pages: int = 0
    pixels: int = 0
    clipped: int = 0
    peak: float = 0.0
    seconds: float = 0.0
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None


class Runner:
    """Does a job's tasks, on any number of threads at once."""

    def __init__(self, job: Job) -> None:
        self._job, self._budget = job, MemoryBudget()
        # Files of one kind share their plan, and any table that it builds.
        self._converter = lru_cache(maxsize=8)(lambda *kind: Converter(job.options_for(*kind)))

    def attempt(self, task: Task, progress: Progress = lambda share: None) -> Report:
        """As `run`, but a failure of this file alone comes as a report."""
        try:
            return self.run(task, progress)
        except UsageError:
            raise
        except MactError as error:
            return Report(task.input, status="failed", error=str(error))

    def run(self, task: Task, progress: Progress = lambda share: None) -> Report:
        job, name, started = self._job, input_name(task.input), time.perf_counter()
        report = Report(task.input)
        try:
            if job.raw:
                with open_frames(task.input, job.raw, job.options.source) as frames:
                    count = frames.known_count
                    planned = [frames.first] * (count or 1)
                    self._convert(task, planned, frames.all, report, progress, repeats=not count)
            else:
                source, threads = job.options.source, job.options.thread_count
                with open_input(task.input, job.max_pixels, source, threads) as picture:
                    self._convert(task, picture.pages, picture.pages, report, progress)
                report.notes += picture.notes
                report.warnings += picture.warnings
        except MemoryError as error:
            raise MactError(f"{name}: out of memory; try fewer --threads") from error
        except BrokenPipeError:
            raise
        except OSError as error:
            raise MactError(f"{error.filename or name}: {error.strerror or error}") from error
        report.notes = [f"{name}: {text}" for text in report.notes]
        report.warnings = [f"{name}: {text}" for text in report.warnings]
        report.seconds = time.perf_counter() - started
        return report

    def _convert(
        self,
        task: Task,
        planned: Sequence[Page],
        pages: Iterable[Page],
        report: Report,
        progress: Progress,
        repeats: bool = False,
    ) -> None:
        job = self._job
        layouts = [self._layout(task, page) for page in planned]
        files = self._files(task, layouts)
        total = sum(page.width * page.height for page in planned)
        if task.makes_folder:
            task.output.parent.mkdir(parents=True, exist_ok=True)
        with (
            self._budget.holding(max(page.working_bytes for page in planned)),
            open_writers(files, job.storage, repeats) as writers,
        ):
            for page in pages:
                with self._converted(page) as outcomes:
                    for pixels, clipped, peak in outcomes:
                        for channel, writer in enumerate(writers):
                            writer.write(pixels[..., channel] if job.split else pixels)
                        report.pixels += len(pixels) * page.width
                        report.clipped += clipped
                        report.peak = max(report.peak, peak)
                        progress(0 if repeats else report.pixels / total)
                report.pages += 1
        report.outputs = list(files)
        self._describe(planned[0], report)

    def _converter_for(self, page: Page) -> Converter:
        return self._converter(page.colors, page.max_value, page.dtype)

    def _layout(self, task: Task, page: Page) -> OutputPage:
        try:
            converter = self._converter_for(page)
            # Samples that it cannot take are found out before any output is begun.
            converter.run(np.empty((0, page.channels), page.dtype))
        except UsageError:
            raise
        except MactError as error:
            raise MactError(f"{input_name(task.input)}: {error}") from error
        return output_layout(page, converter.target, converter.options.dtype)

    def _files(self, task: Task, layouts: Sequence[OutputPage]) -> dict[Path, Sequence[OutputPage]]:
        if not self._job.split:
            return {task.output: layouts}
        if len({layout.channel_names for layout in layouts}) > 1:
            raise MactError(f"{input_name(task.input)}: only some pages have alpha; drop --split")
        paths = task.outputs(self._job, layouts[0].channel_names)
        return {path: [each.only(index) for each in layouts] for index, path in enumerate(paths)}

    @contextmanager
    def _converted(self, page: Page) -> Iterator[Iterator[Outcome]]:
        """Each outcome's buffer is used again once the next is asked for: fresh memory is slow."""
        converter = self._converter_for(page)
        shape = (block_rows(page), page.width, 3 + page.has_alpha)
        spare: list[Array] = []

        def convert(block: Array) -> tuple[Array, Outcome]:
            try:
                buffer = spare.pop()
            except IndexError:
                buffer = np.empty(shape, converter.options.dtype)
            return buffer, converter.run(block, buffer[: len(block)])

        def recycled(results: Iterator[tuple[Array, Outcome]]) -> Iterator[Outcome]:
            for buffer, outcome in results:
                yield outcome
                spare.append(buffer)

        threads = self._job.options.thread_count
        # A thread that waits on a silent pipe could not be stopped by Ctrl-C.
        with map_blocks(page, convert, threads, reads_ahead=not self._job.raw) as results:
            yield recycled(results)

    def _describe(self, page: Page, report: Report) -> None:
        converter = self._converter_for(page)
        origin, target = converter.origin, converter.target
        report.width, report.height = page.width, page.height
        report.origin, report.target = origin.name, target.name
        if warning := converter.overrange_warning(report.peak):
            report.warnings.append(warning)
        if report.clipped:
            report.warnings.append(
                f"{report.clipped:,} of {report.pixels:,} pixels were out of gamut for "
                f"{target.name} and are clipped; a TIFF with --depth float keeps them"
            )
        if origin.profile and not applies_profile(origin, target):
            report.notes.append(
                f"{target.name} cannot carry its table-based profile, {origin.name}; "
                "converted back, the same values will be tagged srgb"
            )
