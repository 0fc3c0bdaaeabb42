"""Spreads files on shared storage over a dask.distributed cluster."""

import logging
import signal
import time
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from copy import copy
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from mact_cli.errors import MactError, UsageError, import_extra
from mact_cli.notices import note
from mact_cli.pipeline.job import Job
from mact_cli.pipeline.operation import Operation, TallyType
from mact_cli.pipeline.runner import Progress, Report, Runner
from mact_cli.pipeline.tasks import Task

CONNECT_SECONDS = 5
# Enough to keep a large cluster busy, without the scheduler's holding a million tasks.
_TASKS_IN_FLIGHT = 4096
_SECONDS_BETWEEN_LOOKS = 0.02


def run_on_cluster(
    tasks: Sequence[Task],
    job: Job,
    operation: Operation[TallyType],
    address: str,
    progress: Progress,
) -> Generator[tuple[int, Report[TallyType]], None, None]:
    """Each task's number and report, as it ends. The files of a worker that dies go to another."""
    distributed = import_extra("distributed", "dask")
    with _connected(distributed, address, min(job.threads, len(tasks))) as client:
        if not client.nthreads():
            note(f"the scheduler at {address} has no workers yet; waiting for one")
        # Sent once. As a task's result, and not as data, it survives the loss of any worker.
        work = client.submit(copy, _Work(job.with_threads(1), operation), pure=False)
        try:
            for finished, numbered in enumerate(_gathered(distributed, client, tasks, work), 1):
                progress(finished / len(tasks))
                yield numbered
        except (CancelledError, OSError, distributed.client.ClosedClientError) as error:
            raise MactError(
                f"lost the scheduler at {address}; run again, and mact convert resumes with "
                "--skip-existing"
            ) from error


class _Work:
    """What every task needs. It is no dataclass, since Dask would take that apart."""

    def __init__(self, job: Job, operation: Operation[Any]) -> None:
        self.job, self.operation = job, operation


def _gathered(
    distributed: Any, client: Any, tasks: Sequence[Task], work: Any
) -> Iterator[tuple[int, Report[Any]]]:
    running, waiting = distributed.as_completed(loop=client.loop), enumerate(tasks)
    number_of: dict[str, int] = {}
    for _ in tasks:
        for number, task in islice(waiting, _TASKS_IN_FLIGHT - len(number_of)):
            future = client.submit(_attempt, _rooted(task), work, pure=False)
            number_of[future.key] = number
            running.add(future)
        while not running.has_ready():
            # A task that was sent as the connection broke would be waited for forever.
            if client.status != "running":
                raise CancelledError
            time.sleep(_SECONDS_BETWEEN_LOOKS)
        future = next(running)
        number = number_of.pop(future.key)
        yield number, _report(future, tasks[number], distributed)


def _rooted(task: Task) -> Task:
    """A worker has another working folder."""
    return replace(
        task,
        input=task.input.absolute(),
        output=task.output and task.output.absolute(),
        others=tuple(path.absolute() for path in task.others),
    )


def _attempt(task: Task, work: _Work) -> Report[Any]:
    return Runner(work.job, work.operation).attempt(task)


def _report(future: Any, task: Task, distributed: Any) -> Report[Any]:
    """What a worker says. Its input and outputs get back the names that the user gave."""
    try:
        report: Report[Any] = future.result()
    except (UsageError, CancelledError):
        raise
    except distributed.KilledWorker:
        cause = "each worker that took it died; give them more memory"
    except Exception as error:
        cause = f"the worker failed ({error}); install this version of mact on every worker"
    else:
        folder = task.output.parent if task.output else Path()
        outputs = [folder / output.name for output in report.outputs]
        return replace(report, input=task.input, outputs=outputs)
    return Report(task.input, status="failed", error=f"{task.input}: {cause}")


@contextmanager
def _connected(distributed: Any, address: str, local_workers: int) -> Iterator[Any]:
    with ExitStack() as stack:
        # Dask logs tracebacks for what is reported here in a line.
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable()
        if address.lower() == "local":
            scheduler = stack.enter_context(_local_cluster(distributed, local_workers))
        else:
            scheduler = _checked(distributed, address)
        try:
            client = distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            raise MactError(
                f"no Dask scheduler answers at {address}; "
                "start one with `dask scheduler`, or use --cluster local"
            ) from error
        stack.callback(client.close)
        yield client


def _checked(distributed: Any, address: str) -> str:
    with suppress(ValueError, NotImplementedError):
        host, port = distributed.comm.get_address_host_port(address)
        if host and 0 < port < 65536:
            return address
    raise UsageError(
        f"--cluster takes local, or an address such as tcp://HOST:8786, not {address!r}"
    )


def _local_cluster(distributed: Any, workers: int) -> Any:
    # The workers inherit this. Ctrl-C then reaches us alone, and we stop them in good order.
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        return distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        )
    finally:
        signal.signal(signal.SIGINT, handler)
