"""`mact diff`: the colour difference of two pictures, two folders, or a picture and a colour."""

import math
import os
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from mact_cli.arrays import Array
from mact_cli.color.distance import DIFFERENCES, Metric, difference_named
from mact_cli.color.encodings import SRGB
from mact_cli.color.typed import FORMS, TypedColor, parse_color
from mact_cli.commands.diff.report import Comparison, failures, show
from mact_cli.commands.shared import completion, groups
from mact_cli.commands.shared.figures import check_plot_path
from mact_cli.commands.shared.messages import report_error, say_written
from mact_cli.commands.shared.options import (
    batch_options,
    choice,
    conversion_options,
    format_option,
    reading_options,
)
from mact_cli.commands.shared.running import check_streams, run_and_tell, takes_stdout
from mact_cli.commands.shared.tables import data_options
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.resolve.precedence import resolve
from mact_cli.engine.resolve.request import Request
from mact_cli.engine.typed import as_pixel
from mact_cli.errors import UsageError
from mact_cli.files.atomic import check_output, is_folder, is_stream
from mact_cli.files.image.catalog import OUTPUT_FORMATS
from mact_cli.pipeline.inputs import input_name
from mact_cli.pipeline.job import Job
from mact_cli.pipeline.masks import with_masks
from mact_cli.pipeline.operations.diff import FIGURES, Diff
from mact_cli.pipeline.tasks import Destination, Task, check_outputs, input_paths, pair_up

_NOT_HERE = ("method", "degree", "coefficients", "angles", "undefined", "lut", "lut_size")
# About where a difference begins to show. Oklab's lightness runs to 1, not to 100.
_THRESHOLD, _OKLAB_THRESHOLD = 1.0, 0.01
_MAP_FORMATS = {
    name: each
    for name, each in OUTPUT_FORMATS.items()
    if not each.stores or "float32" in each.stores.dtypes
}


@click.command(
    "diff",
    cls=groups.GroupedCommand,
    epilog="""\b
Examples:
  mact sample wheel && mact convert wheel.png --to srgb -o wheel.jpg
  mact diff wheel.png wheel.jpg
  mact diff wheel.png wheel.jpg -o map.tif --plot diff.png
  mact diff wheel.png '#ff8800' --metric cmc --threshold 5
  mact diff wheel.png wheel.jpg --fail-above 2 --fail-on p95""",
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
    help=f"Count the pixels above this. Default: {_THRESHOLD:g}; for deok, {_OKLAB_THRESHOLD:g}.",
)
@click.option(
    "--mask",
    metavar="PATH",
    shell_complete=completion.files,
    help="Compare only where this image is above 0; or a folder of them, matched by name.",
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
@groups.OUTPUT.option(
    "-o",
    "--output",
    metavar="PATH",
    shell_complete=completion.files,
    help="Write the map of distances as floats; for folders, name a folder.",
)
@format_option(_MAP_FORMATS)
@groups.REPORT.option(
    "--plot",
    type=click.Path(path_type=Path, readable=False),
    metavar="FILE",
    help="Draw both pictures, the map and a histogram.",
)
@conversion_options(without=_NOT_HERE)
@batch_options
@reading_options
@data_options
def command(
    first: str,
    second: str,
    metric: str,
    kl: float | None,
    kc: float | None,
    kh: float | None,
    threshold: float | None,
    mask: str | None,
    fail_above: float | None,
    fail_on: str | None,
    output: str | None,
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
    and orientation. Alpha does not weigh in: a pixel that either side makes fully transparent is
    left out, and a warning counts those whose alpha differs.
    """
    chosen = difference_named(metric, kl, kc, kh)
    _check_limits(threshold, fail_above, fail_on)
    if threshold is None:
        threshold = _OKLAB_THRESHOLD if chosen.space == "oklab" else _THRESHOLD
    if _typed(first):
        raise UsageError(
            f"A must be a picture; put the colour {first} second, "
            "or compare two colours with mact color A --against B"
        )
    color = _typed(second)
    paths = [*input_paths([first]), *([] if color else input_paths([second]))]
    folders = [path for path in paths if is_folder(path)]
    destination = None if output is None else Destination.parse(output, folders or paths[:1])
    job = _job(chosen, destination, keywords)
    pairing = pair_up(paths[0], None if color else paths[1], job, destination, recursive)
    tasks = with_masks(pairing.tasks, mask, paths, recursive)
    check_streams(tasks[0], job, as_json, cluster)
    if as_csv and takes_stdout(tasks[0]):
        raise UsageError("--csv and the map cannot both go to stdout; name an output with -o")
    if plot:
        _check_plot(plot, tasks)
    check_outputs(tasks, job, {"--plot": plot} if plot else None)

    operation = Diff(chosen, threshold, _planned(color, job.request) if color else None, bool(plot))
    comparisons = []
    with closing(run_and_tell(tasks, job, operation, "Comparing", cluster)) as reports:
        for task, report in zip(tasks, reports, strict=True):
            other = second if color else input_name(task.others[0])
            comparisons.append(Comparison.of(report, other))
    if not takes_stdout(tasks[0]):
        show(operation, comparisons, pairing.unpaired, bool(folders), as_json, as_csv)
    written = [path for each in comparisons for path in each.outputs if not is_stream(path)]
    if written:
        say_written(f"{len(written):,} maps in {output}" if len(tasks) > 1 else written[0])
    if plot and report.tally and report.tally.worst:
        from mact_cli.commands.diff.plot import save_diff_plot

        save_diff_plot(operation, report, comparisons[0].row, plot)

    faults = []
    if fail_above is not None:
        faults = failures(chosen, comparisons, pairing.unpaired, fail_on or "max", fail_above)
    for fault in faults:
        report_error(fault)
    if faults or any(each.row["error"] for each in comparisons):
        raise click.exceptions.Exit(1)


def _check_limits(threshold: float | None, fail_above: float | None, fail_on: str | None) -> None:
    for option, value in (("--threshold", threshold), ("--fail-above", fail_above)):
        if value is not None and not 0 <= value < math.inf:
            raise UsageError(f"{option} takes a distance of 0 or more, not {value}")
    if fail_on and fail_above is None:
        raise UsageError("--fail-on says what --fail-above judges; give that too")


def _typed(text: str) -> TypedColor | None:
    """A file comes before the colour of the same name."""
    if os.path.lexists(text):
        return None
    color = parse_color(text)
    if color is None and text.startswith("#") and not Path(text).suffix:
        raise UsageError(f"{text} is neither a file nor a colour such as {FORMS}")
    return color


def _job(metric: Metric, destination: Destination | None, keywords: dict[str, Any]) -> Job:
    if keywords["format"] and destination is None:
        raise UsageError("--format is that of the map; name it with -o")
    file = destination.file if destination else None
    job = Job.parse(file, to=metric.space, own_label="diff", writes_colors=False, **keywords)
    if job.format not in _MAP_FORMATS.values():
        raise UsageError(
            f"the map is float, which {job.format.name} cannot hold; "
            "write a TIFF or npy, or draw it with --plot"
        )
    return job


def _planned(color: TypedColor, request: Request) -> tuple[Array, Conversion]:
    """The options that say how pictures are read do not reach a typed colour."""
    plain = Request(request.to, SRGB, white=request.white, reference_white=request.reference_white)
    pixel, own = as_pixel(color, plain)
    return pixel, replace(resolve(own), threads=1)


def _check_plot(plot: Path, tasks: list[Task]) -> None:
    if len(tasks) > 1:
        raise UsageError("--plot shows one pair; name two files, or write each pair's map with -o")
    check_plot_path(plot)
    check_output(plot)
