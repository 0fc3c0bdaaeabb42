import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mact_cli.kernels import codec_loops

pytestmark = pytest.mark.skipif(not codec_loops.IS_NATIVE, reason="it needs the C core")


@pytest.mark.parametrize("count", [1, 2, 9, 1000])
def test_the_fourth_byte_is_dropped(count):
    quads = np.random.default_rng(0).integers(0, 256, (1, count, 4), np.uint8)
    assert_array_equal(codec_loops.drop_fourth(quads), quads[..., :3])


def test_buffers_of_the_wrong_size_are_refused():
    above = np.zeros(6, np.uint8)
    for lines, pixel_bytes in [(bytes(8), 3), (bytes(7), 0), (bytes(7), 7), (bytes(7), 9)]:
        with pytest.raises(ValueError, match="same rows"):
            codec_loops.unfilter(lines, above, pixel_bytes)


def test_lzw_strips_stay_within_the_file_and_the_output():
    from mact_cli.kernels._core import expand_lzw_strips

    plain = np.random.default_rng(4).integers(0, 9, 250, np.uint8)
    strips = [imagecodecs.lzw_encode(plain[top : top + 100]) for top in (0, 100, 200)]
    counts = np.uint32([len(strip) for strip in strips])
    offsets = np.uint32(1 + counts.cumsum() - counts)
    file, out = b"".join([b"-", *strips]), np.zeros(250, np.uint8)
    assert expand_lzw_strips(file, offsets, counts, out, 100)
    assert_array_equal(out, plain)
    assert not expand_lzw_strips(file[:-1], offsets, counts, out, 100)
    assert not expand_lzw_strips(file, ~offsets, counts, out, 100)
    assert not expand_lzw_strips(file, offsets, counts[:2], out, 100)
    assert not expand_lzw_strips(file, offsets, counts, out, -1)
