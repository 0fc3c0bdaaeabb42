"""`mact fit`: a minimax polynomial or rational function."""

from pathlib import Path
from typing import Any

import click

from mact_cli.commands.fit import report as fit_report
from mact_cli.commands.shared import completion, groups
from mact_cli.commands.shared.figures import check_plot_path
from mact_cli.commands.shared.messages import say_written
from mact_cli.commands.shared.options import choice
from mact_cli.commands.shared.tables import json_option, show_json
from mact_cli.errors import UsageError
from mact_cli.files.atomic import probe_output
from mact_cli.files.documents.fit import write_fit
from mact_cli.minimax.emit import INTEGER_LANGUAGES, LANGUAGES, check_name, emit, emit_fixed
from mact_cli.minimax.expression import FUNCTIONS
from mact_cli.minimax.finishing import finished_fit
from mact_cli.minimax.settings import MAX_DEGREE, MOST_FRACTION_BITS, FitOptions
from mact_cli.minimax.shifting import Fitted
from mact_cli.minimax.targets import TARGETS
from mact_cli.notices import warn


class _FormulaCommand(groups.GroupedCommand):
    """Takes a formula that starts with a minus sign, such as -log(x), as typed."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        options = [param for param in self.params if isinstance(param, click.Option)]
        takes_value = {name for option in options if not option.is_flag for name in option.opts}
        spaced = [
            f" {argument}" if _is_formula(argument) and before not in takes_value else argument
            for before, argument in zip(["", *args], args, strict=False)
        ]
        return super().parse_args(ctx, spaced)


def _is_formula(argument: str) -> bool:
    return argument.startswith("-") and argument[1:2] not in "-o" and argument != "-h"


@click.command(
    "fit",
    cls=_FormulaCommand,
    help=f"""Fit a minimax polynomial or rational function.

    FUNCTION is a named target (see --list), or a formula in x with + - * / ^, pi, e and
    {", ".join(FUNCTIONS)}.

    Every fit comes with proof that it is near the best possible. Without that, it exits 1.""",
    epilog="""\b
Examples:
  mact fit cbrt --degree 4,4 -o cbrt.json
  mact fit "exp(-x)*sin(x)" --interval 0,pi --degree 7
  mact fit "tanh(x)" --interval -1,1 --max-error 1e-6
  mact fit "sin(x)" --interval 0,pi/2 --degree 7 --odd --emit c --name sine
  mact fit "cos(x)" --interval 0,pi/2 --degree 4 --exact-at 0 --fixed 14
  mact fit --paper""",
)
@click.argument("function", required=False, shell_complete=completion.names(TARGETS))
@click.option("--interval", metavar="A,B", help="Such as -1,1 or 0:pi/2. Default: the target's.")
@click.option(
    "--degree",
    metavar="N[,M]",
    help=f"Of the numerator (up to {MAX_DEGREE[0]}) and the denominator (up to {MAX_DEGREE[1]}).",
)
@click.option(
    "--max-error",
    type=float,
    metavar="E",
    help="Find the cheapest degree that meets E. --degree is then the highest to try.",
)
@groups.ERROR.option("--relative", is_flag=True, help="Minimise the relative error.")
@groups.ERROR.option("--weight", metavar="FORMULA", help="Minimise the error times this.")
@click.option("--odd", is_flag=True, help="Fit an odd function of x.")
@click.option("--even", is_flag=True, help="Fit an even function of x.")
@groups.ERROR.option(
    "--float32", is_flag=True, help="Tune for float32, and give the error in float32."
)
@groups.ERROR.option(
    "--fixed",
    type=int,
    metavar="BITS",
    help=f"Use integers, with BITS fraction bits (up to {MOST_FRACTION_BITS}) in and out.",
)
@groups.ERROR.option("--exact-at", metavar="X[,X]", help="Allow no error at these points.")
@groups.OUTPUT.option(
    "--emit",
    "language",
    type=choice(LANGUAGES),
    metavar="LANGUAGE",
    help=f"Print code: {', '.join(LANGUAGES)}. glsl implies --float32.",
)
@groups.OUTPUT.option(
    "--name", metavar="NAME", help="Of the emitted function. By default, exp gives exp_approx."
)
@groups.OUTPUT.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, dir_okay=False, allow_dash=True),
    metavar="FILE",
    help="Write the fit as JSON, for mact convert --coefficients.",
)
@groups.REPORT.option(
    "--plot", type=click.Path(path_type=Path, dir_okay=False), help="Draw the error."
)
@groups.INSTEAD.option("--paper", is_flag=True, help="Refit the paper's Tables 1-7, and compare.")
@groups.INSTEAD.option("--list", "list_targets", is_flag=True, help="Show the named targets.")
@json_option
def command(
    language: str | None,
    name: str | None,
    output: Path | None,
    plot: Path | None,
    paper: bool,
    list_targets: bool,
    as_json: bool,
    **request: Any,
) -> None:
    if paper or list_targets:
        asks_more = request["fixed"] is not None or any(request.values())
        if any([language, name, output, plot, paper and list_targets, asks_more]):
            raise UsageError(f"{'--paper' if paper else '--list'} takes nothing but --json")
        if paper:
            fit_report.show_paper(as_json)
        else:
            fit_report.show_targets(as_json)
        return
    if request["function"] is None:
        raise UsageError("give a FUNCTION, as in: mact fit cbrt --degree 4,4")
    if output == Path("-"):
        output, as_json = None, True
    _check_outputs(language, output, plot, as_json)
    if name is not None:
        if not language:
            raise UsageError("--name names the function that --emit prints; give --emit too")
        check_name(name, language)
    if request["fixed"] is not None and language and language not in INTEGER_LANGUAGES:
        raise UsageError(f"--fixed is emitted in {', '.join(INTEGER_LANGUAGES)}, not in {language}")
    request["float32"] |= language == "glsl"

    fitted = finished_fit(FitOptions.read(**request))
    fit, computed_error = fitted.fit, _computed_error(fitted)
    if plot:
        fit_report.plot_error(fitted, plot)
    if output:
        write_fit(output, fit)
        say_written(output)
    if language and fitted.program:
        click.echo(emit_fixed(fit, fitted.program, language, name or ""))
    elif language:
        click.echo(emit(fit, language, computed_error, name or ""))
    elif as_json:
        show_json(fit_report.as_object(fit))
    else:
        fit_report.show_fit(fitted.problem, fit)


def _computed_error(fitted: Fitted) -> float:
    fit = fitted.fit
    error = fit.max_error if fitted.program else fitted.computed_error()
    if fit.precision == "float64" and error > 1.1 * fit.max_error + fitted.problem.floor:
        warn(
            f"large terms cancel, so Horner's rule in float64 may err by {error:.3g}; "
            "lower the degree, or shift x so that the interval lies around 0"
        )
    return error


def _check_outputs(
    language: str | None, output: Path | None, plot: Path | None, as_json: bool
) -> None:
    if language and as_json:
        raise UsageError("--emit and --json both print; save the JSON with -o FILE.json")
    if output and output.suffix.lower() not in (".json", ""):
        raise UsageError(f"{output}: -o writes JSON, so name it .json; --emit prints code")
    if plot:
        check_plot_path(plot)
    for path in filter(None, (output, plot)):
        probe_output(path)
