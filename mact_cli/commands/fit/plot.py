"""The error curve of a fit."""

from pathlib import Path

import numpy as np

from mact_cli.commands.shared.figures import new_figure, save_figure
from mact_cli.commands.shared.messages import printable
from mact_cli.minimax.approximant import Approximant, degree_label
from mact_cli.minimax.evaluation import HornerProgram, float32_inputs
from mact_cli.minimax.powers import Coefficients
from mact_cli.minimax.problem import Problem


def plot_error(problem: Problem, fit: Approximant, path: Path) -> None:
    low, high = fit.interval
    points = np.array(fit.alternation)
    x = problem.grid_around(points, problem.off_zero(np.linspace(low, high, 2001)), 100)
    error = problem.error_of(fit)

    figure = new_figure(8, 4.5)
    axes = figure.subplots()
    if fit.precision == "float32":
        inputs = float32_inputs(problem, x)
        program = HornerProgram(problem, Coefficients(fit.numerator, fit.denominator), np.float32)
        axes.plot(inputs, program.errors(inputs), ".", color="silver", ms=2, label="in float32")
    axes.plot(x, error(x), label="fit − function")
    if len(points):
        axes.plot(points, error(points), "o", ms=5, label="alternation points")
    for sign, label in ((1, f"±{fit.max_error:.4e}"), (-1, None)):
        axes.axhline(sign * fit.max_error, color="grey", linestyle="--", lw=0.8, label=label)

    # Peaks that crowd towards zero would merge on an even axis.
    sizes = np.sort(np.abs(points[points != 0]))
    if len(sizes) > 2 and sizes[2] < 0.02 * sizes[-1] and fit.degree[1]:
        if low > 0:
            axes.set_xscale("log")
        else:
            axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(sizes[sizes > 1e-30][0])))
    axes.autoscale_view()
    axes.set(xlabel="x", ylabel=f"{fit.error_kind} error")
    title = f"{printable(fit.function)}, degree {degree_label(fit.degree)}"
    axes.set_title(title, parse_math=False, wrap=True)
    axes.grid(alpha=0.25)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    save_figure(figure, path)
