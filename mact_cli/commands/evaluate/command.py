"""`mact evaluate`: the error against the exact transform."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from mact_cli.arrays import Array
from mact_cli.color.distance import METRICS
from mact_cli.commands.evaluate.paper import show_paper
from mact_cli.commands.shared import measuring
from mact_cli.commands.shared.options import choice
from mact_cli.commands.shared.progress import progress_bar
from mact_cli.commands.shared.tables import Column, Row, show_table, show_text
from mact_cli.errors import MactError, UsageError
from mact_cli.kernels.binding import kernel_name
from mact_cli.measure.evaluate import ALL_COLORS, Evaluate, evaluate
from mact_cli.measure.inputs import Inputs
from mact_cli.measure.variants import at_all_degrees, read_requests

_GOES_WITH_PAPER = ("paper", "threads", "as_json", "as_csv")


@click.command(
    "evaluate",
    epilog="""\b
Examples:
  mact evaluate --to lab --fail-above 0.001
  mact sample wheel
  mact evaluate wheel.png --to hsi --all-degrees --plot errors.png
  mact evaluate wheel.png --from oklab --to srgb --metric de2000""",
)
@measuring.input_options
@click.option(
    "--metric",
    type=choice(METRICS),
    metavar="NAME",
    help=f"{', '.join(METRICS)}. Default: the space's own, else de76.",
)
@click.option("--fail-above", type=float, metavar="E", help="Exit with 1 if any error exceeds E.")
@click.option("--paper", is_flag=True, help="Measure the paper's tables beside its own figures.")
@measuring.output_options("Draw the error histogram, and where the error lies.")
def command(
    paths: tuple[Path, ...],
    targets: tuple[str, ...],
    all_degrees: bool,
    recursive: bool,
    max_pixels: float | None,
    metric: str | None,
    fail_above: float | None,
    paper: bool,
    plot: Path | None,
    as_json: bool,
    as_csv: bool,
    **keywords: Any,
) -> None:
    """Measure the error against the float64 definition.

    It covers the pixels of the images, or with none, all 16,777,216 colours. To measure an
    inverse, give --from a space: the colours are converted to it first.
    """
    if paper:
        _check_paper_is_alone()
    if fail_above is not None and not 0 <= fail_above < math.inf:
        raise UsageError(f"--fail-above takes an error of 0 or more, not {fail_above}")
    requests = read_requests(targets, **keywords)
    job = measuring.job_for(requests[0], max_pixels, keywords)
    inputs = Inputs(paths, ALL_COLORS, job, recursive)
    measuring.check_outputs(inputs, plot, as_json, as_csv)
    if paper:
        show_paper(inputs, as_json, as_csv)
        return

    if all_degrees:
        requests = [variant for each in requests for variant in at_all_degrees(each)]
    with progress_bar("Evaluating") as progress:
        results = evaluate(
            Evaluate(requests, METRICS.get(metric or ""), bool(plot)), inputs, progress
        )
    rows = [result.row() for result in results]
    if not measuring.show_data({"kernel": kernel_name()}, rows, inputs, as_json, as_csv):
        _show(rows, is_all_colors=not paths)
    if plot:
        from mact_cli.commands.evaluate.plot import save_error_plot

        save_error_plot(results, plot)
    if fail_above is not None:
        _check_limit(rows, fail_above)


def _check_paper_is_alone() -> None:
    context = click.get_current_context()
    for parameter in context.command.params:
        source = context.get_parameter_source(parameter.name or "")
        if (
            source is click.core.ParameterSource.COMMANDLINE
            and parameter.name not in _GOES_WITH_PAPER
        ):
            what = parameter.opts[0] if isinstance(parameter, click.Option) else "the images"
            raise UsageError(f"--paper runs the paper's own experiment; drop {what}")


def _check_limit(rows: Sequence[Row], limit: float) -> None:
    worst = max(rows, key=lambda row: row["max"])
    if worst["max"] > limit:
        raise MactError(
            f"{measuring.conversion_label(worst)} by {measuring.method_label(worst)} is off by "
            f"{worst['max']:.3g} at ({_color(worst['worst'])}), above --fail-above {limit:g}"
        )


def _show(rows: Sequence[Row], is_all_colors: bool) -> None:
    sources = {row["source"] for row in rows}
    # Whichever end varies names the rows.
    key, other = ("space", "source") if len(sources) == 1 else ("source", "space")
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[other], []).append({**row, "label": measuring.method_label(row)})
    columns = [
        Column(key, "to" if key == "space" else "from"),
        Column("label", "method"),
        *(Column(name, name, ".2e") for name in ("mean", "rms", "p99", "max")),
        Column("worst", "worst input", _color),
    ]
    extent = "all 16,777,216 colours" if is_all_colors else f"{rows[0]['pixels']:,} pixels"
    for name, group in groups.items():
        end = f"from {name}" if other == "source" else f"to {name}"
        show_table(columns, group, f"Error {end}, over {extent}, on the {kernel_name()} kernel")
        click.echo()
    show_text(_distances(rows))


def _distances(rows: Sequence[Row]) -> str:
    spaces: dict[str, dict[str, None]] = {}
    for row in rows:
        spaces.setdefault(row["metric"], {})[row["space"]] = None
    parts = [f"{METRICS[name].symbol} for {', '.join(used)}" for name, used in spaces.items()]
    return f"Distance from the float64 definition: {'; '.join(parts)}."


def _color(values: Array) -> str:
    return " ".join(f"{value:.4g}" if values.dtype.kind == "f" else str(value) for value in values)
