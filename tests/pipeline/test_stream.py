import os
import threading
import time
import tracemalloc
from contextlib import closing

import numpy as np
import pytest
import tifffile

from mact_cli.api.files import convert_file
from mact_cli.engine.resolve.bands import Bands
from mact_cli.engine.resolve.declared import Declared
from mact_cli.errors import MactError
from mact_cli.files.image.picture import Page
from mact_cli.pipeline.job import Job
from mact_cli.pipeline.operation import Step
from mact_cli.pipeline.operations.convert import Convert
from mact_cli.pipeline.runner import Runner
from mact_cli.pipeline.stream import stream
from mact_cli.pipeline.tasks import Task
from tests.pipeline.images import assert_converted, save_noise


@pytest.fixture
def tiny_blocks(monkeypatch):
    """Smaller still than the shared fixture's, for pictures 4 wide."""
    monkeypatch.setattr(Step, "block_pixels", 16)


def page_of(pieces, height, width=4):
    return Page(width, height, Declared(np.dtype(int), Bands.in_order(3)), lambda: iter(pieces))


class Applying(Step):
    """Its tally is whatever a function makes of the pictures' rows."""

    def __init__(self, function):
        self.function = function

    def run(self, block):
        return self.function(*block.pixels)


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_blocks_come_aligned_and_in_order_however_the_readers_cut_them(tiny_blocks, threads):
    random = np.random.default_rng(threads)
    for _ in range(20):
        height, width = random.integers(1, 40, 2)
        pictures = random.integers(0, 999, (2, height, width, 3))
        pages = [
            page_of(np.split(pixels, np.sort(random.integers(0, height, 3))), height, width)
            for pixels in pictures
        ]
        blocks, results = zip(*stream(pages, Applying(np.subtract), threads), strict=True)
        assert np.array_equal(np.concatenate(results), pictures[0] - pictures[1])
        assert [block.top for block in blocks] == [0, *np.cumsum(list(map(len, results)))[:-1]]
        assert max(result[..., 0].size for result in results) <= max(16, width)


def test_blocks_really_run_side_by_side(tiny_blocks):
    all_three = threading.Barrier(3, timeout=10)
    results = stream([page_of([np.zeros((12, 4, 3))], 12)], Applying(lambda _: all_three.wait()), 3)
    assert sorted(result for _, result in results) == [0, 1, 2]


def test_a_slow_taker_holds_the_reader_back_and_leaving_ends_the_work(tiny_blocks):
    read, working = [], set()

    def work(rows):
        working.add(id(rows))
        time.sleep(0.01)
        working.remove(id(rows))

    pieces = (read.append(index) or np.zeros((4, 4, 3)) for index in range(1000))
    with closing(stream([page_of(pieces, 4000)], Applying(work), 2)) as results:
        next(results)
    assert len(read) <= 4
    assert not working


@pytest.mark.parametrize("threads", [1, 4])
@pytest.mark.parametrize("keywords", [{}, {"compress": "zstd"}])
def test_reused_buffers_never_mix_blocks(tmp_path, tiny_blocks, threads, keywords):
    pixels = save_noise(tmp_path / "a.tif", (301, 7, 4), "uint16", rowsperstrip=5)
    output = convert_file(tmp_path / "a.tif", threads=threads, **keywords)
    assert_converted(tifffile.imread(output), pixels)


@pytest.mark.parametrize("layout", [{}, {"rowsperstrip": 8}, {"tile": (128, 128)}])
def test_no_whole_image_is_held(tmp_path, layout):
    pixels = save_noise(tmp_path / "a.tif", (8000, 2000, 3), **layout)
    tracemalloc.start()
    try:
        convert_file(tmp_path / "a.tif", "/dev/null", threads=2)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < pixels.nbytes / 2


@pytest.mark.parametrize("length", [None, 100])
def test_an_input_that_is_rewritten_during_the_run_leaves_no_output(tmp_path, tiny_blocks, length):
    path = tmp_path / "a.tif"
    save_noise(path, (2000, 400, 3))

    def rewrite(share):
        with path.open("r+b") as file:
            file.truncate(length or path.stat().st_size)
        os.utime(path, ns=(0, 0))

    runner = Runner(Job.parse(threads=1), Convert())
    with pytest.raises(MactError, match="it changed while it was being read"):
        runner.run(Task(path, tmp_path / "out.tif"), rewrite)
    assert list(tmp_path.iterdir()) == [path]
