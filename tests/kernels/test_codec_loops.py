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


@pytest.mark.parametrize("values", [1, 2, 20, 256])
@pytest.mark.parametrize("length", [1, 17, 254, 255, 256, 5000, 200_000])
def test_lzw_gives_what_was_compressed(values, length):
    plain = np.random.default_rng(length).integers(0, values, length, np.uint8)
    packed = imagecodecs.lzw_encode(plain)
    for wanted in (length, length // 2):
        out = np.full(wanted + 32, 7, np.uint8)
        assert codec_loops.expand_lzw(packed, out[:wanted])
        assert_array_equal(out[:wanted], plain[:wanted])
        assert (out[wanted:] == 7).all()
    assert not codec_loops.expand_lzw(packed, np.empty(length + 1, np.uint8))


def test_altered_lzw_is_declined_or_read_as_imagecodecs_reads_it():
    generator = np.random.default_rng(3)
    plain = generator.integers(0, 5, 30_000, np.uint8)
    packed, taken = imagecodecs.lzw_encode(plain), 0
    for _ in range(300):
        data = np.frombuffer(packed, np.uint8).copy()
        data[generator.integers(len(data))] = generator.integers(256)
        out = np.zeros(len(plain) - 100, np.uint8)
        if codec_loops.expand_lzw(data.tobytes(), out):
            assert out.tobytes() == imagecodecs.lzw_decode(data, out=len(out))
            taken += 1
    assert 0 < taken < 300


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
