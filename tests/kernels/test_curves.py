"""The native route writes to any encoding, and leaves a curve that it does not know to NumPy."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import mact_cli as mact
from mact_cli.color.curves import LINEAR_CURVE, SRGB_CURVE, PowerCurve, SampledCurve
from mact_cli.color.encodings import SRGB, Encoding
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.engine.native.route import has_stages
from mact_cli.engine.resolve.conversion import Conversion
from tests.kernels.planning import named, on_native_kernels, run

RAMP = np.linspace(0, 1, 1000)
GAMMA_TABLE = SampledCurve(np.linspace(0, 1, 65536) ** 2.3)
LIFTED_BLACK = SampledCurve(0.02 + 0.18 * RAMP + 0.8 * RAMP**2)
CURVES = {
    "three powers": (PowerCurve(1.8), SRGB_CURVE, LINEAR_CURVE),
    "one table": (GAMMA_TABLE,) * 3,
    "tables and a power": (LIFTED_BLACK, SRGB_CURVE, SampledCurve(np.array([0.0, 1.0]))),
    "level ends and a dip": (SampledCurve(np.array([0, 0, 0.3, 0.29, 0.6, 1, 1])),) * 3,
}
COLORS = np.random.default_rng(1).uniform(-0.1, 1.4, (3001, 3)).astype(np.float32)

each_encoding = pytest.mark.parametrize("curves", CURVES.values(), ids=CURVES)


def measured(curves):
    return Representation(encoding=Encoding("measured", curves, SRGB.rows))


@on_native_kernels
@each_encoding
@pytest.mark.parametrize("method", ["minimax", "exact"])
@pytest.mark.parametrize("origin", ["linear", "display-p3"])
def test_floats_are_encoded_as_the_definition_does(native, curves, method, origin):
    target = measured(curves)
    found = run(Conversion(named(origin), target, method=method), native, COLORS)
    wanted = target.encoding.encode(transform(COLORS, named(origin), named("linear")))
    np.testing.assert_allclose(found, wanted, rtol=2e-5, atol=1e-5)


@on_native_kernels
@pytest.mark.parametrize("name", ["three powers", "one table", "tables and a power"])
def test_every_8_bit_code_returns_from_lab(native, name):
    colors = measured(CURVES[name])
    codes = np.repeat(np.arange(256, dtype=np.uint8)[:, None], 3, axis=1)
    lab = run(Conversion(colors, named("lab")), native, codes)
    back = run(Conversion(named("lab"), colors, "uint8"), native, lab)
    np.testing.assert_array_equal(back, codes)


@on_native_kernels
@each_encoding
def test_any_bit_pattern_is_safe(native, curves):
    noise = np.random.default_rng(2).integers(0, 1 << 32, (3000, 3), dtype=np.uint32).view("f4")
    found = run(Conversion(named("xyz"), measured(curves)), native, noise)
    assert np.isnan(found[~np.isfinite(noise).all(axis=1)]).all()


@on_native_kernels
def test_light_below_a_lifted_black_is_reshaped_as_negative_samples(native):
    rgb = measured((LIFTED_BLACK,) * 3)
    sct = replace(rgb, space=named("sct").space)
    codes = np.uint8([[0, 200, 100], [200, 100, 1], [90, 80, 70]])
    found = run(Conversion(named("linear"), sct), native, codes)
    wanted = transform(rgb.encoding.encode(codes / 255), rgb, sct)
    np.testing.assert_allclose(found, wanted, atol=1e-5)


@on_native_kernels
def test_a_power_that_no_polynomial_follows_is_encoded_by_table(native):
    target = measured((PowerCurve(0.05),) * 3)
    found = run(Conversion(named("linear"), target), native, COLORS)
    wanted = target.encoding.encode(COLORS.astype(np.float64))
    np.testing.assert_allclose(found, wanted, rtol=1e-6, atol=1 / 65535)


@dataclass(frozen=True)
class HyperbolicCurve:
    def decode(self, stored):
        return np.sinh(stored) / np.sinh(1)

    def encode(self, light):
        return np.arcsinh(light * np.sinh(1))


def test_a_curve_with_no_stage_runs_on_numpy(kernel):
    colors = measured((SRGB_CURVE, HyperbolicCurve(), SRGB_CURVE))
    assert not has_stages(colors)
    # Lab only remembers the encoding that it came from.
    assert has_stages(replace(colors, space=named("lab").space))
    light = mact.convert([1, 0.5, 0], "linear", source=colors.encoding)
    np.testing.assert_allclose(light, [1, np.sinh(0.5) / np.sinh(1), 0], atol=1e-6)
