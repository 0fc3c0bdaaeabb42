import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator
from scipy.optimize import brentq

from mact_cli.errors import MactError
from mact_cli.lut.accuracy import assess
from mact_cli.lut.build import Builder
from mact_cli.lut.design import Designer, even_grid, side_within
from mact_cli.lut.uniform import lattice
from tests.lut.helpers import SRGB_TO_LAB, cube_lattice, distance, lab_designer, lab_grid

LINE = np.linspace(0, 1, 20_001)[:, None]
LATTICE = cube_lattice(65)
LAB = SRGB_TO_LAB.function


def largest_error(grid, function, inputs):
    return distance(grid(inputs), function(inputs)).max()


def ripple(inputs):
    x, y = inputs[..., :1], inputs[..., 1:]
    return np.sqrt(x + 0.02) * np.exp(2 * y) + np.sin(5 * x * y)


def test_interpolation_is_nested_linear_interpolation():
    grid = lab_grid(1000)
    nodes = grid.positions[:, list(grid.axes)]

    def nested(rows, place, level):
        if level == 3:
            return grid.values[rows[0]]
        knots = np.unique(nodes[rows, level])
        pair = knots[np.searchsorted(knots, place[level]) - 1 :][:2]
        near, far = (nested(rows[nodes[rows, level] == k], place, level + 1) for k in pair)
        return near + (far - near) * (place[level] - pair[0]) / (pair[1] - pair[0])

    for color in np.random.default_rng(0).random((50, 3)):
        expected = nested(np.arange(1000), color[list(grid.axes)], 0)
        assert grid(color) == pytest.approx(expected, abs=1e-9)


def test_the_even_grid_is_trilinear():
    axis, colors = np.linspace(0, 1, 10), np.random.default_rng(0).random((500, 3))
    peer = RegularGridInterpolator([axis] * 3, LAB(lattice(axis, axis, axis)))
    assert largest_error(even_grid(LAB, 3, 1330), peer, colors) < 1e-9


def test_side_within_is_exact_at_every_cube():
    for side in range(2, 257):
        assert (side_within(side**3 - 1), side_within(side**3)) == (side - 1, side)


def test_a_parabola_gets_even_knots_and_the_textbook_error():
    designer = Designer(np.square, 1)
    grid = designer.lay_out(21).grid
    assert grid.knots[0] == pytest.approx(np.linspace(0, 1, 21), abs=1e-6)
    assert largest_error(grid, np.square, LINE) == pytest.approx(0.05**2 / 4, rel=1e-3)
    # Off the function it would halve. With the ends held on it, the best is 12 - 8√2 of it.
    best = (12 - 8 * np.sqrt(2)) * 0.05**2 / 4
    assert largest_error(designer.design(21), np.square, LINE) == pytest.approx(best, rel=0.02)


@pytest.mark.parametrize("function", [lambda x: np.cbrt(x + 0.01), lambda x: np.exp(4 * x)])
def test_the_knots_are_those_of_the_papers_greedy_march(function):
    def chord_error(left, right):
        x = np.linspace(left, right, 101)
        return np.abs(function(x) - np.interp(x, x[[0, -1]], function(x[[0, -1]]))).max()

    def march(error):
        knots = [0.0]
        for _ in range(11):
            left = knots[-1]
            knots.append(brentq(lambda x, left=left: chord_error(left, x) - error, left, left + 9))
        return knots

    grid = Designer(function, 1).lay_out(12).grid
    found = largest_error(grid, function, LINE)
    optimum = brentq(lambda error: march(error)[-1] - 1, found / 2, found * 2, xtol=1e-7)
    assert found == pytest.approx(optimum, rel=0.03)
    assert grid.knots[0] == pytest.approx(march(optimum), abs=0.01)


def test_in_two_dimensions_each_goal_wins_by_its_own_measure():
    plane = lattice(*[np.linspace(0, 1, 301)] * 2)
    grids = [Designer(ripple, 2, goal).design(100) for goal in ("minimax", "mse")]
    minimax, mse, uniform = (
        distance(grid(plane), ripple(plane)) for grid in (*grids, even_grid(ripple, 2, 100))
    )
    assert minimax.max() < mse.max() < uniform.max() / 2
    assert (mse**2).mean() < (minimax**2).mean() < (uniform**2).mean() / 4


@pytest.mark.parametrize(
    ("points", "limit"),
    [
        (1000, 0.42),
        pytest.param(3375, 0.18, marks=pytest.mark.slow),
        pytest.param(15625, 0.11, marks=pytest.mark.slow),
    ],
)
def test_srgb_to_lab_on_the_65_lattice(points, limit):
    grid = lab_grid(points)
    assert grid.points == points
    assert largest_error(grid, LAB, LATTICE) <= limit


def test_with_nodes_on_the_function_the_error_is_within_the_sum_of_the_levels():
    layout = lab_designer().lay_out(1000)
    assert layout.grid.values == pytest.approx(LAB(layout.grid.positions))
    assert largest_error(layout.grid, LAB, LATTICE) < min(1.0, 1.1 * layout.error)


def test_black_and_white_stay_exact():
    assert lab_grid(1000)(np.array([[0.0] * 3, [1.0] * 3])).tolist() == [[0, 0, 0], [100, 0, 0]]


def test_the_reported_error_is_what_other_inputs_find():
    grid = lab_grid(1000)

    def error(colors):
        return distance(grid(colors), LAB(colors))

    accuracy = assess(error, 3, grid.points, [grid])
    colors = np.random.default_rng(7).random((150_000, 3))
    found = error(np.concatenate([colors, colors / 5]))
    assert found.max() <= accuracy.max < min(0.6, 1.05 * found.max())
    assert accuracy.max == pytest.approx(error(accuracy.worst))
    assert accuracy.rms == pytest.approx(np.sqrt(np.mean(found[: len(colors)] ** 2)), rel=0.01)


@pytest.mark.parametrize("goal", ["minimax", pytest.param("mse", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "function",
    [np.zeros_like, lambda x: 3 * x, np.sqrt, lambda x: np.abs(x - 0.3), lambda x: (x > 0.4) * 1.0],
    ids=["constant", "straight", "cusp", "kink", "jump"],
)
def test_awkward_functions_get_valid_grids_of_the_size_asked_for(function, goal):
    designer = Designer(function, 2, goal)
    for points in (4, 5, 9, 300):
        grid = designer.design(points)
        assert grid.points == points
        assert np.isfinite(grid.values).all()


def test_max_error_finds_the_smallest_uniform_grid():
    builder = Builder(SRGB_TO_LAB, "uniform")
    built = builder.within(5)
    smaller = builder.with_points(built.table.points - 1)
    assert built.accuracy.max <= 5 < smaller.accuracy.max


def test_an_error_out_of_reach_is_refused_without_trying_huge_grids():
    with pytest.raises(MactError, match=r"1,000 points give .* allow a larger error"):
        Builder(SRGB_TO_LAB, "uniform").within(1e-7)
