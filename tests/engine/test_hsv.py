"""HSV and HSL, against the standard library."""

import colorsys

import numpy as np
import pytest

import mact_cli as mact
from mact_cli.measure.samples import rgb16million

each_space = pytest.mark.parametrize("space", ["hsv", "hsl"])


def by_colorsys(space, rgb):
    """With the hue in turns."""
    if space == "hsv":
        return np.array([colorsys.rgb_to_hsv(*pixel) for pixel in rgb.tolist()])
    return np.array([colorsys.rgb_to_hls(*pixel) for pixel in rgb.tolist()])[:, [0, 2, 1]]


def largest_error(found, expected):
    error = np.abs(found.astype(float) / (360, 1, 1) - expected)
    error[:, 0] = np.minimum(error[:, 0], 1 - error[:, 0])
    return error.max()


def hard_colours():
    """Any colours, then those near grey, near white and near black, then the cube's corners."""
    rng = np.random.default_rng(3)
    noise = rng.random((4, 500, 3)) * 10.0 ** rng.integers(-7, 0, (4, 500, 1))
    corners = np.indices((3, 3, 3)).reshape(3, -1).T / 2
    near_grey = 0.9 * rng.random((500, 1)) + noise[0]
    return np.concatenate([rng.random((500, 3)), near_grey, 1 - noise[1], noise[2], corners])


@each_space
@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32", "float64"])
def test_they_agree_with_colorsys(kernel, space, dtype):
    top = np.iinfo(dtype).max if dtype.startswith("uint") else 1
    pixels = (hard_colours() * top).astype(dtype)
    found = mact.convert(pixels, space)
    assert largest_error(found, by_colorsys(space, pixels.astype(float) / top)) < 1e-6
    assert found.min() >= 0
    assert (found.max(axis=0) <= (np.nextafter(np.float32(360), 0), 1, 1)).all()


@each_space
def test_the_inverses_agree_with_colorsys(kernel, space):
    values = (np.random.default_rng(4).random((2000, 3)) * (360, 1, 1)).astype(np.float32)
    expected = [
        colorsys.hsv_to_rgb(h / 360, s, x) if space == "hsv" else colorsys.hls_to_rgb(h / 360, x, s)
        for h, s, x in values.tolist()
    ]
    assert np.abs(mact.convert(values, "srgb", source=space) - expected).max() < 1e-6


@each_space
def test_a_hue_may_lie_on_any_turn(kernel, space):
    values = np.array([[40 + 360 * turns, 0.5, 0.5] for turns in (0, 1, -1, -2, 7, -9)] * 9, "f4")
    rgb = mact.convert(values, "srgb", source=space)
    assert np.abs(rgb - rgb[0]).max() < 1e-6


@each_space
def test_greys_have_no_hue(kernel, space):
    greys = np.arange(256, dtype=np.uint8).repeat(3).reshape(-1, 3)
    found = mact.convert(greys, space, undefined="nan")
    assert np.isnan(found[:, 0]).all()
    assert not found[:, 1].any()
    assert (mact.convert(found, "srgb", source=space, dtype="uint8") == greys).all()


@each_space
@pytest.mark.parametrize("step", [67, pytest.param(1, marks=pytest.mark.slow)])
def test_every_colour_returns_bit_for_bit(kernel, space, step):
    pixels = rgb16million().reshape(-1, 3)[:: max(step, 211) if kernel == "numpy" else step]
    back = mact.convert(mact.convert(pixels, space), "srgb", source=space, dtype="uint8")
    assert np.array_equal(back, pixels)
