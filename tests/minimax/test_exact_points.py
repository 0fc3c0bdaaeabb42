import json
import math
import random

import numpy as np
import pytest
from scipy.optimize import linprog

from mact_cli import fit
from mact_cli.errors import MactError, UsageError
from mact_cli.files.documents.fit import read_fit

FUNCTIONS = {"exp(x)": np.exp, "cos(2*x)": lambda x: np.cos(2 * x), "atan(x)": np.arctan}


def can_reach(error, function, interval, degree, points):
    """By a linear program: whether some P / Q that is exact at the points errs by no more."""

    def rows(x, slack):
        top = np.vander(x, degree[0] + 1, increasing=True)
        bottom = np.vander(x, degree[1] + 1, increasing=True)
        return np.hstack([top, -(function(x) + slack)[:, None] * bottom]) / error

    x = np.linspace(*interval, 400)
    limits = np.vstack([rows(x, error), -rows(x, -error)])
    bounds = [(None, None)] * (sum(degree) + 2)
    bounds[degree[0] + 1] = (1, 1)
    exact = rows(np.array(points), 0)
    costs = np.zeros(len(bounds))
    return linprog(costs, limits, np.zeros(800), exact, np.zeros(len(points)), bounds).success


@pytest.mark.parametrize("seed", range(10))
def test_no_fit_through_the_points_is_better(seed):
    rng = random.Random(seed)
    formula = rng.choice(list(FUNCTIONS))
    function, interval = FUNCTIONS[formula], (rng.choice([-0.5, 0]), 1.5)
    degree = rng.choice([(2, 0), (3, 0), (5, 0), (2, 1), (2, 2)])
    points = rng.sample([*interval, 0.25, 0.9], rng.randint(1, 3))
    result = fit(formula, degree, interval, exact_at=points)
    assert result(points) == pytest.approx(function(np.array(points)), abs=1e-14)
    x = np.linspace(*interval, 20001)
    assert np.abs(result(x) - function(x)).max() == pytest.approx(result.max_error, rel=1e-4)
    assert result.lower_bound == pytest.approx(result.max_error, rel=1e-3)
    assert can_reach(result.max_error * 1.01, function, interval, degree, points)
    assert not can_reach(result.max_error * 0.99, function, interval, degree, points)


def test_cos_of_zero_is_one(mact):
    line = "fit cos(x) --interval 0,pi/2 --degree 4 --even --exact-at 0 -o cos.json"
    shown = mact(*line.split()).out
    assert "exact at    0, to the last bit of float64" in shown
    assert "proved by 3 alternation points" in shown
    result = read_fit("cos.json")
    assert (result.numerator[0], result.exact_at) == (1, (0,))
    # Abramowitz and Stegun's 4.3.98 has this form, and errs by 9e-4.
    assert result.max_error == pytest.approx(7.37e-4, rel=1e-3)


@pytest.mark.parametrize("float32", [False, True])
def test_pieces_join_to_the_last_bit(float32):
    kind = np.float32 if float32 else np.float64
    for interval in ((0, 1), (1, 2)):
        piece = fit("exp(x)", 4, interval, exact_at=interval, float32=float32)
        x = np.array(interval, kind)
        computed = np.polyval(np.array(piece.numerator[::-1], kind), x)
        assert computed.tolist() == np.exp(np.array(interval, float)).astype(kind).tolist()


def test_a_point_serves_its_mirror_image_in_an_even_fit():
    one, both = (fit("cos(x)", 4, (-1, 1), even=True, exact_at=x) for x in (1, [-1, 1]))
    assert one.numerator == pytest.approx(both.numerator, abs=1e-15)
    # Symmetry that was not asked for must not bind the other side.
    assert fit("cos(x)", 5, (-1, 1), exact_at=1).max_error < 0.95 * both.max_error


def test_the_cheapest_degree_has_room_for_the_points():
    result = fit("exp(x)", None, (0, 1), max_error=0.5, exact_at="0,1/3,2/3,1")
    assert result.degree == (3, 0)
    assert result(1 / 3) == pytest.approx(math.exp(1 / 3), abs=1e-15)


@pytest.mark.parametrize(
    ("points", "error", "words"),
    [
        (2, UsageError, "outside the interval"),
        (math.nan, UsageError, "outside the interval"),
        ([None], UsageError, "takes numbers"),
        ("0,0.5,1", MactError, "degree of at least 2"),
    ],
)
def test_points_that_cannot_be_met(points, error, words):
    with pytest.raises(error, match=words):
        fit("exp(x)", 1, (0, 1), exact_at=points)


def test_a_plain_fit_gains_no_keys(mact):
    keys = json.loads(mact("fit", "cbrt", "--degree", "2", "--json").out)
    assert not {"exact_at", "max_ulp", "fixed", "shift"} & set(keys)
