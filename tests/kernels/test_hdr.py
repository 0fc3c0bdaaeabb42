"""PQ and HLG on every kernel, against float64. `pytest -s` prints the largest errors."""

import numpy as np
import pytest

import mact_cli as mact
from mact_cli.color.encodings import ENCODINGS, Encoding
from mact_cli.color.representation import Representation
from mact_cli.engine.native.route import has_stages
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.run.converter import ArrayConverter
from mact_cli.minimax.stored import hdr_fit
from tests.engine.reference import expected
from tests.support import planned

each_curve = pytest.mark.parametrize("name", ["rec2100-pq", "rec2100-hlg"])

CODES = np.arange(65536, dtype=np.uint16)
GREYS = np.repeat(CODES[:, None], 3, axis=1)
RNG = np.random.default_rng(5)
# Each channel takes every code, beside any others.
COLORS = np.stack([RNG.permutation(CODES) for _ in range(3)], axis=1)


def linear(name):
    """The same primaries with no curve, so that a conversion is the curve alone."""
    encoding = ENCODINGS[name]
    return Encoding("light", ENCODINGS["linear"].curves, encoding.rows)


def between(origin, target, pixels, dtype="float32", method="minimax"):
    ends = Representation(encoding=origin), Representation(encoding=target)
    return ArrayConverter(Conversion(*ends, dtype=dtype, method=method)).run(pixels)[0]


def light_error(actual, wanted):
    """Relative to the light, or to 1 cd/m² below that."""
    error = (np.abs(actual - wanted) / np.maximum(np.abs(wanted), 1 / 203)).max()
    print(f"{error:.2g}")
    return error


@each_curve
def test_every_16_bit_code_both_ways(kernel, name):
    encoding, codes = ENCODINGS[name], np.vstack([GREYS, COLORS])
    wanted = encoding.decode(codes / 65535)
    light = between(encoding, linear(name), codes)
    assert light_error(light, wanted) < 1e-5
    assert not light[0].any()

    stored = between(linear(name), encoding, wanted.astype(np.float32))
    assert light_error(encoding.decode(stored.astype(float)), wanted) < 1e-5
    assert np.array_equal(between(linear(name), encoding, light, "uint16"), codes)


@each_curve
@pytest.mark.parametrize("method", ["minimax", "exact"])
def test_every_10_bit_grey_returns_from_lab(kernel, name, method):
    greys = GREYS[:1024]
    lab = mact.convert(greys, source=name, max_value=1023, method=method)
    assert not lab[:, 1:].any()
    back = mact.convert(lab, name, source="lab", method=method)
    assert np.array_equal(np.rint(back * 1023), greys)


@each_curve
@pytest.mark.parametrize("method", ["minimax", "exact"])
def test_floats_of_any_size_and_sign(kernel, name, method):
    encoding = ENCODINGS[name]
    stored = np.random.default_rng(1).uniform(-1.3, 1.3, (3000, 3)).astype(np.float32)
    stored[:1000] *= np.float32(1e-3)
    stored[0] = 0
    wanted = encoding.decode(stored.astype(float))
    assert light_error(between(encoding, linear(name), stored, method=method), wanted) < 1e-5
    back = between(linear(name), encoding, wanted.astype(np.float32), method=method)
    assert np.abs(back - stored).max() < 2e-5
    assert np.isnan(mact.convert(np.float32([np.nan, 0, 0]), source=name, method=method)).all()


@each_curve
@pytest.mark.parametrize("space", ["lab", "luv", "oklab", "xyz", "srgb"])
def test_highlights_reach_every_space(kernel, name, space):
    pixels = COLORS[:2000]
    wanted = expected(pixels, space, source=name)
    size = np.linalg.norm(wanted, axis=1, keepdims=True)
    error = np.abs(mact.convert(pixels, space, source=name) - wanted)
    assert (error / np.maximum(size, 1)).max() < (1e-4 if space == "srgb" else 3e-5)


@pytest.mark.parametrize(
    ("name", "fits", "too_bright"),
    [("rec2100-pq", (49, 0, 0), (50, 50, 50)), ("rec2100-hlg", (4.9, 4.9, 4.9), (0, 0, 4))],
)
def test_integers_clip_at_the_peak_and_not_at_white(kernel, name, fits, too_bright):
    pixels = np.float32([fits, too_bright, (-0.1, 0, 0), (1, 1, 1)])
    codes, clipped, _ = planned(name, source="linear", dtype="uint16", max_value=1).run(pixels)
    assert clipped == 2
    wanted = expected(pixels, name, source="linear").clip(0, 1) * 65535
    assert np.abs(codes - wanted).max() < 0.6


@each_curve
def test_the_core_has_their_stages(name):
    assert has_stages(Representation(encoding=ENCODINGS[name]))


@pytest.mark.parametrize("stage", ["pq_decode", "pq_encode"])
def test_below_the_first_code_the_fits_still_rise(stage):
    centre, fit = hdr_fit(stage)
    root = np.linspace(0, 0.01, 2001)
    top = np.polyval(fit.numerator[::-1], root - centre)
    bottom = np.polyval(fit.denominator[::-1], root - centre)
    assert (np.diff(root * top / bottom) > 0).all()
