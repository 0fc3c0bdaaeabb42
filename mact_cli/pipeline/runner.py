"""Takes one task through an operation: opens its pictures, plans, streams, writes and reports."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import field, replace
from pathlib import Path
from typing import Generic, Literal, TypeAlias

from mact_cli.errors import MactError, UsageError
from mact_cli.files.image.picture import Page, Picture, ReadSettings
from mact_cli.files.image.writer import OutputPage, Writer, open_writers
from mact_cli.notices import Notice, collected, tell
from mact_cli.pipeline.inputs import input_name, open_input
from mact_cli.pipeline.job import Job
from mact_cli.pipeline.operation import Operation, PictureError, Step, TallyType
from mact_cli.pipeline.planner import Planner
from mact_cli.pipeline.stream import stream
from mact_cli.pipeline.tasks import Task
from mact_cli.quick_dataclass import dataclass

DEFAULT_BYTES = 1 << 30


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
    seconds: float = 0.0
    notices: list[Notice] = field(default_factory=list)
    error: str | None = None


class Runner(Generic[TallyType]):
    """Does a job's tasks, on any number of threads at once."""

    def __init__(self, job: Job, operation: Operation[TallyType]) -> None:
        self._job, self._operation = job, operation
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
            settings = [self._job.reading] * len(paths)
            if task.has_mask:
                from mact_cli.pipeline.masks import check_found

                check_found(paths[-1], name)
                settings[-1] = self._job.mask_reading
            pictures = [open_and_tell(*each, stack) for each in zip(paths, settings, strict=True)]
            report = self.run_pictures(pictures, task, progress)
        report.notices = notices
        report.seconds = time.perf_counter() - started
        return report

    def run_pictures(
        self, pictures: Sequence[Picture], task: Task, progress: Progress = no_progress
    ) -> Report[TallyType]:
        """The same for pictures that are open already, or were never files. Notices are told."""
        first = pictures[0]
        planned = _page_by_page(pictures)
        with _errors_of(first.name):
            steps = [self._operation.plan(pages, self._planner) for pages in planned]
        files = self._files(task, steps)
        conversion = steps[0].conversion
        report: Report[TallyType] = Report(
            task.input,
            list(files),
            width=first.pages[0].width,
            height=first.pages[0].height,
            origin=conversion.origin.name,
            target=conversion.target.name,
        )

        with ExitStack() as stack:
            needed = max(sum(page.working_bytes for page in pages) for pages in planned)
            stack.enter_context(self._budget.holding(needed))
            writers = []
            if files:
                if task.makes_folder:
                    report.outputs[0].parent.mkdir(parents=True, exist_ok=True)
                opening = open_writers(files, self._job.storage, first.is_endless)
                writers = stack.enter_context(opening)
            self._stream_pages(pictures, steps, writers, report, progress)
            # Before the outputs appear, or they could hold a mix of two versions.
            for picture in pictures:
                picture.check_unchanged()
        assert report.tally is not None
        with _errors_of(first.name):
            steps[0].conclude(report.tally)
        return report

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
        report: Report[TallyType],
        progress: Progress,
    ) -> None:
        job, first = self._job, pictures[0]
        total = sum(page.width * page.height for page in first.pages)
        done = 0
        # A thread that waits on a silent pipe could not be stopped by Ctrl-C.
        reads_ahead = all(picture.frames is None for picture in pictures)
        for index, pages in enumerate(_in_step(pictures)):
            step = steps[0 if first.is_endless else index]
            with closing(stream(pages, step, job.threads, index, reads_ahead)) as results:
                for block, tally in results:
                    for channel, writer in enumerate(writers):
                        assert block.out is not None
                        writer.write(block.out[..., channel] if job.split else block.out)
                    if report.tally is None:
                        report.tally = tally
                    else:
                        report.tally.add(tally)
                    done += len(block.pixels[0]) * pages[0].width
                    progress(0 if first.is_endless else done / total)
            report.pages += 1


def open_and_tell(path: Path, settings: ReadSettings, stack: ExitStack) -> Picture:
    """The picture stays open as long as the stack. What its reader says is told under its name."""
    with collected(input_name(path)) as notices:
        picture = stack.enter_context(open_input(path, settings))
    tell(*notices)
    return picture


def _page_by_page(pictures: Sequence[Picture]) -> list[tuple[Page, ...]]:
    """Each page of the first picture with its partners, which must be of its size."""
    first, *others = pictures
    for other in others:
        if len(other.pages) != len(first.pages):
            raise MactError(
                f"{first.name} has {len(first.pages):,} pages and {other.name} has "
                f"{len(other.pages):,}; they must have the same number"
            )
        for own, partner in zip(first.pages, other.pages, strict=True):
            if (own.width, own.height) != (partner.width, partner.height):
                raise MactError(
                    f"{first.name} is {own.width} × {own.height} and {other.name} is "
                    f"{partner.width} × {partner.height}; {_size_advice(own, partner)}"
                )
    named = ([replace(page, name=each.name) for page in each.pages] for each in pictures)
    return list(zip(*named, strict=True))


def _size_advice(own: Page, partner: Page) -> str:
    turns = [page.declared.placement.orientation for page in (own, partner)]
    if (own.width, own.height) != (partner.height, partner.width) or turns[0] == turns[1]:
        return "crop or resize one to match"
    turned, other = ("first", "second") if turns[0] > 4 else ("second", "first")
    return (
        f"the {turned} is turned upright by its orientation tag, so turn the {other} too, "
        f"or give it the tag: exiftool -Orientation#={max(turns)} FILE"
    )


def _in_step(pictures: Sequence[Picture]) -> Iterable[tuple[Page, ...]]:
    return zip(*(picture.frames or picture.pages for picture in pictures), strict=False)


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
