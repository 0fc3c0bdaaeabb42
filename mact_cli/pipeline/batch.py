"""Many files at once. One that fails is reported, and the rest go on."""

import threading
from collections import Counter, deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

from mact_cli.files.atomic import tidy_termination
from mact_cli.files.image.reading import may_hold_sidecars
from mact_cli.parallel import Pending, Workers
from mact_cli.pipeline.job import Job
from mact_cli.pipeline.operation import Operation, TallyType
from mact_cli.pipeline.runner import Progress, Report, RowListener, Runner, no_progress
from mact_cli.pipeline.tasks import Task

_SECONDS_BETWEEN_UPDATES = 0.02
_MOST_HELD_REPORTS = 256
# So many pictures in one folder make it worth listing.
_MANY_PICTURES = 32


class _Stopped(BaseException):
    """Unwinds a thread whose batch has ended, so that it removes its unfinished output."""


def run_tasks(
    tasks: Sequence[Task],
    job: Job,
    operation: Operation[TallyType],
    progress: Progress = no_progress,
    cluster: str | None = None,
    on_rows: RowListener | None = None,
) -> Generator[Report[TallyType], None, None]:
    """A report for each task, in their order. Close the generator to stop the work."""
    if not tasks:
        return
    if cluster is not None:
        from mact_cli.pipeline.cluster import run_on_cluster

        numbered = run_on_cluster(tasks, job, operation, cluster, progress)
    elif len(tasks) > 1:
        numbered = _run_on_threads(tasks, job, operation, progress)
    else:
        yield Runner(job, operation, on_rows).attempt(tasks[0], progress)
        return
    with closing(numbered):
        for task, report in zip(tasks, _in_order(numbered), strict=True):
            if on_rows and report.rows:
                on_rows(task, report.rows)
            yield report


def _in_order(numbered: Iterable[tuple[int, Report[TallyType]]]) -> Iterator[Report[TallyType]]:
    early: dict[int, Report[TallyType]] = {}
    due = 0
    for number, report in numbered:
        early[number] = report
        while due in early:
            yield early.pop(due)
            due += 1


def _bare_folders(tasks: Sequence[Task]) -> set[Path]:
    counts = Counter(path.parent for task in tasks for path in (task.input, *task.others))
    crowded = (folder for folder, count in counts.items() if count >= _MANY_PICTURES)
    return {folder for folder in crowded if not may_hold_sidecars(folder)}


def _run_on_threads(
    tasks: Sequence[Task], job: Job, operation: Operation[TallyType], progress: Progress
) -> Generator[tuple[int, Report[TallyType]], None, None]:
    at_once = min(job.threads, len(tasks))
    runner = Runner(job.with_threads(job.threads // at_once), operation, None, _bare_folders(tasks))
    waiting = deque(range(len(tasks)))
    ended: deque[tuple[int, Report[TallyType]]] = deque()
    shares: dict[int, float] = {}
    stopping = threading.Event()

    def advance(number: int, share: float) -> None:
        if stopping.is_set():
            raise _Stopped
        shares[number] = share

    def work_off() -> None:
        """A turn of one thread. It ends if the reports are not taken, since they hold memory."""
        while len(ended) < _MOST_HELD_REPORTS and not stopping.is_set():
            try:
                number = waiting.popleft()
            except IndexError:
                return
            try:
                report = runner.attempt(tasks[number], partial(advance, number))
            except BaseException:
                waiting.clear()
                raise
            shares.pop(number, None)
            ended.append((number, report))

    finished = 0
    turns: list[Pending[None]] = []
    with tidy_termination(), closing(Workers(at_once)) as workers:
        try:
            while finished < len(tasks):
                while waiting and len(turns) < at_once:
                    turns.append(workers.submit(work_off))
                # To wake for each report would take the interpreter from the threads as often.
                if turns:
                    turns[0].wait(_SECONDS_BETWEEN_UPDATES)
                over = [turn for turn in turns if turn.wait(0)]
                while ended:
                    finished += 1
                    yield ended.popleft()
                for turn in over:
                    turns.remove(turn)
                    turn.result()
                progress((finished + sum(shares.copy().values())) / len(tasks))
        finally:
            stopping.set()
