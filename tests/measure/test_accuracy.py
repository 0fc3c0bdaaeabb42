import numpy as np
import pytest

from mact_cli.measure.accuracy import DistanceTally


def tally_of(errors, block=1000):
    tally = DistanceTally()
    for start in range(0, len(errors), block):
        numbers = np.arange(start, start + block)[:, None]
        tally.add(DistanceTally.of(errors[start : start + block], numbers))
    return tally


@pytest.mark.parametrize("seed", range(8))
def test_blocks_give_what_numpy_gives_for_the_whole(seed):
    random = np.random.default_rng(seed)
    errors = random.lognormal(random.uniform(-18, 2), random.uniform(0.1, 2), 20_500)
    tally = tally_of(errors)
    assert (tally.pixels, tally.largest) == (len(errors), errors.max())
    assert tally.worst == errors.argmax()
    assert tally.mean == pytest.approx(errors.mean())
    assert tally.rms == pytest.approx(np.sqrt(np.mean(errors**2)))
    exact = np.quantile(errors, 0.99, method="inverted_cdf")
    assert tally.quantile(0.99) == pytest.approx(exact, rel=0.004)


@pytest.mark.parametrize("value", [0.0, 0.25, 1e30])
def test_equal_errors_are_their_own_quantile(value):
    assert tally_of(np.full(50, value)).quantile(0.99) == value


def test_a_result_that_is_no_number_is_the_worst():
    tally = tally_of(np.array([0.1, 5.0, np.nan, 0.2]))
    assert (tally.largest, tally.worst) == (np.inf, 2)


def test_the_cube_keeps_the_largest_error_of_each_cell():
    tally = DistanceTally()
    rgb = np.array([[1, 0, 0], [1.2, 0, -1], [0, 0, 0.5]])
    tally.add(DistanceTally.of(np.array([1.0, 3.0, 2.0]), rgb, rgb))
    assert (tally.cube[-1, 0, 0], tally.cube[0, 0, 32]) == (3, 2)
    assert np.isfinite(tally.cube).sum() == 2
