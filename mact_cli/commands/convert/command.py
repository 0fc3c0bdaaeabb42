"""`mact convert`: images to float channels, and back."""

import os
import time
from collections import Counter
from collections.abc import Generator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import click

from mact_cli.color.registry import SPACES
from mact_cli.color.rendering import INTENTS
from mact_cli.commands.shared import completion, groups
from mact_cli.commands.shared.chart_options import chart_options
from mact_cli.commands.shared.messages import messenger, say
from mact_cli.commands.shared.options import (
    batch_options,
    choice,
    conversion_options,
    finishing_options,
    format_option,
    frame_options,
    reading_options,
)
from mact_cli.commands.shared.running import check_streams, run_and_tell
from mact_cli.commands.shared.tables import show_json
from mact_cli.engine.resolve.request import TARGETS
from mact_cli.errors import UsageError
from mact_cli.files.atomic import STANDARD_STREAM, check_output, is_stream
from mact_cli.files.image.catalog import COMPRESSIONS, RAW
from mact_cli.files.image.pix_fmts import PIX_FMTS, plain_pix_fmt
from mact_cli.notices import as_json as notices_as_json
from mact_cli.notices import note
from mact_cli.pipeline.job import DEPTHS, Job
from mact_cli.pipeline.operations.convert import Convert, ConvertTally
from mact_cli.pipeline.runner import Report
from mact_cli.pipeline.tasks import (
    Destination,
    Task,
    check_outputs,
    input_paths,
    is_done,
    names_many,
    plan_tasks,
)


@click.command(
    "convert",
    cls=groups.GroupedCommand,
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
    metavar="NAME|FILE",
    shell_complete=completion.names_or_files(TARGETS),
    help=f"A space ({', '.join(SPACES)}); or back: rgb, an encoding's name or an ICC file. "
    "Default: lab.",
)
@click.option(
    "-o",
    "--output",
    metavar="PATH",
    shell_complete=completion.files,
    help="A file, a folder or - for stdout. Default: NAME.SPACE.tif beside the input.",
)
@conversion_options()
@groups.COLOR.option(
    "--intent",
    type=choice(INTENTS),
    metavar="NAME",
    help=f"Of ICC profiles on either side: {', '.join(INTENTS)}. Default: relative.",
)
@groups.COLOR.option(
    "--bpc", is_flag=True, help="Black point compensation: keep detail in the shadows."
)
@groups.COLOR.option(
    "--background",
    metavar="COLOR",
    help="Lay transparent pictures over this colour, such as white. Default: keep their alpha.",
)
@format_option()
@groups.OUTPUT.option(
    "--depth",
    type=choice(DEPTHS),
    help="Of RGB or Lab; LUV, HSV and HSL can be 8. "
    "Default: float; for JPEG 8; for PNG and CMYK 8, or 16 from 16-bit input.",
)
@groups.OUTPUT.option(
    "--compress",
    type=choice([*COMPRESSIONS, "none"]),
    metavar="NAME",
    is_flag=False,
    flag_value="deflate",
    help=f"Compress a TIFF, without loss: {', '.join(COMPRESSIONS)} or none. "
    "With no NAME, deflate.",
)
@groups.OUTPUT.option(
    "--tile",
    type=int,
    metavar="N",
    help="Write a TIFF in square tiles, such as 256. Default: strips.",
)
@groups.OUTPUT.option(
    "--channels", metavar="NAME[,NAME]", help="Only these, in this order, such as L or a,b."
)
@groups.OUTPUT.option(
    "--split", is_flag=True, help="Write one file for each channel, as ImageJ needs."
)
@finishing_options
@groups.REPORT.option(
    "--preview",
    type=click.Path(path_type=Path, readable=False),
    metavar="FILE.png",
    help="Also plot the picture beside its channels.",
)
@frame_options
@groups.FRAMES.option(
    "--out-pix-fmt",
    metavar="NAME",
    shell_complete=completion.names(PIX_FMTS),
    help="Write raw frames in this format. Default: by --depth, so rgbf32le.",
)
@chart_options
@batch_options
@groups.BATCH.option(
    "--skip-existing", is_flag=True, help="Leave outputs that exist, to resume a batch."
)
@reading_options
@groups.REPORT.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object, a row for each file."
)
@groups.REPORT.option("-q", "--quiet", is_flag=True, help="Show warnings and errors only.")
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
    With -r, the output folder gets the same subfolders as the input.
    """
    started = time.perf_counter()
    messenger().shows_notes = not quiet
    _refuse_typed_colors(inputs)
    paths = input_paths(inputs)
    destination = Destination.parse(output, paths)
    if keywords["raw"] and destination.file == STANDARD_STREAM:
        # Any other format would have to wait for the end of an endless stream.
        keywords["format"] = keywords["format"] or "raw"
    job = Job.parse(destination.file, **keywords)
    tasks = plan_tasks(paths, job, destination, recursive)
    check_streams(tasks[0], job, as_json, cluster)
    if preview:
        _check_preview(preview, tasks, job)
    check_outputs(tasks, job, {"--preview": preview} if preview else None)

    # A pipe may never end, so it is told of at once.
    is_piped = is_stream(tasks[0].input)
    if job.raw and is_piped:
        _mention_pix_fmts(job)
    counts: Counter[str] = Counter()
    rows = []
    is_sole_output = not (preview or as_json)
    with closing(_reports(tasks, job, skip_existing, cluster, quiet, is_sole_output)) as reports:
        for report in reports:
            counts[report.status] += 1
            if as_json:
                rows.append(_row(report, job))
    if job.raw and not is_piped and counts["converted"]:
        _mention_pix_fmts(job)
    if counts["failed"] and output is None and len(paths) == 2 and not os.path.lexists(paths[1]):
        note(f"if {paths[1]} was meant as the output, put -o before it")

    is_batch = names_many(paths, tasks)
    if as_json:
        show_json({"rows": rows})
    if not quiet and is_batch:
        tally = ", ".join(f"{count:,} {status}" for status, count in sorted(counts.items()))
        say(f"{tally} in {time.perf_counter() - started:.2f} s")
    elif not quiet and report.outputs and not is_stream(report.outputs[0]):
        say(_summary(report))
    if counts["failed"]:
        raise click.exceptions.Exit(1)
    if preview:
        from mact_cli.commands.convert.preview import save_preview

        save_preview(tasks[0].input, job, preview)


def _reports(
    tasks: Sequence[Task],
    job: Job,
    skip_existing: bool,
    cluster: str | None,
    quiet: bool,
    is_sole_output: bool,
) -> Generator[Report[ConvertTally], None, None]:
    skipped = {task for task in tasks if skip_existing and is_done(task, job)}
    remaining = [task for task in tasks if task not in skipped]
    running = run_and_tell(
        remaining, job, Convert(), "Converting", cluster, quiet, ends_with_reader=is_sole_output
    )
    with closing(running) as reports:
        for task in tasks:
            if task in skipped:
                outputs = task.outputs(job, job.expected.output_names)
                yield Report(task.input, outputs, "skipped")
            else:
                yield next(reports)


def _refuse_typed_colors(inputs: Sequence[str]) -> None:
    if any(map(os.path.lexists, inputs)) or inputs == ("-",):
        return
    from mact_cli.color.typed import parse_color

    # A bare word, such as orange, is more likely a file that is missing.
    if not inputs[0].isalnum() and parse_color(inputs[0]):
        raise UsageError(f"{inputs[0]} is a colour, not a file; try mact color '{inputs[0]}'")


def _mention_pix_fmts(job: Job) -> None:
    """Frames have no header, so a wrong guess at either end of a pipe would go unseen."""
    reading, expected = job.reading, job.expected
    text = f"reading {reading.pix_fmt.name} frames (--pix-fmt)"
    if job.format == RAW:
        has_alpha = len(reading.pix_fmt.order) > reading.color_channels
        has_alpha = has_alpha and not job.request.background
        count = len(expected.channels) or len(expected.output_names) + has_alpha
        written = job.out_pix_fmt or plain_pix_fmt(expected.dtype, 1 if job.split else count)
        text += f" and writing {written.name} (--out-pix-fmt)"
    note(text)


def _check_preview(preview: Path, tasks: Sequence[Task], job: Job) -> None:
    from mact_cli.commands.shared.figures import check_plot_path

    if len(tasks) > 1 or job.raw or is_stream(tasks[0].input):
        raise UsageError("--preview shows one image file, not a batch, a pipe or raw frames")
    check_plot_path(preview)
    check_output(preview)


def _summary(report: Report[ConvertTally]) -> str:
    outputs = ", ".join(map(str, report.outputs))
    if report.status == "skipped":
        return f"skipped {report.input}: {outputs} exists"
    pages = f", {report.pages:,} pages" if report.pages > 1 else ""
    fit = "" if report.chart_error is None else f" (mean ΔE00 {report.chart_error:.2f})"
    return (
        f"wrote {outputs}: {report.width}x{report.height}{pages}, "
        f"{report.origin}{fit} to {report.target}, {report.seconds:.2f} s"
    )


def _row(report: Report[ConvertTally], job: Job) -> dict[str, Any]:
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
        "clipped": report.tally and report.tally.clipped,
        "seconds": round(report.seconds, 6),
    }
    if job.chart:
        figures |= {"chart_error": report.chart_error, "white": job.expected.target.white_in_use}
    row |= figures if report.status == "converted" else dict.fromkeys(figures)
    notices = notices_as_json([*job.expected.notices, *report.notices])
    return row | notices | {"error": report.error}
