import threading

import pytest

from mact_cli.engine.request import Options
from mact_cli.parallel import available_cores, map_on_threads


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
    assert Options.parse().thread_count == available_cores()
