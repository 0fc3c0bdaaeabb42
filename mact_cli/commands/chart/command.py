"""`mact chart`: how well the chart in a photograph calibrates it."""

import math
import os
import shutil
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import click
import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.distance import euclidean
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.color.spaces.lab import LAB
from mact_cli.commands.shared import completion, groups
from mact_cli.commands.shared.chart_options import place_options
from mact_cli.commands.shared.figures import check_plot_path, save_figure
from mact_cli.commands.shared.messages import report_error, say_written
from mact_cli.commands.shared.options import (
    batch_options,
    conversion_options,
    reading_options,
)
from mact_cli.commands.shared.running import check_streams, run_and_tell
from mact_cli.commands.shared.tables import Column, data_options, show_csv, show_json, show_table
from mact_cli.device.charts import CHART_NAMES
from mact_cli.device.charts.fitting import ChartFit
from mact_cli.device.charts.reference import CHART_LAB
from mact_cli.errors import UsageError
from mact_cli.files.atomic import STANDARD_STREAM, is_folder, probe_output
from mact_cli.files.documents.table import is_cube_name, write_table
from mact_cli.lut.sources import TableSource
from mact_cli.notices import warn
from mact_cli.pipeline.charts import ChartChoice, ChartRow
from mact_cli.pipeline.inputs import input_name
from mact_cli.pipeline.job import Job
from mact_cli.pipeline.operations.chart import FindChart, chart_row
from mact_cli.pipeline.tasks import Task, check_outputs, input_paths, names_many, plan_tasks

_NOT_HERE = (
    *("method", "degree", "coefficients", "white", "reference_white", "angles", "undefined"),
    *("lut", "lut_size"),
)
# Nodes per axis. Photo editors expect the smaller.
_CUBE_SIZE, _TABLE_SIZE = 33, 65
# In ΔE76 from the fit, on any patch.
_COARSE_TABLE = 1.5
# What the table's columns take, besides the names.
_FIGURES_WIDTH = 43


@click.command(
    "chart",
    cls=groups.GroupedCommand,
    epilog="""\b
Examples:
  # In the checkout, which has a sample photograph:
  mact chart sample_images/leaves.jpg --plot fit.png
  mact chart sample_images/leaves.jpg -o camera.npz""",
)
@click.argument(
    "inputs", nargs=-1, required=True, metavar="PHOTO...", shell_complete=completion.files
)
@click.option(
    "--chart",
    default=CHART_NAMES[0],
    metavar="NAME|FILE",
    shell_complete=completion.names_or_files(CHART_NAMES),
    help=f"{', '.join(CHART_NAMES)} or a file of the chart's colours. Default: {CHART_NAMES[0]}.",
)
@click.option(
    "--plot",
    metavar="PATH",
    shell_complete=completion.files,
    help="Draw what was read, and each patch before and after. For many photographs, a folder.",
)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, readable=False),
    metavar="TABLE",
    help="Save the fit as a table: a .npz to Lab, or a .cube to sRGB for other programs.",
)
@place_options
@conversion_options(without=_NOT_HERE)
@batch_options
@reading_options
@data_options
def command(
    inputs: tuple[str, ...],
    chart: str,
    corners: str | None,
    chart_limit: float | None,
    plot: str | None,
    output: Path | None,
    recursive: bool,
    cluster: str | None,
    as_json: bool,
    as_csv: bool,
    **keywords: Any,
) -> None:
    """Find the colour chart in a photograph, and report how well it calibrates.

    The mean and the largest error are cross-validated: each patch is predicted from the others.
    To apply the calibration, give --chart to convert, stats or diff.
    """
    paths = input_paths(inputs)
    job = Job.parse(writes_colors=False, **keywords)
    choice = ChartChoice.parse(job.request, job.reading, chart, None, corners, chart_limit)
    tasks = plan_tasks(paths, job, recursive=recursive)
    check_streams(tasks[0], job, as_json, cluster)
    is_batch = names_many(paths, tasks)
    plots = _plot_paths(plot, tasks, paths, is_batch) if plot is not None else {}
    written = {f"the plot of {input_name(source)}": path for source, path in plots.items()}
    if output:
        _check_table_path(output, len(tasks))
        written["-o"] = output
    check_outputs([*tasks, *map(Task, choice.files)], job, written)

    rows = []
    operation = FindChart(choice, keeps_views=bool(plots))
    with closing(run_and_tell(tasks, job, operation, "Searching", cluster)) as reports:
        for report in reports:
            name, fit = input_name(report.input), report.tally.fit if report.tally else None
            rows.append(row := chart_row(name, fit, choice.limit, report.error))
            if fit and row["error"]:
                report_error(row["error"])
            if fit and report.tally and plots:
                from mact_cli.commands.chart.plot import draw_chart

                plots[report.input].parent.mkdir(parents=True, exist_ok=True)
                save_figure(draw_chart(row, report.tally.views), plots[report.input])
            if fit and output and not row["error"]:
                _save_table(fit, name, output)
    _show(rows, choice, as_json, as_csv)
    if any(row["error"] for row in rows):
        raise click.exceptions.Exit(1)


def _plot_paths(
    plot: str, tasks: Sequence[Task], given: Sequence[Path], is_batch: bool
) -> dict[Path, Path]:
    """In a folder, the plots get the same subfolders as the photographs."""
    path = Path(plot)
    names_folder = plot.endswith(("/", os.sep)) or is_folder(path)
    if not names_folder and (not is_batch or (path.suffix and len(tasks) == 1)):
        check_plot_path(path)
        probe_output(path)
        return {tasks[0].input: path}
    if not is_folder(path) and (os.path.lexists(path) or (path.suffix and not names_folder)):
        raise UsageError(
            f"--plot {plot} is one file, but each photograph gets a plot; name a folder"
        )
    check_plot_path(path / "any.png")
    plots = {}
    for source in (task.input for task in tasks):
        root = next((each for each in given if each in source.parents), source.parent)
        stem = "stdin" if source == STANDARD_STREAM else source.stem
        plots[source] = path / source.parent.relative_to(root) / f"{stem}.chart.png"
    return plots


def _check_table_path(output: Path, photographs: int) -> None:
    if photographs > 1:
        raise UsageError("-o saves the table of one photograph; name just one")
    if output.suffix.lower() not in (".npz", ".cube"):
        raise UsageError(f"{output}: a table is saved as .npz or .cube; end its name so")
    probe_output(output)


def _save_table(fit: ChartFit, name: str, output: Path) -> None:
    response, is_cube = fit.response, is_cube_name(output)
    assert response
    target = Representation() if is_cube else Representation(LAB)

    def calibrated(device: Floats) -> Floats:
        return transform(response(device), CHART_LAB, target)

    is_named = fit.origin.encoding.is_named and not fit.origin.profile
    title = f"{Path(name).name} by {fit.reference.name} to {target.name}"
    source = TableSource(title, calibrated, target, encoding=fit.origin.name if is_named else None)
    table = source.uniform_table(_CUBE_SIZE if is_cube else _TABLE_SIZE)
    write_table(output, table)
    say_written(output)
    patches = fit.readings.values[fit.is_used]
    looked_up = transform(table(patches), target, CHART_LAB)
    if (largest := np.max(euclidean(looked_up, response(patches)))) > _COARSE_TABLE:
        warn(
            f"{output}: the table strays from the fit by up to ΔE {largest:.1f} on the patches; "
            "--chart-from applies the fit itself"
        )


def _show(rows: Sequence[ChartRow], choice: ChartChoice, as_json: bool, as_csv: bool) -> None:
    if as_json:
        limit = choice.limit if math.isfinite(choice.limit) else None
        show_json({"metric": "de2000", "limit": limit, "rows": rows})
    elif as_csv:
        show_csv([_flat(row) for row in rows])
    elif len(rows) > 1 or rows[0]["centres"]:
        columns = [
            Column("input", "image"),
            Column("used", "patches", "d"),
            Column("before", "before", ".2f"),
            Column("mean", "after", ".2f"),
            Column("max", "largest", ".2f"),
            Column("verdict", "verdict"),
        ]
        names = _fitting_names([row["input"] for row in rows])
        shown = [
            {**row, "input": name, "verdict": _verdict(row)}
            for row, name in zip(rows, names, strict=True)
        ]
        show_table(columns, shown, f"Mean ΔE00 from {choice.reference.name}, cross-validated")


def _fitting_names(paths: list[str]) -> list[str]:
    """Without the folder that they share, if the table would otherwise fold them."""
    if max(map(len, paths)) + _FIGURES_WIDTH <= shutil.get_terminal_size().columns:
        return paths
    if len({Path(path).parent for path in paths}) > 1:
        return paths
    return [Path(path).name for path in paths]


def _verdict(row: ChartRow) -> str:
    return "no chart" if not row["centres"] else "refused" if row["error"] else "accepted"


def _flat(row: ChartRow) -> dict[str, Any]:
    centres = " ".join(f"{x},{y}" for x, y in row["centres"] or ())
    left_out = "; ".join(f"{name}: {fault}" for name, fault in (row["left_out"] or {}).items())
    error = row["error"] and " ".join(row["error"].splitlines())
    return {**row, "centres": centres, "left_out": left_out, "error": error}
