"""`mact stats`: the colour of regions, as a table."""

import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from mact_cli.color.registry import SPACES
from mact_cli.commands.shared import completion, groups
from mact_cli.commands.shared.chart_options import chart_options
from mact_cli.commands.shared.figures import check_plot_path
from mact_cli.commands.shared.live import LiveRows
from mact_cli.commands.shared.messages import say_written
from mact_cli.commands.shared.options import (
    batch_options,
    conversion_options,
    frame_options,
    per_page_option,
    reading_options,
)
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
from mact_cli.errors import UsageError
from mact_cli.files.atomic import check_output, is_stream
from mact_cli.files.image.catalog import output_format
from mact_cli.pipeline.inputs import input_name
from mact_cli.pipeline.job import Job
from mact_cli.pipeline.masks import with_masks
from mact_cli.pipeline.operations.stats import Stats, channels_of
from mact_cli.pipeline.regions import DEFAULT_PATCH_SHARE, Regions
from mact_cli.pipeline.tasks import (
    Destination,
    Task,
    check_outputs,
    input_paths,
    names_many,
    plan_tasks,
)

_NOT_HERE = ("degree", "coefficients", "undefined", "lut_size")


@click.command(
    "stats",
    cls=groups.GroupedCommand,
    epilog="""\b
Examples:
  mact sample chart && mact sample wheel
  mact stats chart.png wheel.png
  mact stats wheel.png --to lch --region 200,110,40,40 --region 20,110,40,40
  mact stats chart.png --grid 6x4 --to srgb --csv
  mact stats chart.png --where 'a < -20' --objects 200 --save-mask green.png
  mact stats wheel.png --palette 5""",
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
@groups.SELECT.option(
    "--region",
    "boxes",
    multiple=True,
    metavar="X,Y,W,H",
    help="A box, in pixels from the top left. Repeat it for more rows.",
)
@groups.SELECT.option(
    "--mask",
    metavar="PATH",
    shell_complete=completion.files,
    help="An image of labels: each value above 0 gets a row. Or a folder of them, matched by name.",
)
@groups.SELECT.option(
    "--grid", metavar="COLSxROWS", help="Read the patch centres of a chart that fills the region."
)
@groups.SELECT.option(
    "--patch",
    type=float,
    metavar="SHARE",
    help=f"How much of a cell's width and height --grid reads. Default: {DEFAULT_PATCH_SHARE}.",
)
@groups.SELECT.option(
    "--where",
    metavar="CONDITION",
    help="Only the pixels that meet it: 'a < -5', '20 < hsv.H < 90 and L > 30' or "
    "'de(#4a6a45) < 10'. Rows gain their share.",
)
@groups.SELECT.option(
    "--objects", type=int, metavar="N", help="A row for each connected piece of N pixels or more."
)
@groups.SELECT.option(
    "--palette", type=int, metavar="N", help="A row for each of the N dominant colours."
)
@groups.REPORT.option(
    "--save-mask",
    metavar="PATH",
    shell_complete=completion.files,
    help="Write what was measured, as labels for --mask; for many inputs, name a folder.",
)
@groups.REPORT.option(
    "--plot",
    type=click.Path(path_type=Path, readable=False),
    metavar="FILE",
    help="Draw the picture with what was measured outlined, and the swatches.",
)
@per_page_option
@frame_options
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
    where: str | None,
    objects: int | None,
    palette: int | None,
    save_mask: str | None,
    plot: Path | None,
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
    regions = Regions.parse(boxes, grid, patch)
    paths = input_paths(inputs)
    job = Job.parse(writes_colors=False, **keywords)
    operation = Stats.parse(job, regions, where, objects, palette)
    operation = replace(operation, saves_mask=save_mask is not None, keeps_sketch=bool(plot))
    space, destination = job.label, None
    if save_mask is not None:
        destination = Destination.parse(save_mask, paths)
        job = _saving_masks(job, destination)
    tasks = with_masks(plan_tasks(paths, job, destination, recursive), mask, paths, recursive)
    check_streams(tasks[0], job, as_json, cluster)
    if plot:
        _check_plot(plot, tasks, job)
    if plot or destination:
        check_outputs(tasks, job, {"--plot": plot} if plot else None)

    rows: list[Row] = []
    heading: list[str] = []
    failed, written = [], []
    is_batch = names_many(paths, tasks)
    live = LiveRows(lambda first: _layout(first, job, space, is_batch), as_json, as_csv)

    def show_page(task: Task, found: list[dict[str, Any]]) -> None:
        named = [{"input": input_name(task.input), **row} for row in found]
        live.show(named if as_json or as_csv else list(map(_with_gaps, named)))

    is_sole_output = job.per_page and destination is None
    running = run_and_tell(
        tasks,
        job,
        operation,
        "Measuring",
        cluster,
        ends_with_reader=is_sole_output,
        on_rows=show_page,
    )
    with closing(running) as reports:
        for report in reports:
            name = input_name(report.input)
            written += report.outputs
            if not report.tally:
                failed.append({"input": name, "error": report.error})
                continue
            heading = ["input", *report.tally.keys]
            if not job.per_page:
                rows += [{"input": name, **row} for row in report.tally.rows]
    target = job.expected.target
    setting = {"space": space, "white": target.white_in_use, "angles": target.angle_unit}
    if job.per_page:
        if heading and "page" not in heading:
            heading.append("page")
        live.close({**setting, "failed": failed}, heading)
    elif as_json and (not failed or is_batch):
        show_json({**setting, "failed": failed, "rows": rows})
    elif heading and as_csv:
        show_csv(rows, heading)
    elif rows:
        columns, title = _layout(rows, job, space, is_batch)
        show_table(columns, list(map(_with_gaps, rows)), title)
    if written:
        say_written(f"{len(written):,} masks in {save_mask}" if is_batch else written[0])
    if plot and report.tally:
        from mact_cli.commands.stats.plot import save_stats_plot

        title = f"{name}, where {where}" if where else name
        save_stats_plot(report, title, plot, is_palette=bool(palette))
    if failed:
        raise click.exceptions.Exit(1)


def _saving_masks(job: Job, destination: Destination) -> Job:
    if destination.file and is_stream(destination.file):
        raise UsageError("--save-mask writes a file, since the rows go to stdout; name one")
    format = output_format(destination.file)
    if format.is_lossy or not format.reader:
        raise UsageError(f"labels do not survive in {format.name}; save the mask as PNG or TIFF")
    compression = "deflate" if "deflate" in format.compressions else None
    return replace(job, format=format, compression=compression, own_label="mask")


def _check_plot(plot: Path, tasks: Sequence[Task], job: Job) -> None:
    if job.per_page or job.raw:
        raise UsageError("--plot shows one picture, so it does not go with --per-page or --raw")
    if len(tasks) > 1:
        raise UsageError("--plot shows one picture; name one, or write each mask with --save-mask")
    check_plot_path(plot)
    check_output(plot)


def _layout(rows: Sequence[Row], job: Job, space: str, is_batch: bool) -> tuple[list[Column], str]:
    """The table's columns and its title."""
    target = job.expected.target
    columns = [Column("input", "image")] if is_batch else []
    if job.per_page:
        columns.append(Column("page", "page", "d"))
    if not columns or any(row["region"] != "all" for row in rows):
        columns.append(Column("region", "region"))
    columns.append(Column("pixels", "pixels", ",d"))
    if "share" in rows[0]:
        columns.append(Column("share", "share", ".1%"))
    for channel in channels_of(target):
        top = target.full_turn if channel.is_angular else channel.high
        spec = "z.2f" if top > 10 else "z.3f"
        columns.append(Column(f"{channel.name}_mean", channel.name, spec))
        columns.append(Column(f"{channel.name}_std", "±", spec))
    columns.append(Column("swatch", "swatch", is_swatch=True))

    details = [target.space.title if target.space else space]
    if white := str(target.white_in_use or ""):
        details.append(white.upper())
    if target.angle_unit:
        details.append(target.angle_unit)
    errors = [row["chart_error"] for row in rows if row.get("chart_error") is not None]
    if errors:
        details.append(f"chart error {'up to ' * is_batch}ΔE00 {max(errors):.1f}")
    return columns, f"Mean ± standard deviation in {', '.join(details)}"


def _with_gaps(row: Row) -> Row:
    return {key: _known(value) for key, value in row.items()}


def _known(value: Any) -> Any:
    return None if isinstance(value, float) and math.isnan(value) else value
