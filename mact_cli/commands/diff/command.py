"""`mact diff`: the colour difference of two pictures, two folders, or a picture and a colour."""

from contextlib import closing
from pathlib import Path
from typing import Any

import click

from mact_cli.color.distance import DIFFERENCES
from mact_cli.commands.diff.report import Printer
from mact_cli.commands.shared import completion, groups
from mact_cli.commands.shared.chart_options import chart_options
from mact_cli.commands.shared.figures import check_plot_path
from mact_cli.commands.shared.messages import report_error, say_written
from mact_cli.commands.shared.options import (
    batch_options,
    choice,
    conversion_options,
    format_option,
    frame_options,
    per_page_option,
    reading_options,
)
from mact_cli.commands.shared.running import check_streams, run_and_tell, takes_stdout
from mact_cli.commands.shared.tables import data_options
from mact_cli.errors import UsageError
from mact_cli.files.atomic import check_output, is_stream
from mact_cli.pipeline.comparing.comparison import MAP_FORMATS, Comparison, map_destination, sides
from mact_cli.pipeline.comparing.tally import FIGURES
from mact_cli.pipeline.operations.diff import JUST_VISIBLE, JUST_VISIBLE_IN_OKLAB
from mact_cli.pipeline.tasks import Task

_NOT_HERE = ("method", "degree", "coefficients", "angles", "undefined", "lut", "lut_size")


@click.command(
    "diff",
    cls=groups.GroupedCommand,
    epilog="""\b
Examples:
  mact sample wheel && mact convert wheel.png --to srgb -o wheel.jpg
  mact diff wheel.png wheel.jpg
  mact diff wheel.png wheel.jpg -o map.tif --plot diff.png
  mact diff wheel.png '#ff8800' --metric cmc --threshold 5
  mact diff wheel.png wheel.jpg --fail-above 2 --fail-on p95
  mact diff wheel.png wheel.jpg --fail-above 9 --allow 1% --highlight h.png""",
)
@click.argument("first", metavar="A", shell_complete=completion.files)
@click.argument("second", metavar="B", shell_complete=completion.files)
@click.option(
    "--metric",
    type=choice(DIFFERENCES),
    default="de2000",
    metavar="NAME",
    help=f"{', '.join(DIFFERENCES)}. For de94 and cmc, A is the reference. Default: de2000.",
)
@groups.COLOR.option(
    "--kl",
    type=float,
    metavar="K",
    help="Divides the lightness term: kL, or CMC's l. Default: 1; for cmc, 2.",
)
@groups.COLOR.option(
    "--kc", type=float, metavar="K", help="Divides the chroma term: kC, or CMC's c. Default: 1."
)
@groups.COLOR.option("--kh", type=float, metavar="K", help="Divides the hue term: kH. Default: 1.")
@click.option(
    "--threshold",
    type=float,
    metavar="ΔE",
    help="Count and highlight the pixels above this. "
    f"Default: {JUST_VISIBLE:g}; for deok, {JUST_VISIBLE_IN_OKLAB:g}.",
)
@click.option(
    "--mask",
    metavar="PATH",
    shell_complete=completion.files,
    help="Compare only where this image is above 0; or a folder of them, matched by name.",
)
@click.option(
    "--ignore", multiple=True, metavar="X,Y,W,H", help="Leave this box out. Repeat it for more."
)
@click.option(
    "--where", metavar="CONDITION", help="Compare only where A meets this, such as 'L > 20'."
)
@groups.COLOR.option(
    "--background",
    metavar="COLOR",
    help="Lay transparent pictures over this colour. Default: the worse of white and black.",
)
@groups.CHECK.option(
    "--fail-above", type=float, metavar="ΔE", help="Exit with 1 if this is exceeded."
)
@groups.CHECK.option(
    "--fail-on",
    type=choice(FIGURES),
    metavar="NAME",
    help=f"What --fail-above judges: {', '.join(FIGURES)}. Default: max.",
)
@groups.CHECK.option(
    "--allow", metavar="N|P%", help="So many pixels of a page may exceed --fail-above."
)
@groups.OUTPUT.option(
    "--highlight",
    metavar="PATH",
    shell_complete=completion.files,
    help="Draw where they differ, as a full-size PNG; for folders, name a folder.",
)
@groups.OUTPUT.option(
    "-o",
    "--output",
    metavar="PATH",
    shell_complete=completion.files,
    help="Write the map of distances as floats; for folders, name a folder.",
)
@format_option(MAP_FORMATS)
@groups.REPORT.option(
    "--plot",
    type=click.Path(path_type=Path, readable=False),
    metavar="FILE",
    help="Draw both pictures, the map and a histogram.",
)
@chart_options
@per_page_option
@frame_options
@conversion_options(without=_NOT_HERE)
@batch_options
@reading_options
@data_options
def command(
    first: str,
    second: str,
    mask: str | None,
    ignore: tuple[str, ...],
    output: str | None,
    highlight: str | None,
    plot: Path | None,
    recursive: bool,
    cluster: str | None,
    as_json: bool,
    as_csv: bool,
    **keywords: Any,
) -> None:
    """Measure the colour difference of two pictures, pixel by pixel.

    A and B are images, - for stdin, or folders whose images are paired by name. B may be a colour,
    such as '#ff8800', 255,136,0 or lab:50,20,-30. Each picture is read with its own profile, depth
    and orientation. A check judges each page or frame, and fails if anything was not compared.
    """
    paths, color = sides(first, second)
    destination = map_destination(output, paths)
    comparison = Comparison.parse(
        color,
        destination,
        has_mask=mask is not None,
        has_highlight=highlight is not None,
        has_plot=plot is not None,
        ignore=list(ignore) or None,
        **keywords,
    )
    comparison.pair(paths, destination, mask, highlight, recursive, plot)
    tasks, job, operation = comparison.tasks, comparison.job, comparison.operation
    check_streams(tasks[0], job, as_json, cluster)
    if (as_csv or job.per_page) and takes_stdout(tasks[0]):
        option = "--csv" if as_csv else "--per-page"
        raise UsageError(f"{option} and the map cannot both go to stdout; name an output with -o")
    if plot:
        _check_plot(plot, tasks)

    printer = Printer(comparison, as_json, as_csv)
    has_files = (output and not takes_stdout(tasks[0])) or highlight or plot
    running = run_and_tell(
        tasks,
        job,
        operation,
        "Comparing",
        cluster,
        ends_with_reader=not (operation.check or has_files),
        on_rows=printer.take_page,
    )
    with closing(running) as reports:
        for task, report in zip(tasks, reports, strict=True):
            printer.take_pair(task, report, comparison.conclude(task, report))
    if not takes_stdout(tasks[0]):
        printer.close()
    for key, noun, name in (("output", "map", output), ("highlight", "highlight", highlight)):
        files = [row[key] for row in printer.rows if row.get(key) and not is_stream(Path(row[key]))]
        if files:
            say_written(f"{len(files):,} {noun}s in {name}" if len(files) > 1 else files[0])
    if plot and report.tally and report.tally.worst and not report.tally.error:
        from mact_cli.commands.diff.plot import save_diff_plot

        save_diff_plot(operation, report, printer.rows[0], plot)

    for fault in printer.faults:
        report_error(fault)
    if printer.has_failed:
        raise click.exceptions.Exit(1)


def _check_plot(plot: Path, tasks: list[Task]) -> None:
    if len(tasks) > 1:
        raise UsageError("--plot shows one pair; name two files, or write each pair's map with -o")
    check_plot_path(plot)
    check_output(plot)
