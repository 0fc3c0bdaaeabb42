import imagecodecs
import numpy as np
import pytest

from mact_cli.measure import samples
from tests.support import ROOT


def numbers(pixels):
    flat = pixels.reshape(-1, 3)
    return flat[:, 0].astype(np.int32) << 16 | flat[:, 1].astype(np.int32) << 8 | flat[:, 2]


@pytest.mark.slow
def test_rgb16million_holds_every_colour():
    image = samples.rgb16million()
    assert (image.shape, image.dtype) == ((4096, 4096, 3), np.uint8)
    seen = np.zeros(1 << 24, bool)
    seen[numbers(image)] = True
    assert seen.all()


def test_blocks_of_any_size_count_through_all_colours():
    start = 0
    for block in samples.all_colors(100_003):
        assert np.array_equal(numbers(block), np.arange(start, start + len(block)))
        start += len(block)
    assert start == 1 << 24


def test_gradient_is_finer_than_8_bits():
    assert len(np.unique(samples.gradient16())) > 2000


@pytest.mark.parametrize("name", samples.SAMPLES)
def test_committed_images_are_what_the_generator_gives(name):
    stored = imagecodecs.png_decode((ROOT / "sample_images" / f"{name}.png").read_bytes())
    made = samples.SAMPLES[name]()
    assert stored.dtype == made.dtype
    assert np.array_equal(stored, made)
