"""`mact stats`: the colour of regions, as a table."""

import math
from collections.abc import Sequence
from contextlib import closing
from typing import Any

import click

from mact_cli.color.registry import SPACES
from mact_cli.commands.shared import completion, groups
from mact_cli.commands.shared.chart_options import chart_options
from mact_cli.commands.shared.options import batch_options, conversion_options, reading_options
from mact_cli.commands.shared.running import check_streams, run_and_tell
from mact_cli.commands.shared.tables import (
    Column,
    Row,
    data_options,
    show_csv,
    show_json,
    show_table,
)
from mact_cli.engine.resolve.request import TARGETS
from mact_cli.pipeline.inputs import input_name
from mact_cli.pipeline.job import Job
from mact_cli.pipeline.masks import with_masks
from mact_cli.pipeline.operations.stats import Stats, channels_of
from mact_cli.pipeline.regions import DEFAULT_PATCH_SHARE, Regions
from mact_cli.pipeline.tasks import input_paths, names_many, plan_tasks

_NOT_HERE = ("degree", "coefficients", "undefined", "lut_size")


@click.command(
    "stats",
    cls=groups.GroupedCommand,
    epilog="""\b
Examples:
  mact sample chart && mact sample wheel
  mact stats chart.png wheel.png
  mact stats wheel.png --to lch --region 200,110,40,40 --region 20,110,40,40
  mact stats chart.png --grid 6x4 --to srgb --csv""",
)
@click.argument(
    "inputs", nargs=-1, required=True, metavar="INPUT...", shell_complete=completion.files
)
@click.option(
    "--to",
    metavar="NAME|FILE",
    shell_complete=completion.names_or_files(TARGETS),
    help=f"A space ({', '.join(SPACES)}), rgb, an encoding or an ICC file. Default: lab.",
)
@click.option(
    "--region",
    "boxes",
    multiple=True,
    metavar="X,Y,W,H",
    help="A box, in pixels from the top left. Repeat it for more rows.",
)
@click.option(
    "--mask",
    metavar="PATH",
    shell_complete=completion.files,
    help="An image of labels: each value above 0 gets a row. Or a folder of them, matched by name.",
)
@click.option(
    "--grid", metavar="COLSxROWS", help="Read the patch centres of a chart that fills the region."
)
@click.option(
    "--patch",
    type=float,
    metavar="SHARE",
    help=f"How much of a cell's width and height --grid reads. Default: {DEFAULT_PATCH_SHARE}.",
)
@conversion_options(without=_NOT_HERE)
@chart_options
@batch_options
@reading_options
@data_options
def command(
    inputs: tuple[str, ...],
    boxes: tuple[str, ...],
    mask: str | None,
    grid: str | None,
    patch: float | None,
    recursive: bool,
    cluster: str | None,
    as_json: bool,
    as_csv: bool,
    **keywords: Any,
) -> None:
    """Measure the colour of pictures, or of their regions.

    An INPUT is an image, a folder of images, or - for stdin. The table shows the mean and the
    standard deviation of each channel; --csv and --json add the median, minimum and maximum.
    Transparent and invalid pixels are left out, and angles get circular statistics.
    """
    operation = Stats(Regions.parse(boxes, grid, patch))
    paths = input_paths(inputs)
    job = Job.parse(writes_colors=False, **keywords)
    tasks = with_masks(plan_tasks(paths, job, recursive=recursive), mask, paths, recursive)
    check_streams(tasks[0], job, as_json, cluster)

    rows: list[Row] = []
    failed = []
    with closing(run_and_tell(tasks, job, operation, "Measuring", cluster)) as reports:
        for report in reports:
            name = input_name(report.input)
            if report.tally:
                rows += [{"input": name, **row} for row in report.tally.rows]
            else:
                failed.append({"input": name, "error": report.error})
    target = job.expected.target
    is_batch = names_many(paths, tasks)
    if as_json and (rows or is_batch):
        setting = {"space": job.label, "white": target.white_in_use, "angles": target.angle_unit}
        show_json({**setting, "failed": failed, "rows": rows})
    elif rows and as_csv:
        show_csv(rows)
    elif rows:
        _show(rows, job, is_batch)
    if failed:
        raise click.exceptions.Exit(1)


def _show(rows: Sequence[Row], job: Job, is_batch: bool) -> None:
    target = job.expected.target
    columns = [Column("input", "image")] if is_batch else []
    if not is_batch or any(row["region"] != "all" for row in rows):
        columns.append(Column("region", "region"))
    columns.append(Column("pixels", "pixels", ",d"))
    for channel in channels_of(target):
        top = target.full_turn if channel.is_angular else channel.high
        spec = "z.2f" if top > 10 else "z.3f"
        columns.append(Column(f"{channel.name}_mean", channel.name, spec))
        columns.append(Column(f"{channel.name}_std", "±", spec))
    columns.append(Column("swatch", "swatch", is_swatch=True))

    details = [target.space.title if target.space else job.label]
    if white := str(target.white_in_use or ""):
        details.append(white.upper())
    if target.angle_unit:
        details.append(target.angle_unit)
    title = f"Mean ± standard deviation in {', '.join(details)}"
    shown = [{key: _known(value) for key, value in row.items()} for row in rows]
    show_table(columns, shown, title)


def _known(value: Any) -> Any:
    return None if isinstance(value, float) and math.isnan(value) else value
