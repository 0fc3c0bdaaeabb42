import math
import pickle
import random

import mpmath
import numpy as np
import pytest

from benchmarks import fit_sweep
from mact_cli import fit
from mact_cli.errors import MactError, MactWarning, UsageError
from mact_cli.minimax import best_fit
from mact_cli.minimax.expression import parse_expression

UNIT, BOTH = (0, 1), (-1, 1)
# From baryrat; the first agrees with Sollya.
REFERENCES = [
    ("exp(x)", UNIT, 5, 1.129570e-6),
    ("sin(exp(x))", BOTH, 10, 1.786234e-6),
    ("sqrt(x+1)", BOTH, 10, 1.978008e-2),
    ("abs(x)", BOTH, 10, 2.784513e-2),
    ("sqrt(x)", UNIT, (1, 1), 4.368903e-2),
    ("sqrt(x)", UNIT, (4, 4), 7.365640e-4),
    ("cosh(x)", BOTH, (2, 2), 6.538253e-5),
    ("((x+0.055)/1.055)^2.4", (0.04045, 1), (3, 3), 1.709884e-6),
]


def errors_at(result, function, x):
    return fit_sweep.in_decimal(result)(x) - function(np.array(x))


@pytest.mark.parametrize(("formula", "interval", "degree", "expected"), REFERENCES)
def test_reference_errors_are_reached_and_real(formula, interval, degree, expected):
    result = fit(formula, degree, interval)
    assert result.max_error == pytest.approx(expected, rel=1e-5)
    true = fit_sweep.largest_error(fit_sweep.in_decimal(result), formula, interval)
    assert result.max_error == pytest.approx(true, rel=1e-3)

    errors = errors_at(result, parse_expression(formula), result.alternation)
    assert len(errors) == sum(result.degree) + 2
    assert (errors[1:] * errors[:-1] < 0).all()
    assert np.abs(errors).min() == pytest.approx(result.lower_bound, rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(("formula", "degree"), random.Random(1).sample(list(fit_sweep.cases()), 4))
def test_no_worse_than_baryrat(formula, degree):
    verdict, _ = fit_sweep.judge(formula, degree, fit_sweep.peer_error(formula, degree))
    assert not verdict.startswith("FAILED")


def test_chebyshev_known_answer():
    result = fit("x^6", 5, BOTH)
    assert result.max_error == pytest.approx(2**-5)
    assert result.numerator == pytest.approx([1 / 32, 0, -18 / 32, 0, 48 / 32, 0])


@pytest.mark.parametrize(
    ("formula", "interval"), [("cosh(x)", BOTH), ("sin(x)", (0, math.pi)), ("abs(x-2)", (1, 3))]
)
def test_symmetry_makes_the_next_degree_degenerate(formula, interval):
    lower, higher = (fit(formula, (n, n), interval) for n in (2, 3))
    assert higher.max_error == pytest.approx(lower.max_error)
    assert higher.numerator[3] == higher.denominator[3] == 0


@pytest.mark.parametrize("degree", [20, (4, 4)])
def test_best_fit_may_be_zero(degree):
    result = fit("cos(40*acos(x))", degree, BOTH)
    assert not any(result.numerator)
    assert result.max_error == pytest.approx(1) == result.lower_bound


@pytest.mark.parametrize(
    ("formula", "degree", "interval", "numerator", "denominator"),
    [
        ("x^3-2*x+0.1", 5, (0, 2), (0.1, -2, 0, 1, 0, 0), (1,)),
        ("x^3-2*x", (3, 2), BOTH, (0, -2, 0, 1), (1, 0, 0)),
        ("1/(1+25*x^2)", (3, 3), BOTH, (1, 0, 0, 0), (1, 0, 25, 0)),
        ("1/x", (1, 1), (1, 2), (1, 0), (0, 1)),
        ("0", 1, UNIT, (0, 0), (1,)),
        ("3", 0, UNIT, (3,), (1,)),
    ],
)
def test_function_of_the_fitted_form_comes_back(formula, degree, interval, numerator, denominator):
    result = fit(formula, degree, interval)
    assert (result.numerator, result.denominator) == (numerator, denominator)
    assert result.max_error < 2e-15


def test_degree_beyond_float64_ends_at_its_precision():
    result = fit("exp(x)", 30, UNIT)
    assert result.max_error < 2e-15
    assert result.lower_bound == 0


@pytest.mark.parametrize(
    ("formula", "exact", "interval"),
    [
        ("log1p(x)", mpmath.log1p, (-0.5, 1)),
        ("exp(x)-1", mpmath.expm1, BOTH),
        ("1-cos(x)", lambda x: 2 * mpmath.sin(x / 2) ** 2, UNIT),
        ("exp(x)", mpmath.exp, (-3, 0)),
    ],
)
def test_relative_error_holds_through_a_zero_at_the_origin(formula, exact, interval):
    result = fit(formula, 7, interval, relative=True)
    x = [point for point in [*np.linspace(*interval, 400), *result.alternation] if point]
    worst = max(abs(result(point) / exact(mpmath.mpf(point)) - 1) for point in x)
    assert float(worst) == pytest.approx(result.max_error, rel=1e-3)


def test_weight_multiplies_the_error():
    weighted = fit("exp(x)", (2, 2), UNIT, weight="exp(-x)")
    relative = fit("exp(x)", (2, 2), UNIT, relative=True)
    assert weighted.numerator == pytest.approx(relative.numerator)
    assert (weighted.error_kind, weighted.weight) == ("weighted", "exp(-x)")
    assert fit("exp(x)", 4, UNIT, weight="x").max_error < fit("exp(x)", 4, UNIT).max_error / 2


@pytest.mark.parametrize("interval", [(0, 2), (-2, 0), (-1, 2), (-2, 2)])
def test_odd_fit_is_the_same_from_either_side(interval):
    result = fit("sin(x)", 7, interval, odd=True)
    assert result.numerator == pytest.approx(
        fit("sin(x)", 8, (-2, 2.0000001)).numerator[:8], abs=1e-6
    )
    assert result.numerator[::2] == (0, 0, 0, 0)


def test_even_fit_away_from_zero():
    left, right = (fit("cos(x)", (2, 2), side, even=True) for side in [(-2, -1), (1, 2)])
    assert left.max_error == pytest.approx(right.max_error)
    assert left.numerator[1] == left.denominator[1] == 0


@pytest.mark.parametrize(
    ("formula", "interval", "options", "message"),
    [
        ("log(x)", (1, 2), {"relative": True}, r"zero at x = 1,.*'log1p\(x\)' --interval 0,1"),
        ("(x-0.3)^2", UNIT, {"relative": True}, "zero at x = 0.3,"),
        ("sin(x)", (1, math.pi), {"relative": True}, "zero at x = 3.141593,"),
        ("sqrt(x)", UNIT, {"relative": True}, "zero at x = 0 "),
        ("abs(x)", BOTH, {"relative": True}, "zero at x = 0 "),
        ("x^6", UNIT, {"relative": True}, "at least 6"),
        ("tan(x)", (0, 2), {}, "pole at x = 1.570796"),
        ("tan(x)", (0, math.pi / 2), {}, "pole at x = 1.570796"),
        ("log(abs(x^2-2))", (0, 2), {}, "pole at x = 1.414214"),
        ("x+1e-9/(x^2-0.5)", UNIT, {}, "pole at x = 0.7071068"),
        ("1/(x-0.3)", UNIT, {}, "infinite at x = 0.3;"),
        ("x/abs(x)", BOTH, {}, "not a number at x = 0;"),
        ("sqrt(x)", BOTH, {}, "not a number from x = -1 to 0;"),
        ("exp(x)", (0, 700), {}, "scale it down"),
        ("exp(x)", BOTH, {"odd": True}, "not odd"),
        ("sin(x)", BOTH, {"even": True}, "not even"),
        ("cos(x)", UNIT, {"odd": True}, "not odd: see x = 0"),
        ("exp(x)", BOTH, {"weight": "x"}, "weight x is -1 at x = -1"),
        ("exp(x)", UNIT, {"weight": "1/x"}, "weight 1/x is infinite at x = 0"),
    ],
)
def test_impossible_fit_names_the_place(formula, interval, options, message):
    with pytest.raises(MactError, match=message):
        fit(formula, 5, interval, **options)


@pytest.mark.parametrize("formula", ["1/(x+1e-6)", "abs(x-0.3)^0.2", "exp(-1e4*(x-0.5)^2)"])
def test_steep_function_is_not_taken_for_a_pole(formula):
    result = fit(formula, 3, UNIT)
    assert result.lower_bound == pytest.approx(result.max_error)


def test_rounding_is_made_up_for():
    """Rounded one by one, these coefficients would have a much larger error."""
    shifted = fit("log1p(x)", 13, UNIT).max_error
    result = fit("log(x)", 13, (1, 2))
    assert result.max_error == pytest.approx(shifted, rel=1e-3)
    x = np.linspace(1, 2, 5001)
    assert np.abs(result(x) - np.log(x)).max() <= result.max_error * 1.001


def test_fit_in_float32_that_needs_a_shift_is_refused_with_a_way_out():
    with pytest.raises(MactError, match=r"'sin\(x\+1000.5\)' --interval -0.5,0.5"):
        fit("sin(x)", 8, (1000, 1001), float32=True)


def test_unconverged_fit_is_not_returned(monkeypatch):
    monkeypatch.setattr("mact_cli.minimax.remez._MOST_EXCHANGES", 0)
    with pytest.raises(MactError, match="did not converge: it reached"):
        fit("sqrt(x)", 4, UNIT)


def test_differential_correction_rescues_the_exchange(monkeypatch):
    monkeypatch.setattr(best_fit, "exchange", lambda *_: None)
    assert fit("sqrt(x)", (1, 1), UNIT).max_error == pytest.approx(4.368903e-2, rel=1e-4)


def test_max_error_finds_the_cheapest_degree():
    assert fit("exp(x)", interval=UNIT, max_error=1.13e-6).degree == (5, 0)
    assert fit("exp(x)", interval=UNIT, max_error=1.12e-6).degree == (6, 0)
    assert fit("exp(x)", 14, UNIT, max_error=6e-15).degree == (11, 0)
    assert fit("cbrt", max_error=2.1e-3).degree == (2, 2)
    polynomial = fit("cbrt", 20, max_error=1.5e-2)
    assert polynomial.degree == (5, 0)
    with pytest.raises(MactError, match=r"no degree up to 5 met 0.001.* 0.01455"):
        fit("cbrt", 5, max_error=1e-3)
    with pytest.raises(MactError, match="float32 resolves"):
        fit("cbrt", max_error=1e-9, float32=True)


def test_callables():
    expected = fit("exp(x)", 3, UNIT).numerator
    for function in (np.exp, math.exp, mpmath.exp, lambda x: math.exp(x) if x >= 0 else 0):
        assert fit(function, 3, UNIT).numerator == pytest.approx(expected)
    with pytest.raises(MactError, match="log is not a number from x = -1 to 0"):
        fit(math.log, 3, BOTH)
    with pytest.raises(MactError, match="gives no number at x = 0"):
        fit(lambda x: None, 3, UNIT)


def test_approximant_is_a_value():
    result = fit(lambda x: np.exp(x), (2, 1), UNIT)
    assert {pickle.loads(pickle.dumps(result))} == {result}
    assert isinstance(result(0.5), float)
    assert result([[0, 1]]).shape == (1, 2)


@pytest.mark.parametrize(
    "arguments",
    [
        {"degree": 51},
        {"degree": (2, 17)},
        {"degree": -1},
        {"degree": 2.5},
        {"degree": (1, 2, 3)},
        {"degree": None},
        {"interval": None},
        {"interval": (1, 0)},
        {"interval": (0, math.inf)},
        {"interval": (0, math.nan)},
        {"interval": (1, 1 + 1e-14)},
        {"interval": 3},
        {"function": 3},
        {"function": "srgb"},
        {"odd": True, "even": True},
        {"relative": True, "weight": "x"},
        {"max_error": 0},
        {"max_error": "small"},
    ],
)
def test_wrong_arguments(arguments):
    with pytest.raises(UsageError):
        fit(**{"function": "exp(x)", "degree": 3, "interval": UNIT, **arguments})


def test_a_fit_just_above_rounding_noise_is_not_refused():
    result = fit("exp(-x)*sin(x)", 16, (0, np.pi))
    x = np.linspace(0, np.pi, 5001)
    assert np.abs(result(x) - np.exp(-x) * np.sin(x)).max() < 1e-13
    assert result.max_error < 6e-15


@pytest.mark.parametrize(("formula", "interval"), [("sqrt(1-x)", UNIT), ("sqrt(x-2)", (2, 3))])
def test_a_root_away_from_zero_fits_as_well_as_at_zero(formula, interval):
    with pytest.warns(MactWarning, match="powers of x - "):
        result = fit(formula, (5, 5), interval)
    # Varga, Ruttan and Carpenter's error for |x| at degree 10,10, which is the same problem.
    assert result.max_error == pytest.approx(2.6895706e-4, rel=1e-6)


@pytest.mark.parametrize("reach", [2**-7, 2**-9, 1e-3])
@pytest.mark.parametrize("name", ["cos", "exp", "atan"])
def test_a_tiny_interval_gives_taylors_terms_or_none(name, reach):
    result = fit(f"{name}(x)", 8, (-reach, reach))
    assert result.max_error < 1e-15
    for term, taylor in zip(
        result.numerator, mpmath.taylor(getattr(mpmath, name), 0, 8), strict=True
    ):
        assert term == 0 or term == pytest.approx(float(taylor), rel=0.3)
