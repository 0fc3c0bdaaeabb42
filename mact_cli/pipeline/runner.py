"""Takes one task through an operation: opens its pictures, plans, streams, writes and reports."""

import operator
import threading
import time
from collections.abc import Callable, Container, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, Generic, Literal, TypeAlias

from mact_cli.errors import MactError, UsageError
from mact_cli.files.image.picture import Page, Picture, ReadSettings
from mact_cli.files.image.writer import OutputPage, Writer, open_writers
from mact_cli.notices import Notice, collected, tell
from mact_cli.pipeline.inputs import are_copies, input_name, open_input
from mact_cli.pipeline.job import Job
from mact_cli.pipeline.operation import Operation, PictureError, Step, TallyType
from mact_cli.pipeline.pages import in_step, page_by_page, with_mask_repeated
from mact_cli.pipeline.planner import Planner
from mact_cli.pipeline.stream import stream
from mact_cli.pipeline.tasks import Task
from mact_cli.quick_dataclass import dataclass

DEFAULT_BYTES = 1 << 30
# Two files with the same bytes are decoded once. Larger ones are not read an extra time to see.
_LARGEST_COPY = 1 << 26


class MemoryBudget:
    def __init__(self, limit: int = DEFAULT_BYTES) -> None:
        self._limit, self._used = limit, 0
        self._changed = threading.Condition()
        self._queue = threading.Lock()

    @contextmanager
    def holding(self, size: int) -> Iterator[None]:
        """Wait until `size` bytes fit. What exceeds the whole budget runs alone."""
        size = min(size, self._limit)
        # While one waits, the rest queue behind it, or small files would starve a large one.
        with self._queue, self._changed:
            self._changed.wait_for(lambda: self._used + size <= self._limit)
            self._used += size
        try:
            yield
        finally:
            with self._changed:
                self._used -= size
                self._changed.notify()


# Takes the share of some work that is done, from 0 to 1.
Progress: TypeAlias = Callable[[float], None]


def no_progress(share: float) -> None:
    pass


# Takes the rows of a page as soon as it has ended, where the job is `per_page`.
RowListener: TypeAlias = Callable[[Task, list[dict[str, Any]]], None]


@dataclass
class Report(Generic[TallyType]):
    """What became of one task. Each of its messages names the file."""

    input: Path
    outputs: list[Path] = field(default_factory=list)
    status: Literal["converted", "skipped", "failed"] = "converted"
    tally: TallyType | None = None
    # These four are the first page's.
    width: int = 0
    height: int = 0
    origin: str = ""
    target: str = ""
    pages: int = 0
    chart_error: float | None = None
    seconds: float = 0.0
    notices: list[Notice] = field(default_factory=list)
    error: str | None = None
    # Where the job is `per_page`, the rows of each page, unless a listener has taken them.
    rows: list[dict[str, Any]] = field(default_factory=list)


class Runner(Generic[TallyType]):
    """Does a job's tasks, on any number of threads at once."""

    def __init__(
        self,
        job: Job,
        operation: Operation[TallyType],
        on_rows: RowListener | None = None,
        bare_folders: Container[Path] = (),
    ) -> None:
        """`bare_folders` are known to hold no sidecar files."""
        self._bare_folders, self._bare_reading = (
            bare_folders,
            replace(job.reading, looks_beside=False),
        )
        self._job, self._operation, self._on_rows = job, operation, on_rows
        self._planner, self._budget = Planner(job), MemoryBudget()

    def attempt(self, task: Task, progress: Progress = no_progress) -> Report[TallyType]:
        """As `run`, but a failure of this file alone comes as a report."""
        try:
            return self.run(task, progress)
        except UsageError:
            raise
        except MactError as error:
            return Report(task.input, status="failed", error=str(error))

    def run(self, task: Task, progress: Progress = no_progress) -> Report[TallyType]:
        name, started = input_name(task.input), time.perf_counter()
        with collected(name) as notices, _system_errors_of(name), ExitStack() as stack:
            paths = (task.input, *task.others)
            settings = [
                self._bare_reading if path.parent in self._bare_folders else self._job.reading
                for path in paths
            ]
            if task.has_mask:
                from mact_cli.pipeline.masks import check_found

                check_found(paths[-1], name)
                settings[-1] = self._job.mask_reading
            pictures = [open_and_tell(*each, stack) for each in zip(paths, settings, strict=True)]
            is_pair = len(paths) - task.has_mask == 2 and not self._job.raw
            if is_pair and are_copies(paths[0], paths[1], _LARGEST_COPY):
                pictures[1] = replace(pictures[1], pages=pictures[0].pages)
            report = self.run_pictures(pictures, task, progress)
        report.notices = notices
        report.seconds = time.perf_counter() - started
        return report

    def run_pictures(
        self, pictures: Sequence[Picture], task: Task, progress: Progress = no_progress
    ) -> Report[TallyType]:
        """The same for pictures that are open already, or were never files. Notices are told."""
        if self._job.chart:
            colored = len(pictures) - task.has_mask
            pictures = [*map(self._calibrated, pictures[:colored]), *pictures[colored:]]
        pictures = self._operation.prepare(pictures)
        if task.has_mask:
            pictures = with_mask_repeated(pictures)
        first = pictures[0]
        is_endless = any(picture.is_endless for picture in pictures)
        planned = page_by_page(pictures)
        with _errors_of(first.name):
            steps = self._steps(planned)
        files = self._files(task, steps)
        conversion, calibration = steps[0].conversion, first.pages[0].declared.calibration
        report: Report[TallyType] = Report(
            task.input,
            list(files),
            width=first.pages[0].width,
            height=first.pages[0].height,
            origin=conversion.origin.name,
            target=conversion.target.name,
            chart_error=calibration.error if calibration else None,
        )

        with ExitStack() as stack:
            needed = max(sum(page.working_bytes for page in pages) for pages in planned)
            stack.enter_context(self._budget.holding(needed))
            writers = []
            if files:
                if task.makes_folder:
                    report.outputs[0].parent.mkdir(parents=True, exist_ok=True)
                opening = open_writers(files, self._job.storage, is_endless)
                writers = stack.enter_context(opening)
            tallies = self._stream_pages(pictures, steps, writers, progress)
            with closing(tallies):
                for step, tally in tallies:
                    self._end_page(task, step, tally, report)
            # Before the outputs appear, or they could hold a mix of two versions.
            for picture in pictures:
                picture.check_unchanged()
        assert report.tally is not None
        with _errors_of(first.name):
            steps[0].conclude(report.tally)
        return report

    def _calibrated(self, picture: Picture) -> Picture:
        assert self._job.chart
        with collected(picture.name) as notices, _errors_of(picture.name):
            picture = self._job.chart.calibrated(picture, self._job.request)
        tell(*notices)
        return picture

    def _steps(self, planned: Sequence[tuple[Page, ...]]) -> list[Step[TallyType]]:
        """The frames of a raw file are all alike, and share one."""
        operation = self._operation.settled(planned, self._planner)
        steps = [operation.plan(planned[0], self._planner)]
        for before, pages in pairwise(planned):
            is_alike = all(map(operator.is_, before, pages))
            steps.append(steps[-1] if is_alike else operation.plan(pages, self._planner))
        return steps

    def _end_page(
        self, task: Task, step: Step[TallyType], tally: TallyType, report: Report[TallyType]
    ) -> None:
        step.end_page(tally)
        if self._job.per_page:
            rows = [{**row, "page": report.pages} for row in step.rows(tally)]
            if self._on_rows:
                self._on_rows(task, rows)
            else:
                report.rows += rows
        if report.tally is None:
            report.tally = tally
        else:
            report.tally.add(tally)
        report.pages += 1

    def _files(self, task: Task, steps: Sequence[Step[TallyType]]) -> dict[Path, list[OutputPage]]:
        pages = [step.output for step in steps if step.output]
        if task.output is None or not pages:
            return {}
        if not self._job.split:
            return {task.output: pages}
        if len({page.channel_names for page in pages}) > 1:
            raise MactError(f"{input_name(task.input)}: only some pages have alpha; drop --split")
        paths = task.outputs(self._job, pages[0].channel_names)
        return {path: [page.only(index) for page in pages] for index, path in enumerate(paths)}

    def _stream_pages(
        self,
        pictures: Sequence[Picture],
        steps: Sequence[Step[TallyType]],
        writers: Sequence[Writer],
        progress: Progress,
    ) -> Generator[tuple[Step[TallyType], TallyType], None, None]:
        """Each page's step and tally, once the page has been read and written."""
        job, first = self._job, pictures[0]
        total = sum(page.width * page.height for page in first.pages)
        done, is_endless = 0, any(picture.is_endless for picture in pictures)
        # A thread that waits on a silent pipe could not be stopped by Ctrl-C.
        reads_ahead = all(picture.frames is None for picture in pictures)
        for index, pages in enumerate(in_step(pictures)):
            step = steps[0 if is_endless else index]
            of_page: TallyType | None = None
            with closing(stream(pages, step, job.threads, index, reads_ahead)) as results:
                for block, tally in results:
                    for channel, writer in enumerate(writers):
                        assert block.out is not None
                        writer.write(block.out[..., channel] if job.split else block.out)
                    if of_page is None:
                        of_page = tally
                    else:
                        of_page.add(tally)
                    done += len(block.pixels[0]) * pages[0].width
                    progress(0 if is_endless else done / total)
            assert of_page is not None
            yield step, of_page


def open_and_tell(path: Path, settings: ReadSettings, stack: ExitStack) -> Picture:
    """The picture stays open as long as the stack. What its reader says is told under its name."""
    with collected(input_name(path)) as notices:
        picture = stack.enter_context(open_input(path, settings))
    tell(*notices)
    return picture


@contextmanager
def _errors_of(name: str) -> Iterator[None]:
    try:
        yield
    except (UsageError, PictureError):
        raise
    except MactError as error:
        raise MactError(f"{name}: {error}") from error


@contextmanager
def _system_errors_of(name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        raise MactError(f"{name}: out of memory; try fewer --threads") from error
    except BrokenPipeError:
        raise
    except OSError as error:
        raise MactError(f"{error.filename or name}: {error.strerror or error}") from error
