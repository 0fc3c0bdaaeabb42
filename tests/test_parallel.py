import os
import threading
import time
from contextlib import closing
from pathlib import Path

import pytest
import tifffile

from mact_cli import parallel
from mact_cli.parallel import Ahead, available_cores, map_on_threads
from tests.pipeline.images import assert_converted, save_noise
from tests.support import resolved


def test_every_thread_really_runs():
    everyone = threading.Barrier(4, timeout=30)

    def work(item):
        everyone.wait()
        return threading.get_ident()

    for _ in range(3):
        assert len(set(map_on_threads(work, range(1, 5), 4))) == 4


def test_a_failure_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        map_on_threads(lambda item: 1 / (item - 7), range(20), 3)


def test_all_cores_are_the_default():
    assert resolved().threads == available_cores()


def test_results_keep_the_order_of_the_items():
    assert map_on_threads(str, range(100), 4) == list(map(str, range(100)))
    with closing(Ahead(str, 3)) as ahead:
        assert list(ahead.map(range(100))) == list(map(str, range(100)))


def test_no_more_run_at_once_than_asked_for():
    running, counts = set(), []

    def work(item):
        running.add(item)
        counts.append(len(running))
        time.sleep(0.001)
        running.remove(item)

    with closing(Ahead(work, 2)) as ahead:
        list(ahead.map(range(30)))
    assert max(counts) <= 2


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_threads_run_in_a_forked_child():
    test_every_thread_really_runs()
    if (child := os.fork()) == 0:
        both = threading.Barrier(2, timeout=5)
        try:
            map_on_threads(lambda _: both.wait(), range(2), 2)
        finally:
            os._exit(both.broken)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 0


def test_where_no_thread_can_start_the_caller_works(mact, monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(parallel, "_idle", [])
    monkeypatch.setattr(threading.Thread, "start", refuse)
    pixels = save_noise(Path("a.tif"), (600, 600, 3), compression="lzw", rowsperstrip=50)
    mact("convert", "a.tif", "--threads", "4", "--compress", "zstd", "-o", "one.tif")
    assert_converted(tifffile.imread("one.tif"), pixels)
    mact(
        "convert",
        "a.tif",
        "one.tif",
        "--threads",
        "4",
        "--to",
        "rgb",
        "--format",
        "png",
        "-o",
        "two",
    )
    assert len(list(Path("two").iterdir())) == 2
