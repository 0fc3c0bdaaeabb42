"""All of mact's threads. They outlive each call, and where none can start, the caller works."""

import contextvars
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from queue import SimpleQueue
from typing import Generic, TypeVar

from mact_cli.quota import cpu_quota

Item = TypeVar("Item")
Result = TypeVar("Result")

MAX_THREADS = 1024

# The inbox of each thread that has nothing to do.
_idle: list[SimpleQueue[Callable[[], None]]] = []

if hasattr(os, "register_at_fork"):
    # A forked child inherits the inboxes, but none of the threads that read them.
    os.register_at_fork(after_in_child=_idle.clear)


def available_cores() -> int:
    """The cores that this process may run on, or fewer if a container's CPU quota is less."""
    if not hasattr(os, "sched_getaffinity"):
        return os.cpu_count() or 1
    cores = len(os.sched_getaffinity(0))
    return min(cores, cpu_quota() or cores)


class Pending(Generic[Result]):
    """A piece of work, and in time its result. It runs in the context that it was made in."""

    _result: Result

    def __init__(self, work: Callable[[], Result]) -> None:
        self._work: Callable[[], Result] | None = partial(contextvars.copy_context().run, work)
        self._error: BaseException | None = None
        self._claim = threading.Lock()
        self._ended = threading.Event()

    def run(self) -> None:
        """Do the work, unless another thread has taken or cancelled it."""
        if not self._claim.acquire(blocking=False):
            return
        assert self._work
        try:
            self._result = self._work()
        except BaseException as error:
            self._error = error
        self._work = None
        self._ended.set()

    def cancel(self) -> bool:
        """True if the work had not begun, and now never will."""
        is_ours = self._claim.acquire(blocking=False)
        if is_ours:
            self._ended.set()
        return is_ours

    def wait(self, seconds: float | None = None) -> bool:
        return self._ended.wait(seconds)

    def result(self) -> Result:
        self.wait()
        if self._error:
            raise self._error
        return self._result


class Workers:
    """Runs work in the order given, on at most `threads` threads. With none, `submit` does it."""

    def __init__(self, threads: int) -> None:
        self._most = threads
        self._working = 0
        self._waiting: deque[Pending[object]] = deque()
        self._unfinished: set[Pending[object]] = set()
        self._lock = threading.Lock()

    def submit(self, work: Callable[[], Result]) -> Pending[Result]:
        pending = Pending(work)
        with self._lock:
            if self._working < self._most and _start(self._work_off):
                self._working += 1
            is_queued = self._working > 0
            if is_queued:
                self._waiting.append(pending)  # type: ignore[arg-type]
                self._unfinished.add(pending)  # type: ignore[arg-type]
        if not is_queued:
            pending.run()
            # Raises at once, so that Ctrl-C does not wait for its turn among the results.
            pending.result()
        return pending

    def close(self) -> None:
        """Drop the work that has not begun, and wait for the rest."""
        with self._lock:
            unfinished = list(self._unfinished)
        begun = [pending for pending in unfinished if not pending.cancel()]
        for pending in begun:
            pending.wait()

    def _work_off(self) -> None:
        while True:
            with self._lock:
                if not self._waiting:
                    self._working -= 1
                    return
                pending = self._waiting.popleft()
            pending.run()
            with self._lock:
                self._unfinished.remove(pending)


class Ahead(Generic[Item, Result]):
    """A function that runs ahead on threads, and whose results are taken in order.

    It holds one item more than it has threads. With no threads, `put` does the work itself.
    """

    def __init__(self, function: Callable[[Item], Result], threads: int) -> None:
        self._function, self._threads = function, threads
        self._workers = Workers(threads)
        self._running: deque[Pending[Result]] = deque()

    def put(self, item: Item) -> list[Result]:
        """Start on an item, and give the oldest result if too many are held."""
        if not self._threads:
            return [self._function(item)]
        self._running.append(self._workers.submit(partial(self._function, item)))
        return [self._running.popleft().result()] if len(self._running) > self._threads else []

    def drain(self) -> Iterator[Result]:
        while self._running:
            yield self._running.popleft().result()

    def map(self, items: Iterable[Item]) -> Iterator[Result]:
        for item in items:
            yield from self.put(item)
        yield from self.drain()

    def close(self) -> None:
        self._workers.close()


def map_on_threads(
    work: Callable[[Item], Result], items: Sequence[Item], threads: int
) -> list[Result]:
    """The results, in the order of the items. The caller is one of the threads."""
    waiting = deque(enumerate(items))
    results: dict[int, Result] = {}

    def work_off() -> None:
        try:
            while True:
                try:
                    index, item = waiting.popleft()
                except IndexError:
                    return
                results[index] = work(item)
        finally:
            # After a failure, the other threads take nothing more.
            waiting.clear()

    helpers = [Pending(work_off) for _ in range(min(threads, len(items)) - 1)]
    try:
        for helper in helpers:
            _start(helper.run)
        work_off()
    finally:
        for helper in helpers:
            if not helper.cancel():
                helper.result()
    return [results[index] for index in range(len(items))]


def _start(work: Callable[[], None]) -> bool:
    """Give the work to an idle thread, or to a new one. False if the system has none to give."""
    try:
        inbox = _idle.pop()
    except IndexError:
        inbox = SimpleQueue()
        try:
            threading.Thread(target=_serve, args=(inbox,), name="mact", daemon=True).start()
        except RuntimeError:
            return False
    inbox.put(work)
    return True


def _serve(inbox: SimpleQueue[Callable[[], None]]) -> None:
    while True:
        inbox.get()()
        _idle.append(inbox)
