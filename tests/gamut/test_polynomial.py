import numpy as np

from mact_cli.gamut.model import fit_polynomial


def on_surface(a, b, lightness):
    return np.column_stack([lightness(a, b), a, b])


def test_recovers_a_polynomial_of_its_order():
    def lightness(a, b):
        return 50 + 0.2 * a - 1e-3 * a * b + 1e-10 * a**3 * b**3

    generator = np.random.default_rng(1)
    training, others = (on_surface(*generator.uniform(0, 110, (2, 40)), lightness) for _ in "ab")
    assert fit_polynomial(training, 4).errors(others).max() < 1e-8
    assert fit_polynomial(training, 3).errors(others).max() > 0.1


def test_minimax_meets_chebyshevs_bound():
    # The best quadratic for x³ on [-1, 1] is off by exactly 1/4.
    a, b = (axis.ravel() for axis in np.meshgrid(np.linspace(-1, 1, 21), np.linspace(-1, 1, 5)))
    colors = on_surface(a, b, lambda a, b: a**3)
    assert abs(fit_polynomial(colors, 3, minimax=True).errors(colors).max() - 0.25) < 1e-6
    assert fit_polynomial(colors, 3).errors(colors).max() > 0.3


def test_too_few_or_collinear_samples_determine_nothing():
    line = np.linspace(0, 50, 30)
    assert fit_polynomial(on_surface(line, 2 * line, np.add), 3) is None
    assert fit_polynomial(np.random.default_rng(0).uniform(0, 50, (8, 3)), 3) is None
