import threading
import tracemalloc

import numpy as np
import pytest
import tifffile

from mact_cli.color.representation import Representation
from mact_cli.files.image.picture import Page
from mact_cli.pipeline import stream as streaming
from mact_cli.pipeline.convert_file import convert_file
from mact_cli.pipeline.stream import map_blocks
from tests.pipeline.images import assert_converted, save_noise


@pytest.fixture
def tiny_blocks(monkeypatch):
    monkeypatch.setattr(streaming, "BLOCK_PIXELS", 16)


def page_of(bands, height, width=4):
    return Page(width, height, np.dtype(int), False, Representation(), lambda: iter(bands))


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_blocks_come_in_order_however_the_reader_cuts_them(tiny_blocks, threads):
    random = np.random.default_rng(threads)
    for _ in range(20):
        height, width = random.integers(1, 40, 2)
        pixels = random.integers(0, 999, (height, width, 3))
        bands = np.split(pixels, np.sort(random.integers(0, height, 3)))
        with map_blocks(page_of(bands, height, width), np.negative, threads) as results:
            blocks = list(results)
        assert np.array_equal(np.concatenate(blocks), -pixels)
        assert max(block[..., 0].size for block in blocks) <= max(16, width)


def test_blocks_really_run_side_by_side(tiny_blocks):
    all_three = threading.Barrier(3, timeout=10)
    with map_blocks(page_of([np.zeros((12, 4, 3))], 12), lambda _: all_three.wait(), 3) as results:
        assert sorted(results) == [0, 1, 2]


def test_a_slow_taker_holds_the_reader_back_and_leaving_ends_the_threads(tiny_blocks):
    read = []
    bands = (read.append(index) or np.zeros((4, 4, 3)) for index in range(1000))
    before = threading.active_count()
    with map_blocks(page_of(bands, 4000), np.negative, 2) as results:
        next(results)
    assert len(read) <= 4
    assert threading.active_count() == before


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
