"""`mact lut build`: design a table, measure it and save it."""

import math
from pathlib import Path
from typing import Any

import click

from mact_cli.commands.lut.report import draw_table, show_report
from mact_cli.commands.lut.source import SourceChoice, source_options
from mact_cli.commands.shared import groups
from mact_cli.commands.shared.figures import check_plot_path, save_figure
from mact_cli.commands.shared.messages import progress_bar, say_written
from mact_cli.commands.shared.options import choice
from mact_cli.commands.shared.tables import json_option
from mact_cli.errors import UsageError
from mact_cli.files.atomic import STANDARD_STREAM, probe_output, refuse_overwriting
from mact_cli.files.documents.table import is_cube_name, write_table
from mact_cli.lut.angles import angular_channels
from mact_cli.lut.build import GRIDS, Builder
from mact_cli.lut.uniform import MAX_SIZE

_DEFAULT_POINTS = {"uniform": 33**3, "minimax": 1000, "mse": 1000}


@click.command(
    "build",
    cls=groups.GroupedCommand,
    epilog="""\b
Examples:
  mact lut build --to lab --grid minimax --points 1000 -o lab.npz
  mact lut build --to display-p3 --size 17 -o srgb-to-p3.cube
  # In the checkout, which has a sample of measurements:
  mact lut build --measurements sample_images/printer.ti3 \\
    --grid uniform --max-error 1 -o printer.npz --plot printer.png""",
)
@source_options
@click.option(
    "--grid",
    type=choice(GRIDS),
    metavar="NAME",
    help="uniform has even nodes; minimax places them for the least largest error, and mse for "
    "the least mean squared error. Default: minimax; uniform for a .cube or a space with angles.",
)
@click.option("--per-channel", is_flag=True, help="Design a grid for each output channel.")
@click.option(
    "--size", type=click.IntRange(2, MAX_SIZE), metavar="N", help="N³ points: N nodes per axis."
)
@click.option(
    "--points", type=int, metavar="N", help="At most N points. Default: 1000, or 33³ if uniform."
)
@click.option(
    "--max-error", type=float, metavar="E", help="As few points as keep the largest error within E."
)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    required=True,
    metavar="FILE",
    help="A .npz file, or a .cube for other programs.",
)
@groups.REPORT.option(
    "--plot",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Draw the nodes and the error surface.",
)
@json_option
def command(
    grid: str | None,
    per_channel: bool,
    size: int | None,
    points: int | None,
    max_error: float | None,
    output: Path,
    plot: Path | None,
    as_json: bool,
    **keywords: Any,
) -> None:
    """Design a lookup table for a colour space or a measured device.

    Its error is measured on more inputs than the design used, and on other ones.
    """
    chosen = SourceChoice.parse(**keywords)
    if sum(value is not None for value in (size, points, max_error)) > 1:
        raise UsageError("give only one of --size, --points and --max-error")
    if max_error is not None and not 0 < max_error < math.inf:
        raise UsageError(f"--max-error must be a number above 0, not {max_error:g}")
    _check_outputs(output, plot, chosen.files)
    is_cube = is_cube_name(output)
    if is_cube and grid not in (None, "uniform"):
        raise UsageError(f"{output}: a .cube is always uniform; use --grid uniform, or -o NAME.npz")

    source, model = chosen.load()
    has_angles = bool(angular_channels(source.output))
    if is_cube and has_angles:
        raise UsageError(
            f"{output}: other programs would not interpolate the angles of {source.output.name} "
            "on the circle; use -o NAME.npz"
        )
    grid = grid or ("uniform" if is_cube or has_angles else "minimax")
    builder = Builder(source, grid, per_channel)
    with progress_bar(f"Designing a {grid} grid") as report:
        if max_error is not None:
            built = builder.within(max_error, report)
        elif points is not None:
            built = builder.with_points(points)
        else:
            built = builder.with_points(size**3 if size else _DEFAULT_POINTS[grid])
    write_table(output, built.table)
    say_written(output)
    if plot:
        save_figure(draw_table(source, built, grid), plot)

    design = {"grid": grid, "per_channel": per_channel, "points": built.table.points}
    show_report(output, source, model, built, design, as_json)


def _check_outputs(output: Path, plot: Path | None, inputs: list[Path]) -> None:
    if output == STANDARD_STREAM:
        raise UsageError("stdout carries the report; give -o a file's name")
    if output.suffix.lower() not in (".npz", ".cube", ""):
        raise UsageError(f"{output}: a table is saved as .npz or .cube; end its name so")
    if plot:
        check_plot_path(plot)
    for path in filter(None, (output, plot)):
        probe_output(path)
        refuse_overwriting(path, inputs)
