"""`mact convert`: images to float channels, and back."""

import os
import sys
import time
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import click

from mact_cli.color.registry import SPACES
from mact_cli.commands.shared import completion
from mact_cli.commands.shared.messages import note, report_error, say, warn
from mact_cli.commands.shared.options import choice, conversion_options
from mact_cli.commands.shared.progress import progress_bar
from mact_cli.commands.shared.tables import show_json
from mact_cli.engine.fits import coarseness_note
from mact_cli.engine.request import TARGETS
from mact_cli.errors import UsageError
from mact_cli.files.atomic import STANDARD_STREAM, check_output, is_stream
from mact_cli.files.image.picture import DEFAULT_MAX_PIXELS
from mact_cli.files.image.tiff.writer import COMPRESSIONS
from mact_cli.files.image.writing import SUFFIXES
from mact_cli.kernels.binding import fallback_note, kernel_name
from mact_cli.pipeline.job import DEPTHS, Job
from mact_cli.pipeline.runner import Report, Runner
from mact_cli.pipeline.tasks import Destination, Task, check_outputs, is_done, plan_tasks


@click.command(
    "convert",
    epilog="""\b
Examples:
  mact sample chart && mact sample wheel
  mact convert chart.png
  mact convert chart.lab.tif --to rgb -o back.png
  mact convert wheel.png --to hsi --angles degrees -o wheel.npy
  mact convert chart.png --from bt709 --degree 4,4 --coefficients paper
  mact convert chart.png wheel.png --to oklab -o converted/""",
)
@click.argument(
    "inputs", nargs=-1, required=True, metavar="INPUT...", shell_complete=completion.files
)
@click.option(
    "--to",
    metavar="NAME",
    shell_complete=completion.names(TARGETS),
    help=f"A space ({', '.join(SPACES)}); or back: rgb or an encoding's name. Default: lab.",
)
@click.option(
    "-o",
    "--output",
    metavar="PATH",
    shell_complete=completion.files,
    help="A file, a folder or - for stdout. Default: NAME.SPACE.tif beside the input.",
)
@conversion_options()
@click.option(
    "--format",
    metavar="NAME",
    shell_complete=completion.names(SUFFIXES),
    help=f"{', '.join(SUFFIXES)}. Default: from the output's name, else tiff.",
)
@click.option(
    "--depth",
    type=choice(DEPTHS),
    help="Of RGB output. Default: float; for PNG 8, or 16 from 16-bit input.",
)
@click.option(
    "--compress",
    type=choice([*COMPRESSIONS, "none"]),
    metavar="NAME",
    is_flag=False,
    flag_value="deflate",
    help=f"Compress a TIFF, without loss: {', '.join(COMPRESSIONS)}.",
)
@click.option("--split", is_flag=True, help="Write one file for each channel, as ImageJ needs.")
@click.option(
    "--preview",
    type=click.Path(path_type=Path, readable=False),
    metavar="FILE.png",
    help="Also plot the picture beside its channels.",
)
@click.option(
    "--raw", metavar="WxH", help="Read frames with no header: rgb24, or float32 of a space."
)
@click.option(
    "-r", "--recursive", is_flag=True, help="Descend into folders, and mirror them in -o."
)
@click.option("--skip-existing", is_flag=True, help="Leave outputs that exist, to resume a batch.")
@click.option(
    "--cluster", metavar="ADDRESS|local", help="Spread the files over a Dask scheduler's workers."
)
@click.option(
    "--max-pixels",
    type=float,
    metavar="N",
    help=f"Limit for images that must be decoded whole. Default: {DEFAULT_MAX_PIXELS // 10**6}e6.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object, a row for each file.")
@click.option("-q", "--quiet", is_flag=True, help="Show warnings and errors only.")
def command(
    inputs: tuple[str, ...],
    output: str | None,
    preview: Path | None,
    recursive: bool,
    skip_existing: bool,
    cluster: str | None,
    as_json: bool,
    quiet: bool,
    **keywords: Any,
) -> None:
    """Convert images to float channels, and back.

    An INPUT is an image, a folder of images, or - for stdin. Alpha comes out as a fourth channel.
    """
    started = time.perf_counter()
    if "" in inputs:
        raise UsageError("an input's name is empty; name a file or a folder")
    paths = [Path(text) for text in inputs]
    destination = Destination.parse(output, paths)
    if keywords["raw"] and destination.file == STANDARD_STREAM:
        # Any other format would have to wait for the end of an endless stream.
        keywords["format"] = keywords["format"] or "raw"
    job = Job.parse(destination.file, **keywords)
    tasks, passed_over = plan_tasks(paths, destination, job, recursive)
    _check_streams(tasks[0], job, as_json, cluster)
    if preview:
        _check_preview(preview, tasks, job)
    check_outputs(tasks, job, preview)

    # A wrong MACT_KERNEL is said once, and not for each file.
    kernel_name()

    tell = _ignore if quiet else note
    if passed_over:
        others = f" and {len(passed_over) - 1:,} more" if len(passed_over) > 1 else ""
        tell(f"left out {passed_over[0]}{others} as earlier output; name a file to convert it")
    for text in filter(None, (fallback_note(), coarseness_note(job.options))):
        tell(text)

    is_batch = len(tasks) > 1 or tasks[0].input not in paths
    counts: Counter[str] = Counter()
    rows = []
    with (
        progress_bar("Converting", quiet or is_stream(tasks[0].output)) as progress,
        closing(_reports(tasks, job, skip_existing, cluster, progress, tell)) as reports,
    ):
        for report in reports:
            counts[report.status] += 1
            _show_messages(report, tell)
            if as_json:
                rows.append(_row(report))

    if as_json:
        order = {str(task.input): index for index, task in enumerate(tasks)}
        show_json({"rows": sorted(rows, key=lambda row: order[row["input"]])})
    if not quiet and is_batch:
        tally = ", ".join(f"{count:,} {status}" for status, count in sorted(counts.items()))
        say(f"{tally} in {time.perf_counter() - started:.2f} s")
    elif not quiet and not counts["failed"] and not is_stream(tasks[0].output):
        say(_summary(report))
    if counts["failed"]:
        if output is None and len(paths) == 2 and not os.path.lexists(paths[1]):
            tell(f"if {paths[1]} was meant as the output, put -o before it")
        raise click.exceptions.Exit(1)
    if preview:
        from mact_cli.commands.convert.preview import save_preview

        save_preview(tasks[0].input, job.options, preview, job.max_pixels)


def _reports(
    tasks: Sequence[Task],
    job: Job,
    skip_existing: bool,
    cluster: str | None,
    progress: Callable[[float], None],
    tell: Callable[[str], None],
) -> Generator[Report, None, None]:
    remaining = []
    for task in tasks:
        if skip_existing and is_done(task, job):
            outputs = task.outputs(job, job.options.target.channel_names)
            yield Report(task.input, outputs, "skipped")
        else:
            remaining.append(task)
    if cluster is not None and remaining:
        from mact_cli.pipeline.cluster import run_on_cluster

        yield from run_on_cluster(remaining, job, cluster, progress, tell)
    elif len(remaining) > 1:
        from mact_cli.pipeline.batch import run_batch

        yield from run_batch(remaining, job, progress)
    elif remaining:
        yield Runner(job).attempt(remaining[0], progress)


def _check_streams(task: Task, job: Job, as_json: bool, cluster: str | None) -> None:
    is_stdout = task.output in (STANDARD_STREAM, Path("/dev/stdout"))
    if is_stdout and as_json:
        raise UsageError("--json and the image cannot both go to stdout; name an output with -o")
    if is_stdout and job.format != "csv" and sys.stdout.isatty():
        raise UsageError(
            f"{job.format} is binary, and stdout is a terminal; "
            "redirect it, name a file with -o, or use --format csv"
        )
    if task.input == STANDARD_STREAM and os.isatty(0):
        raise UsageError("stdin is a terminal; pipe an image in, or name a file")
    has_pipe = is_stream(task.input) or (is_stream(task.output) and str(task.output) != os.devnull)
    if cluster is not None and has_pipe:
        raise UsageError("--cluster works on files that all workers can see, not on pipes")


def _check_preview(preview: Path, tasks: Sequence[Task], job: Job) -> None:
    from mact_cli.commands.shared.figures import check_plot_path

    if len(tasks) > 1 or job.raw or is_stream(tasks[0].input):
        raise UsageError("--preview shows one image file, not a batch, a pipe or raw frames")
    check_plot_path(preview)
    check_output(preview)


def _show_messages(report: Report, tell: Callable[[str], None]) -> None:
    for text in report.notes:
        tell(text)
    for text in report.warnings:
        warn(text)
    if report.error:
        report_error(report.error)


def _summary(report: Report) -> str:
    outputs = ", ".join(map(str, report.outputs))
    if report.status == "skipped":
        return f"skipped {report.input}: {outputs} exists"
    pages = f", {report.pages:,} pages" if report.pages > 1 else ""
    return (
        f"wrote {outputs}: {report.width}x{report.height}{pages}, "
        f"{report.origin} to {report.target}, {report.seconds:.2f} s"
    )


def _row(report: Report) -> dict[str, Any]:
    row: dict[str, Any] = {
        "input": str(report.input),
        "output": str(report.outputs[0]) if report.outputs else None,
        "outputs": [str(output) for output in report.outputs],
        "status": report.status,
    }
    figures = {
        "width": report.width,
        "height": report.height,
        "pages": report.pages,
        "from": report.origin,
        "to": report.target,
        "clipped": report.clipped,
        "seconds": round(report.seconds, 6),
    }
    row |= figures if report.status == "converted" else dict.fromkeys(figures)
    return row | {"warnings": report.warnings, "error": report.error}


def _ignore(_: str) -> None:
    pass
