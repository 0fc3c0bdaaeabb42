"""`mact evaluate`: the error against the exact transform."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from mact_cli.color.distance import DIFFERENCES, METRICS, difference_named
from mact_cli.commands.evaluate.report import (
    color_text,
    show_errors,
    show_errors_by_image,
    show_paper,
)
from mact_cli.commands.shared import groups, measuring
from mact_cli.commands.shared.measuring import (
    conversion_label,
    method_label,
    show_data,
    split_defaults,
)
from mact_cli.commands.shared.messages import progress_bar
from mact_cli.commands.shared.options import choice
from mact_cli.commands.shared.tables import Column, Row, show_table, show_text
from mact_cli.errors import MactError, UsageError
from mact_cli.kernels.binding import kernel_name
from mact_cli.measure.differences import EVALUATED_PAIRS, evaluate_differences
from mact_cli.measure.evaluate import ALL_COLORS, Evaluate, evaluate
from mact_cli.measure.inputs import Inputs
from mact_cli.measure.variants import at_all_degrees, beside_default, read_requests
from mact_cli.notices import note

_GOES_WITH_PAPER = ("paper", "threads", "as_json", "as_csv")
_DIFFERENCE_COLUMNS = [
    Column("metric", "metric"),
    Column("kind", "colours"),
    Column("pairs", "pairs", ",d"),
    Column("on_jump", "on a jump", ",d"),
    Column("mean", "mean", ".2e"),
    Column("max", "max", ".2e"),
]


@click.command(
    "evaluate",
    cls=groups.GroupedCommand,
    epilog="""\b
Examples:
  mact evaluate --to lab --fail-above 0.001
  mact sample wheel
  mact evaluate wheel.png --to hsi --all-degrees --plot errors.png
  mact evaluate wheel.png --from oklab --to srgb --metric de2000
  mact evaluate --distances --metric de2000 --pairs 100000""",
)
@measuring.input_options
@click.option(
    "--metric",
    type=choice(METRICS),
    metavar="NAME",
    help=f"{', '.join(METRICS)}. Default: the space's own, else de76; "
    "for --distances, all of mact diff's.",
)
@groups.CHECK.option(
    "--fail-above", type=float, metavar="E", help="Exit with 1 if any error exceeds E."
)
@groups.REPORT.option("--per-image", is_flag=True, help="Give a row for each file.")
@groups.INSTEAD.option(
    "--paper", is_flag=True, help="Measure the paper's tables beside its own figures."
)
@measuring.distance_options("error")
@measuring.output_options("Draw the errors and where they lie, or compare --all-degrees.")
def command(
    paths: tuple[Path, ...],
    targets: tuple[str, ...],
    all_degrees: bool,
    recursive: bool,
    max_pixels: float | None,
    metric: str | None,
    fail_above: float | None,
    per_image: bool,
    paper: bool,
    distances: bool,
    pairs: int | None,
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
        measuring.refuse_all_but(_GOES_WITH_PAPER, "--paper runs the paper's own experiment")
    measuring.check_distance_options(distances, pairs, "fail_above")
    if fail_above is not None and not 0 <= fail_above < math.inf:
        raise UsageError(f"--fail-above takes an error of 0 or more, not {fail_above}")
    if per_image and not paths:
        raise UsageError("--per-image gives a row for each file; name images or a folder")
    requests = read_requests(targets, **keywords)
    job = measuring.job_for(requests[0], max_pixels, keywords)
    inputs = Inputs(paths, ALL_COLORS, job, recursive)
    measuring.check_outputs(inputs, plot, as_json, as_csv)
    if paper:
        show_paper(inputs, as_json, as_csv)
        return
    if distances:
        _show_difference_errors(metric, pairs, fail_above, inputs, as_json, as_csv)
        return
    if len(paths) == len(inputs.tasks) == 2 and not per_image:
        note(
            "this measures mact's own error on the pixels of both images; for the difference "
            f"between them, run mact diff {paths[0]} {paths[1]}"
        )

    variants = at_all_degrees if all_degrees else beside_default
    requests = [variant for each in requests for variant in variants(each)]
    operation = Evaluate(requests, METRICS.get(metric or ""), bool(plot) and not all_degrees)
    files: list[list[dict[str, Any]]] = []
    with progress_bar("Evaluating") as progress:
        results = evaluate(operation, inputs, progress, files if per_image else None)
    totals = [result.row() for result in results]
    has_degree = bool(keywords["degree"])
    asked_totals, _ = split_defaults(totals, has_degree)
    rows = [row for file in files for row in file] if per_image else totals
    asked, defaults = split_defaults(rows, has_degree)
    result: dict[str, Any] = {"kernel": kernel_name(), "default_rows": defaults}
    if per_image:
        result["totals"] = asked_totals
    if not measuring.show_data(result, asked, inputs, as_json, as_csv):
        show_errors_by_image(files)
        show_errors(totals, is_all_colors=not paths)
    if plot:
        from mact_cli.commands.evaluate.plot import save_degree_plot, save_error_plot

        (save_degree_plot if all_degrees else save_error_plot)(results, plot)
    if fail_above is not None:
        _check_limit(asked_totals, fail_above)


def _check_limit(rows: Sequence[Row], limit: float) -> None:
    worst = max(rows, key=lambda row: row["max"])
    if worst["max"] > limit:
        raise MactError(
            f"{conversion_label(worst)} ({method_label(worst)}) is off by "
            f"{worst['max']:.3g} at ({color_text(worst['worst'])}), above --fail-above {limit:g}"
        )


def _show_difference_errors(
    metric: str | None,
    pairs: int | None,
    fail_above: float | None,
    inputs: Inputs,
    as_json: bool,
    as_csv: bool,
) -> None:
    metrics = [difference_named(name) for name in ([metric] if metric else DIFFERENCES)]
    with progress_bar("Evaluating") as progress:
        rows = evaluate_differences(metrics, pairs or EVALUATED_PAIRS, inputs.job.threads, progress)
    if not show_data({"kernel": kernel_name()}, rows, inputs, as_json, as_csv):
        show_table(
            _DIFFERENCE_COLUMNS, rows, f"Error of the distances, on the {kernel_name()} kernel"
        )
        show_text(
            "Against the float64 formulas, on seeded CIELAB pairs. Those that lie on a jump of the "
            "formula itself, as opposite hues do in de2000, are counted and left out."
        )
    worst = max(rows, key=lambda row: row["max"])
    if fail_above is not None and worst["max"] > fail_above:
        pair = " ".join(f"{value:.6g}" for value in worst["worst"])
        raise MactError(
            f"{worst['metric']} is off by {worst['max']:.3g} at ({pair}), "
            f"above --fail-above {fail_above:g}"
        )
