"""The C core's LZW, and the check that stands before imagecodecs where there is no core."""

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mact_cli.kernels import codec_loops

CLEAR, END = 256, 257


@pytest.fixture(params=["core", "no core"])
def decoder(request, monkeypatch):
    if request.param == "no core":
        monkeypatch.setattr(codec_loops, "IS_NATIVE", False)
    elif not codec_loops.IS_NATIVE:
        pytest.skip("it needs the C core")


def packed(codes, is_old=False):
    """As TIFF 6.0, section 13, has it, or as libtiff wrote it before 1991."""
    digits, entries = [], 257
    for code in codes:
        text = f"{code:0{min(12, (entries + 1 - is_old).bit_length())}b}"
        digits += map(int, text[::-1] if is_old else text)
        entries = 257 if code == CLEAR else entries + 1
    return np.packbits(digits, bitorder="little" if is_old else "big").tobytes()


def expanded(data, size):
    out = np.zeros(size, np.uint8)
    count = codec_loops.expand_lzw(data, out)
    return None if count is None else out[:count].tobytes()


@pytest.mark.parametrize("values", [1, 2, 20, 256])
@pytest.mark.parametrize("length", [1, 17, 254, 255, 256, 5000, 200_000])
def test_it_gives_what_was_compressed(decoder, values, length):
    plain = np.random.default_rng(length).integers(0, values, length, np.uint8)
    data = imagecodecs.lzw_encode(plain)
    for wanted in {length, max(1, length // 2)}:
        out = np.full(wanted + 32, 7, np.uint8)
        assert codec_loops.expand_lzw(data, out[:wanted]) == wanted
        assert_array_equal(out[:wanted], plain[:wanted])
        assert (out[wanted:] == 7).all()
    assert expanded(data, length + 1) == plain.tobytes()


@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize("run", [300, 3000, 4500])
def test_both_dialects_and_a_table_that_is_cleared_late(decoder, is_old, run):
    letters = np.random.default_rng(run).integers(0, 256, run).tolist()
    data = packed([CLEAR, *letters, 258, CLEAR, 7, 258, END], is_old)
    plain = bytes([*letters, *letters[:2], 7, 7, 7])
    assert imagecodecs.lzw_decode(data) == plain
    assert expanded(data, len(plain) + 9) == plain


@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize(
    "codes", [[1, 2], [CLEAR, 258], [CLEAR, 400], [CLEAR, 1, 259], [CLEAR, 1, 2, CLEAR, 258]]
)
def test_a_code_that_is_not_yet_in_the_table_is_invalid(decoder, codes, is_old):
    assert expanded(packed([*codes, 1, 2, 3, END], is_old), 4) is None


def test_nothing_is_asked_of_what_follows_the_last_byte(decoder):
    assert expanded(packed([CLEAR, 1, 2, 500]), 2) == b"\1\2"


@pytest.mark.skipif(not codec_loops.IS_NATIVE, reason="it needs the C core")
def test_altered_data_fares_alike_with_and_without_the_core(monkeypatch):
    generator = np.random.default_rng(3)
    sound = imagecodecs.lzw_encode(generator.integers(0, 5, 30_000, np.uint8))
    altered = np.tile(np.frombuffer(sound, np.uint8), (200, 1))
    altered[range(200), generator.integers(len(sound), size=200)] = generator.integers(
        256, size=200
    )
    ours = [expanded(data.tobytes(), 29_000) for data in altered]
    monkeypatch.setattr(codec_loops, "IS_NATIVE", False)
    assert ours == [expanded(data.tobytes(), 29_000) for data in altered]
    assert 0 < ours.count(None) < 200
