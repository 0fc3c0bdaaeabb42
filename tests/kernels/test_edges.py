"""Every length and alignment. `make sanitize` runs this under AddressSanitizer."""

import numpy as np
import pytest

import mact_cli as mact
from mact_cli.kernels.binding import PixelFormat, Stage, available_kernels, build_program
from tests.support import planned

NATIVE = [name for name in available_kernels() if name != "numpy"]
LENGTHS = [*range(131), 255, 256, 257, 600]
ROUTES = [
    {"to": "lab"},
    {"to": "luv"},
    {"to": "hsi"},
    {"to": "sct", "order": "bgr"},
    {"to": "oklch", "source": "adobe-rgb"},
    {"to": "luv", "degree": "4,4"},
    {"to": "hsi", "degree": 5},
    {"to": "sct", "degree": "5,5,5"},
    {"to": "prophoto", "dtype": "uint8"},
    {"to": "linear", "dtype": "uint16"},
    {"to": "lab", "method": "exact"},
    {"to": "lab", "method": "tetrahedral", "lut_size": 9, "order": "bgr"},
    {"to": "sct", "method": "trilinear", "lut_size": 5},
]


def ending_with_its_allocation(values, offset):
    """A copy that starts `offset` bytes in, so that one byte too many is out of bounds."""
    memory = np.empty(offset + values.nbytes, np.uint8)
    copy = np.ndarray(values.shape, values.dtype, memory, offset)
    copy[...] = values
    return copy


def check_every_place(route, with_alpha):
    """Pixels with alpha always take the stages, so this holds the single loops to them too."""
    converter = mact.Converter(**route)
    whole = converter(with_alpha)
    for channels in (3, 4):
        for length in LENGTHS:
            start, offset = length % 61, 1 + 2 * (length % 32)
            place = np.s_[start : start + length, :channels]
            pixels = ending_with_its_allocation(with_alpha[place], offset)
            out = ending_with_its_allocation(np.zeros_like(whole[place]), 64 - offset)
            assert converter(pixels, out).tobytes() == whole[place].tobytes(), (route, length)


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32", "float64"])
@pytest.mark.parametrize("name", NATIVE)
def test_a_pixels_value_does_not_depend_on_its_place(name, dtype, monkeypatch):
    monkeypatch.setenv("MACT_KERNEL", name)
    rng = np.random.default_rng(8)
    scale = np.iinfo(dtype).max if dtype.startswith("u") else 1
    with_alpha = (rng.random((700, 4)) ** 2 * scale).astype(dtype)
    if scale == 1:
        with_alpha[[40, 90, 300, 301], 1] = np.nan, -0.25, 1.5, 1e-30
    for route in ROUTES:
        check_every_place(route, with_alpha)


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32"])
@pytest.mark.parametrize("name", NATIVE)
def test_the_way_back_does_not_depend_on_the_place_or_on_alpha(name, dtype, monkeypatch):
    monkeypatch.setenv("MACT_KERNEL", name)
    rng = np.random.default_rng(10)
    lab = mact.convert(rng.random((700, 4)) ** 2, to="lab")
    lab[::7, 1:3] *= 1.5
    lab[[40, 90, 300, 301, 400], [0, 1, 0, 2, 1]] = np.nan, -1e7, 150, np.inf, 1e30
    for to, order in [("srgb", "rgb"), ("bt709", "bgr"), ("prophoto", "rgb")]:
        route = {"source": "lab", "to": to, "dtype": dtype, "order": order}
        check_every_place(route, lab)
        run = planned(**route).run
        assert run(lab[:, :3].copy()).clipped == run(lab).clipped
    assert (run(lab).clipped > 0) == (dtype != "float32")


def test_any_bit_pattern_is_safe(kernel):
    noise = np.random.default_rng(9).integers(0, 1 << 32, (3000, 3), dtype=np.uint32).view("f4")
    is_broken = ~np.isfinite(noise).all(axis=1)
    for route in ROUTES:
        with np.errstate(all="ignore"):
            result = mact.convert(noise, max_value=1, **route)
        assert (
            np.isnan(result[is_broken]).all()
            if "dtype" not in route
            else not result[is_broken].any()
        )


def test_the_core_checks_what_it_is_given():
    with pytest.raises(ValueError, match="no such stage"):
        build_program("baseline", PixelFormat(), PixelFormat(), [Stage("nonsense")])
    program = build_program("baseline", PixelFormat(), PixelFormat(), [])
    with pytest.raises(ValueError, match="same number"):
        program(np.zeros((5, 3), np.float32), np.zeros((4, 3), np.float32))
