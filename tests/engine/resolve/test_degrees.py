"""--degree and --coefficients. The paper's tables are checked through `mact evaluate`."""

from dataclasses import replace

import numpy as np
import pytest

import mact_cli as mact
from tests.engine.reference import errors, expected

PIXELS = np.random.default_rng(4).integers(0, 256, (20000, 3), dtype=np.uint8)


def largest_error(space, pixels=PIXELS, **keywords):
    return errors(mact.convert(pixels, space, **keywords), expected(pixels, space), space).max()


@pytest.mark.parametrize(
    ("space", "degrees"),
    [
        ("lab", [2, 5, "2,2", "3,3", "4,4", "5,5"]),
        ("luv", ["2,2", "3,3", "4,4"]),
        ("lch", ["2,2", "3,3", "4,4"]),
        ("hsi", [2, 3, 4, 5, 7]),
        ("sct", ["3,3,3", "4,4,4", "5,5,5"]),
    ],
)
@pytest.mark.filterwarnings("ignore:this cube root errs")
def test_a_higher_degree_has_less_error(kernel, space, degrees):
    largest = [largest_error(space, degree=degree) for degree in degrees]
    assert all(np.diff(largest) < 0)
    assert largest[-1] > largest_error(space)


@pytest.mark.parametrize(("space", "degree"), [("lab", "3,3"), ("hsi", 3), ("sct", "4,5,4")])
@pytest.mark.parametrize("coefficients", [None, "paper"])
def test_native_and_numpy_run_the_same_approximants(space, degree, coefficients, monkeypatch):
    converter = mact.Converter(space, degree=degree, coefficients=coefficients)
    monkeypatch.setenv("MACT_KERNEL", "numpy")
    fallback = mact.convert(PIXELS, space, degree=degree, coefficients=coefficients)
    own_error = errors(fallback, expected(PIXELS, space), space).max()
    # SCT's two pieces part where B / L is 0.5 to the last bit, so a few pixels may differ.
    assert np.quantile(errors(converter(PIXELS), fallback, space), 0.9999) < own_error / 50


@pytest.mark.filterwarnings("ignore:this cube root errs")
def test_an_approximant_is_not_run_outside_its_interval(kernel):
    bright = np.float32([[3, 3, 2.5], [100, 50, 70]])
    assert largest_error("lab", bright, degree="2,2", max_value=1) < 1e-3
    # The paper's arctangents stop short of these ratios, which 8 bits cannot reach.
    beyond = np.uint16([[65535, 65534, 0], [1, 65535, 0]])
    from_red = mact.convert(beyond, "sct", coefficients="paper")[:, 2]
    np.testing.assert_allclose(from_red, expected(beyond, "sct")[:, 2], atol=2e-7)


def test_a_users_fit_runs_as_the_stored_one_does(kernel):
    stored = mact.convert(PIXELS, degree=(3, 3))
    for function in ("cbrt", "x^(1/3)", lambda x: x ** (1 / 3)):
        fit = mact.fit(function, degree=(3, 3), interval=(0.008856, 1))
        np.testing.assert_allclose(mact.convert(PIXELS, coefficients=fit), stored, atol=1e-3)


def test_a_users_fit_replaces_one_of_scts_functions(kernel):
    result = mact.convert(PIXELS, "sct", coefficients=mact.fit("acos(x)", 1, (0, 0.5)))
    largest = errors(result, expected(PIXELS, "sct"), "sct").max(axis=0)
    assert largest[1] > 1e-3 > 1e-4 > largest[2]


@pytest.mark.parametrize(
    ("function", "interval", "message"),
    [
        ("sqrt(x)", (0.001, 1), "needs cbrt"),
        ("cbrt", (0.1, 1), "interval"),
        (np.exp, (0, 1), "cbrt"),
    ],
)
def test_a_fit_that_does_not_suit_is_refused(function, interval, message):
    with pytest.raises(mact.MactError, match=message):
        mact.Converter(coefficients=mact.fit(function, degree=3, interval=interval))


def test_a_fit_with_a_pole_is_refused():
    fit = replace(mact.fit("cbrt", degree=(1, 1)), denominator=(1.0, -3.0))
    with pytest.raises(mact.MactError, match="pole"):
        mact.Converter(coefficients=fit)


def test_a_fit_that_float32_spoils_is_warned_of():
    with pytest.warns(mact.MactWarning, match="float32"):
        mact.Converter(coefficients=mact.fit("cbrt", degree=14))
