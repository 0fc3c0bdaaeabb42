"""Many files at once. One that fails is reported, and the rest go on."""

import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice

from mact_cli.files.atomic import tidy_termination
from mact_cli.pipeline.job import Job
from mact_cli.pipeline.runner import Report, Runner
from mact_cli.pipeline.tasks import Task

_SECONDS_BETWEEN_UPDATES = 0.1


class _Stopped(BaseException):
    """Unwinds a thread whose batch has ended, so that it removes its unfinished output."""


def run_batch(
    tasks: Sequence[Task], job: Job, progress: Callable[[float], None]
) -> Generator[Report, None, None]:
    """Report on each task as it ends. `progress` gets the share of the work that is done."""
    threads = job.options.thread_count
    at_once = max(1, min(threads, len(tasks)))
    runner = Runner(job.with_threads(threads // at_once))
    stopping = threading.Event()
    shares: dict[Task, float] = {}

    def run(task: Task) -> Report:
        def advance(share: float) -> None:
            if stopping.is_set():
                raise _Stopped
            shares[task] = share

        report = runner.attempt(task, advance)
        shares.pop(task, None)
        return report

    waiting, finished = iter(tasks), 0
    running: set[Future[Report]] = set()
    with tidy_termination():
        pool = ThreadPoolExecutor(at_once, "mact-file")
        try:
            while finished < len(tasks):
                room = 2 * at_once - len(running)
                running.update(pool.submit(run, task) for task in islice(waiting, room))
                done, running = wait(running, _SECONDS_BETWEEN_UPDATES, FIRST_COMPLETED)
                finished += len(done)
                progress((finished + sum(shares.copy().values())) / len(tasks))
                yield from (future.result() for future in done)
        finally:
            stopping.set()
            pool.shutdown(cancel_futures=True)
