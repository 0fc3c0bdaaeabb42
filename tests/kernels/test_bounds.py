"""Each approximation alone, held to the bound that stands beside it in the C source.

`pytest -s` prints the largest errors.
"""

import math

import numpy as np
import pytest

from mact_cli.color.curves import SampledCurve
from mact_cli.color.encodings import ENCODINGS, SRGB, Encoding
from mact_cli.color.representation import Representation
from mact_cli.color.space import FULL_TURN
from mact_cli.engine.native.curve_stages import add_decoding, add_encoding
from mact_cli.engine.native.power_stages import Power, add_power
from mact_cli.engine.native.route_builder import RouteBuilder
from mact_cli.engine.native.space_stages import from_polar, to_polar
from mact_cli.kernels.binding import PixelFormat, build_program
from tests.kernels.planning import named, on_native_kernels

pytestmark = on_native_kernels

COUNT = 100_000
CURVES = [encoding.shared_curve for encoding in ENCODINGS.values()]
GAMMAS = {curve.exponent for curve in CURVES if curve and not curve.is_linear}
EXPONENTS = sorted({1 / 3, *GAMMAS, *(1 / gamma for gamma in GAMMAS)})
IN_RADIANS = Representation(named("lch").space, angles="radians")
SAMPLED = Encoding("sampled", (SampledCurve(np.linspace(0, 1, 65536) ** 2.3),) * 3, SRGB.rows)


def uniform(low, high):
    return np.random.default_rng(1).uniform(low, high, (COUNT, 3))


def run_alone(native, add, argument, values, high=1.0):
    """The inputs as float32 rounds them, and the results, both in float64."""
    route = RouteBuilder(is_exact=False, fits={}, undefined_angle=0.0, high=high)
    add(route, argument)
    pixels = values.astype(np.float32)
    out = np.empty_like(pixels)
    build_program(native, PixelFormat(), PixelFormat(), route.stages)(pixels, out)
    return pixels.astype(np.float64), out.astype(np.float64)


def assert_within(bound, errors, inputs):
    worst = np.abs(errors).argmax()
    print(f"{abs(errors.flat[worst]):.3g} at {inputs.flat[worst]:.9g}")
    assert abs(errors.flat[worst]) < bound


@pytest.mark.parametrize("exponent", EXPONENTS, ids="{:.4f}".format)
def test_power(native, exponent):
    x, y = run_alone(native, add_power, Power(exponent), 2 ** uniform(-40, 30), high=2**30)
    assert_within(6e-7, y / x**exponent - 1, x)


def test_arctangent(native):
    angles = uniform(0, math.tau)[:, 0]
    points = np.stack([angles, np.cos(angles), np.sin(angles)], axis=1)
    lab, polar = run_alone(native, to_polar, IN_RADIANS, points)
    errors = polar[:, 2] - np.arctan2(lab[:, 2], lab[:, 1]) % math.tau
    assert_within(1e-6, errors, angles)


@pytest.mark.parametrize("unit", FULL_TURN)
def test_sine_and_cosine(native, unit):
    colors = Representation(IN_RADIANS.space, angles=unit)
    points = uniform(-2, 2) * colors.full_turn
    points[:, 1] = 1
    polar, lab = run_alone(native, from_polar, colors, points)
    radians = polar[:, 2] * (math.tau / colors.full_turn)
    errors = np.maximum(abs(lab[:, 1] - np.cos(radians)), abs(lab[:, 2] - np.sin(radians)))
    assert_within(1.5e-6, errors, polar[:, 2])


def test_a_sampled_curve(native):
    stored, light = run_alone(native, add_decoding, SAMPLED, uniform(0, 1) ** 4)
    assert_within(4e-7, light / SAMPLED.decode(stored) - 1, stored)


def test_a_sampled_curves_inverse(native):
    light, stored = run_alone(native, add_encoding, SAMPLED, uniform(0, 1) ** 4)
    assert_within(2e-7, stored / SAMPLED.encode(light) - 1, light)
