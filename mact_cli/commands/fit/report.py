"""The tables of `mact fit`, and its error curve."""

import re
from itertools import zip_longest
from pathlib import Path
from typing import Any

import click
import numpy as np

from mact_cli.commands.shared.figures import new_figure, save_figure
from mact_cli.commands.shared.messages import printable
from mact_cli.commands.shared.tables import Column, show_json, show_table, show_text
from mact_cli.files.documents.fit import fit_document
from mact_cli.minimax.approximant import Approximant, degree_label, variable_label
from mact_cli.minimax.emit import WHOLE_RESULT_IN_ULP, figure_above, shortest_digits
from mact_cli.minimax.evidence import HornerProgram, float32_inputs, run
from mact_cli.minimax.paper import NOTES, refit_paper
from mact_cli.minimax.powers import Coefficients
from mact_cli.minimax.problem import Problem
from mact_cli.minimax.shifting import Fitted
from mact_cli.minimax.targets import TARGETS
from mact_cli.notices import note


def as_object(fit: Approximant) -> dict[str, Any]:
    return {**fit_document(fit), "rows": _coefficient_rows(fit)}


def show_fit(problem: Problem, fit: Approximant) -> None:
    def digits(value: float) -> str:
        text = shortest_digits(value, fit.precision)
        return text if value < 0 else f" {text}"

    columns = [Column("power", "power", "d"), Column("numerator", " coefficient", digits)]
    if fit.degree[1]:
        columns[1:] = [Column(key, f" {key}", digits) for key in ("numerator", "denominator")]
    if fit.fixed:
        columns[1:] = _integer_columns(fit.fixed)
    title = f"{fit.function} on {_interval(fit.interval)}, degree {degree_label(fit.degree)}"
    if fit.shift:
        title += f", in powers of {variable_label(fit.shift)}"
    show_table(columns, _coefficient_rows(fit), title)

    if fit.alternation and fit.precision == "float64":
        errors = problem.error_of(fit)(np.array(fit.alternation))
        rows = [{"x": x, "error": error} for x, error in zip(fit.alternation, errors, strict=True)]
        click.echo()
        show_table([Column("x", "alternation at x", ".9g"), Column("error", "error", "+.6e")], rows)
    elif fit.alternation:
        click.echo()
        show_text(
            f"Before rounding, it alternates at {', '.join(map('{:.6g}'.format, fit.alternation))}."
        )
    click.echo()
    for label, text in _evidence(problem, fit):
        click.echo(f"{click.style(f'{label:<12}', bold=True)}{text}")


def show_paper(as_json: bool) -> None:
    rows = refit_paper()
    if as_json:
        for text in NOTES:
            note(text)
        show_json({"rows": rows})
        return
    columns = [
        Column("table", "table", "d"),
        Column("function", "function"),
        Column("degree", "degree", degree_label),
        Column("printed_error", "printed", ".4e"),
        Column("measured_error", "measured", ".4e"),
        Column("max_error", "ours", ".4e"),
        Column("ratio", "measured/ours", ".3f"),
    ]
    show_table(columns, rows, "Largest errors of the paper's fits, and of ours")
    for text in ("Measured is what the printed coefficients give on the stated interval.", *NOTES):
        click.echo()
        show_text(text)


def show_targets(as_json: bool) -> None:
    rows = [
        {"name": name, "formula": target.formula, "interval": target.interval}
        for name, target in TARGETS.items()
    ]
    if as_json:
        show_json({"rows": rows})
    else:
        names = [Column("name", "name"), Column("formula", "formula", _shortened)]
        show_table([*names, Column("interval", "interval", _interval)], rows)


def _shortened(formula: str) -> str:
    """With its constants to seven digits, so that it fits a line."""
    return re.sub(r"\d+\.\d{8,}", lambda found: f"{float(found[0]):.7g}", formula)


def _integer_columns(fixed: dict[str, Any]) -> list[Column]:
    columns = []
    for part in filter(fixed.__contains__, ("numerator", "denominator")):
        columns.append(
            Column(f"{part}_integer", part if "denominator" in fixed else "integer", "d")
        )
        columns.append(Column(f"{part}_bits", "fraction bits", "d"))
    return columns


def _coefficient_rows(fit: Approximant) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = [
        {"power": power, "numerator": top, "denominator": bottom}
        for power, (top, bottom) in enumerate(zip_longest(fit.numerator, fit.denominator))
    ]
    for part in ("numerator", "denominator"):
        if fit.fixed and part in fit.fixed:
            for row, integer, bits in zip_longest(rows, fit.fixed[part], fit.fixed[f"{part}_bits"]):
                row |= {f"{part}_integer": integer, f"{part}_bits": bits if integer else None}
    return rows


def _evidence(problem: Problem, fit: Approximant) -> list[tuple[str, str]]:
    search = {"float32": "in float32", "fixed": "in integers"}.get(fit.precision, "by dense search")
    error = f"{fit.max_error:.6e} {fit.error_kind}, {search}, at x = {fit.worst_input:.9g}"
    bound = "none: the best error is below what float64 resolves"
    if fit.alternation:
        bound = f"{fit.lower_bound:.6e}, proved by {len(fit.alternation)} alternation points"
    poles = "none in the interval, by Sturm's theorem" if fit.degree[1] else "none: a polynomial"
    lines = [("max error", error), *_in_last_bits(fit), ("lower bound", bound)]
    if fit.exact_at:
        lines.append(("", "It holds for the fits that are exact at the same points."))
        lines.append(("exact at", _exactness(problem, fit)))
    return [*lines, ("poles", poles)]


def _in_last_bits(fit: Approximant) -> list[tuple[str, str]]:
    if fit.fixed:
        first, last = fit.fixed["inputs"]
        inputs = f"every input from {first} to {last}"
        method = f"over {inputs}" if fit.fixed["tried_all"] else f"a bound for {inputs}"
        return [("in steps", f"{figure_above(fit.fixed['max_steps'])}, {method}")]
    if fit.max_ulp is None:
        return []
    is_near_zero = fit.max_ulp > WHOLE_RESULT_IN_ULP and fit.error_kind != "relative"
    cause = ", where the result nears 0; see --relative" if is_near_zero else ""
    return [("in ULP", figure_above(fit.max_ulp) + cause)]


def _exactness(problem: Problem, fit: Approximant) -> str:
    points = ", ".join(map("{:.9g}".format, fit.exact_at))
    if fit.fixed:
        return f"{points}: the nearest input gives the rounded function"
    x, kind = np.array(fit.exact_at, np.float64), fit.precision
    results = run(Coefficients(fit.numerator, fit.denominator), (x - fit.shift).astype(kind))
    miss = np.abs(np.subtract(results, problem.function(x).astype(kind))).max()
    return f"{points}, " + (
        f"to within {miss:.2g} in {kind}" if miss else f"to the last bit of {kind}"
    )


def _interval(interval: tuple[float, float]) -> str:
    return f"[{interval[0]:.7g}, {interval[1]:.7g}]"


def plot_error(fitted: Fitted, path: Path) -> None:
    problem, fit = fitted.problem, fitted.fit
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
    if fitted.program:
        step = 2.0**-fitted.program.bits
        codes = np.unique(np.linspace(*fitted.program.inputs, 8001).round().astype(np.int64))
        places = np.asarray(codes * step, np.float64)
        errors = fitted.program(codes) * step - problem.function(places)
        axes.plot(places, errors, ".", color="silver", ms=2, label="in integers")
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
