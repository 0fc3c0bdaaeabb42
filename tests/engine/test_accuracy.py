import itertools
import math

import numpy as np
import pytest

import mact_cli as mact
from mact_cli.color.curves import SRGB_CURVE, PowerCurve, SampledCurve
from mact_cli.color.encodings import SDR_ENCODINGS, SRGB, Encoding
from mact_cli.color.registry import SPACES
from tests.engine.reference import BOUNDS, errors, expected, share_of_bound

COUNT = 4000


def hard_samples(dtype, seed=2):
    """Ordinary, near black, near grey, and near each axis and face of the cube."""
    rng = np.random.default_rng(seed)
    plain = rng.random((COUNT, 3))
    small = 10 ** rng.uniform(-9, -1, (COUNT, 1))
    values = np.vstack(
        [
            plain,
            plain * small,
            plain * 0.1,
            plain[:, :1] + (rng.random((COUNT, 3)) - 0.5) * small,
            plain * np.where(rng.random((COUNT, 3)) < 0.5, small, 1),
            1 - plain * small,
            plain * 1e-25,
            list(itertools.product([0, 1], repeat=3)),
        ]
    ).clip(0, 1)
    if np.dtype(dtype).kind == "u":
        values = np.rint(values * np.iinfo(dtype).max)
    return values.astype(dtype)


def out_of_range(seed=3):
    rng = np.random.default_rng(seed)
    shapes = [rng.uniform(-0.5, high, (COUNT, 3)) for high in (0.1, 1.5, 100)]
    return np.vstack([*shapes, rng.random((COUNT, 3)) ** 6 * 100.5 - 0.5]).astype(np.float32)


def rgb_bound(space):
    """The way back is held to 1e-5, or to Oklab's own bound."""
    return BOUNDS[space] if space.startswith("ok") else 1e-5


def assert_close_for_its_size(actual, wanted, to, floor=None):
    size = np.linalg.norm(wanted[:, :2] if to.endswith("lch") else wanted, axis=1, keepdims=True)
    allowed = np.maximum(1e-5 * size, floor or BOUNDS[to])
    assert (errors(actual, wanted, to) / allowed).max() <= 1


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32", "float64"])
@pytest.mark.parametrize("space", SPACES)
def test_every_sample_type_is_within_bounds(kernel, space, dtype):
    pixels = hard_samples(dtype)
    assert share_of_bound(mact.convert(pixels, space), expected(pixels, space), space) <= 1


@pytest.mark.parametrize("source", SDR_ENCODINGS)
def test_every_encoding_is_within_bounds(kernel, source):
    cases = itertools.product(["lab", "luv", "oklab"], ["uint8", "uint16", "float32"])
    for space, dtype in cases:
        pixels, white = hard_samples(dtype)[::5], "d50" if dtype == "uint16" else "d65"
        actual = mact.convert(pixels, space, source=source, white=white)
        wanted = expected(pixels, space, source=source, white=white)
        assert share_of_bound(actual, wanted, space) <= 1, (space, dtype)


@pytest.mark.parametrize(
    "curves",
    [
        (PowerCurve(1.961),) * 3,
        (PowerCurve(2.1), SRGB_CURVE, PowerCurve(0.4)),
        (SampledCurve(np.linspace(0, 1, 65536) ** 2.3),) * 3,
        (SampledCurve(np.linspace(0, 1, 65536) ** 2.3), SRGB_CURVE, PowerCurve(1.0)),
    ],
)
@pytest.mark.parametrize("method", ["minimax", "exact"])
def test_curves_from_profiles(kernel, curves, method):
    source = Encoding("measured", curves, SRGB.rows)
    for dtype in ("uint8", "uint16", "float32"):
        pixels = hard_samples(dtype)[::5]
        actual = mact.convert(pixels, source=source, method=method)
        assert share_of_bound(actual, expected(pixels, "lab", source=source), "lab") <= 1
    pixels = out_of_range()[: 2 * COUNT : 10]
    actual = mact.convert(pixels, source=source, method=method, max_value=1)
    assert_close_for_its_size(actual, expected(pixels, "lab", source=source), "lab")


@pytest.mark.parametrize("source", ["srgb", "linear", "adobe-rgb", "prophoto"])
@pytest.mark.parametrize("space", SPACES)
def test_negative_and_hdr_values_stay_right(kernel, space, source):
    pixels = out_of_range()
    there = mact.convert(pixels, space, source=source, max_value=1)
    assert_close_for_its_size(there, expected(pixels, space, source=source), space)
    back = mact.convert(there, source, source=space)
    assert_close_for_its_size(back, expected(there, source, source=space), "rgb", rgb_bound(space))


@pytest.mark.parametrize("space", SPACES)
def test_the_way_back_to_floats(kernel, space):
    there = mact.convert(hard_samples("uint16"), space)
    back = mact.convert(there, "srgb", source=space)
    assert_close_for_its_size(back, expected(there, "srgb", source=space), "rgb", rgb_bound(space))


@pytest.mark.parametrize("space", SPACES)
def test_16_bit_samples_return(kernel, space):
    pixels = hard_samples("uint16")
    back = mact.convert(mact.convert(pixels, space), "srgb", source=space, dtype="uint16")
    assert errors(expected(back, "lab"), expected(pixels, "lab"), "lab").max() <= 0.002

    there = mact.convert(pixels, space, method="exact")
    back = mact.convert(there, "srgb", source=space, dtype="uint16", method="exact")
    assert np.abs(back.astype(int) - pixels).max() <= 1


@pytest.mark.parametrize("space", SPACES)
def test_exact_is_float64_rounded_once(space):
    pixels = np.vstack([hard_samples("float32"), out_of_range()])
    actual, wanted = (
        mact.convert(pixels, space, method="exact", max_value=1),
        expected(pixels, space),
    )
    if space.endswith("lch"):
        # The hue of a chroma this small is rounding noise in float64 too.
        actual, wanted = (values[wanted[:, 1] > 1e-6] for values in (actual, wanted))
    np.testing.assert_allclose(actual, wanted, rtol=1.5e-7, atol=1e-9)


def test_any_space_to_any_other(kernel):
    pixels = hard_samples("uint8")[:500]
    for source, target in itertools.product(SPACES, repeat=2):
        given = mact.convert(pixels, source)
        actual = mact.convert(given, target, source=source)
        back = np.rint(expected(actual, "srgb", source=target) * 255)
        assert np.array_equal(back, pixels), (source, target)


def test_any_encoding_to_any_other(kernel):
    pixels = hard_samples("uint8")[:500]
    for source, target in itertools.product(SDR_ENCODINGS, repeat=2):
        wanted = expected(pixels, target, source=source)
        actual = mact.convert(pixels, target, source=source)
        assert np.abs(actual - wanted).max() <= 2e-5, (source, target)
        codes = mact.convert(pixels, target, source=source, dtype="uint8")
        assert np.abs(codes - 255 * wanted.clip(0, 1)).max() <= 0.6, (source, target)


@pytest.mark.parametrize("method", ["minimax", "exact"])
@pytest.mark.parametrize("source", SDR_ENCODINGS)
def test_black_white_and_greys_are_exact(kernel, source, method):
    ramps = [np.arange(256, dtype=np.uint8), np.arange(0, 65536, 5, dtype=np.uint16)]
    for ramp in [*ramps, np.linspace(0, 1, 999, dtype=np.float32)]:
        greys = np.repeat(ramp[:, None], 3, axis=1)
        for space, top in [("lab", 100), ("luv", 100), ("lch", 100), ("oklab", 1), ("oklch", 1)]:
            result = mact.convert(greys, space, source=source, method=method)
            assert (result[0, 0], result[-1, 0]) == (0, top), space
            assert not result[:, 1:].any(), space


def test_pure_red_has_no_hue(kernel):
    reds = np.uint8([[255, 0, 0], [1, 0, 0], [200, 90, 90]])
    for degree in (None, 2, 5):
        assert not mact.convert(reds, "hsi", degree=degree)[:, 0].any()


@pytest.mark.parametrize(
    ("space", "keywords"),
    [
        *(("hsi", {"degree": degree}) for degree in (None, 1, 2, 3, 4, 5, 8)),
        *(("hsi", {"degree": degree, "coefficients": "paper"}) for degree in (2, 3, 4, 5)),
        *(("sct", {"degree": degree}) for degree in (None, "1,1,1", "4,4,4", "5,5,5")),
        *(("sct", {"degree": degree, "coefficients": "paper"}) for degree in ("4,4,4", "5,5,5")),
        *((space, {"method": "exact"}) for space in ("hsi", "sct", "lch")),
        *(("lch", {"degree": degree}) for degree in (None, "2,2")),
    ],
)
@pytest.mark.filterwarnings("ignore:this cube root errs")
def test_no_angle_leaves_its_range(kernel, space, keywords):
    units = [("radians", math.tau), ("degrees", 360), ("turns", 1)]
    for dtype, (unit, turn) in zip(("uint16", "float32", "uint8"), units, strict=True):
        result = mact.convert(hard_samples(dtype), space, angles=unit, **keywords).astype(float)
        angles = {"hsi": result[:, 0], "sct": result[:, 1:], "lch": result[:, 2]}[space]
        assert angles.min() >= 0
        assert angles.max() <= turn / 4 if space == "sct" else angles.max() < turn
