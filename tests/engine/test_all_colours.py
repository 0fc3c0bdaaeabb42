"""All 16,777,216 colours, on every kernel."""

import numpy as np
import pytest

import mact_cli as mact
from mact_cli.color.registry import SPACES
from mact_cli.kernels.binding import available_kernels
from mact_cli.measure.samples import rgb16million
from tests.engine.reference import expected, share_of_bound

NATIVE = [name for name in available_kernels() if name != "numpy"]


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.slow
def test_within_bounds_and_back_bit_for_bit(space, monkeypatch):
    pairs = {}
    for kernel in NATIVE:
        monkeypatch.setenv("MACT_KERNEL", kernel)
        pairs[kernel] = mact.Converter(space), mact.Converter("srgb", source=space, dtype="uint8")
    assert pairs

    for colors in rgb16million().reshape(-1, 1 << 14, 3):
        wanted, checked = expected(colors, space), None
        for kernel, (there, back) in pairs.items():
            actual = there(colors)
            if not np.array_equal(actual, checked):
                assert share_of_bound(actual, wanted, space) <= 1, kernel
            checked = actual
            assert np.array_equal(back(actual), colors), kernel
