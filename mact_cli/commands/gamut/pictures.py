"""What `mact gamut check` and `mact gamut map` share."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import click

from mact_cli.commands.shared.groups import Command
from mact_cli.commands.shared.messages import say_written
from mact_cli.commands.shared.options import (
    batch_options,
    conversion_options,
    finite,
    reading_options,
)
from mact_cli.commands.shared.running import check_streams, run_and_tell, takes_stdout
from mact_cli.commands.shared.tables import Column, Row, show_json, show_table, show_text
from mact_cli.files.atomic import is_stream
from mact_cli.gamut.mapping import DEFAULT_TOLERANCE
from mact_cli.notices import as_json as notices_as_json
from mact_cli.pipeline.gamut_sources import files_among
from mact_cli.pipeline.job import Job
from mact_cli.pipeline.operations.gamut import STEPS, GamutCheck, GamutMap, GamutTally
from mact_cli.pipeline.runner import Report
from mact_cli.pipeline.tasks import Destination, check_outputs, input_paths, names_many, plan_tasks

_NOT_HERE = ("method", "degree", "coefficients", "angles", "undefined", "lut", "lut_size")
_DISTANCE_COLUMNS = [
    Column("distance", "beyond ΔE", "g"),
    Column("pixels", "pixels", ",d"),
    Column("share", "share", ".2%"),
]
_IMAGE_COLUMNS = [
    Column("input", "image"),
    Column("pixels", "pixels", ",d"),
    Column("outside", "outside", ".2%"),
    Column("mean_distance", "mean ΔE", ".2f"),
    Column("max_distance", "max ΔE", ".2f"),
]


def picture_options(command: Command) -> Command:
    tolerance = click.option(
        "--tolerance",
        type=click.FloatRange(min=0),
        default=DEFAULT_TOLERANCE,
        callback=finite,
        metavar="ΔE",
        help=f"A colour this near counts as inside. Default: {DEFAULT_TOLERANCE}.",
    )
    command = reading_options(batch_options(command))
    return tolerance(conversion_options(without=_NOT_HERE)(command))


def run_and_show(
    operation: GamutCheck,
    gamut_source: str,
    images: Sequence[str],
    output: str | None,
    *,
    recursive: bool,
    cluster: str | None,
    as_json: bool,
    **keywords: Any,
) -> None:
    """`keywords` are those of `Job.parse`."""
    paths = input_paths(images)
    destination = None if output is None else Destination.parse(output, paths)
    job = Job.parse(destination.file if destination else None, **keywords)
    job = replace(job, also_reads=(*job.also_reads, *files_among(gamut_source)))
    tasks = plan_tasks(paths, job, destination, recursive)
    check_streams(tasks[0], job, as_json, cluster)
    check_outputs(tasks, job)

    activity = "Mapping" if isinstance(operation, GamutMap) else "Checking"
    with closing(run_and_tell(tasks, job, operation, activity, cluster)) as running:
        reports = list(running)
    is_batch = names_many(paths, tasks)
    has_result = any(report.tally for report in reports)
    if (has_result or (is_batch and as_json)) and not takes_stdout(tasks[0]):
        _show(operation, reports, is_batch, as_json)
    written = [path for report in reports for path in report.outputs if not is_stream(path)]
    if written:
        say_written(f"{len(written):,} files in {output}" if len(written) > 1 else written[0])
    if any(report.error for report in reports):
        raise click.exceptions.Exit(1)


def _show(
    operation: GamutCheck, reports: Sequence[Report[GamutTally]], is_batch: bool, as_json: bool
) -> None:
    total = GamutTally()
    for report in reports:
        total.add(report.tally or GamutTally())
    steps = [(operation.tolerance, total.outside)]
    steps += [step for step in zip(STEPS, total.beyond, strict=True) if step[0] > steps[0][0]]
    rows = [
        {"distance": distance, "pixels": count, "share": count / max(total.pixels, 1)}
        for distance, count in steps
    ]
    name, figures = operation.gamut.name, _figures(total)
    images = [_image_row(report) for report in reports]
    if as_json:
        show_json({"name": name, **figures, "images": images, "rows": rows})
        return

    if is_batch:
        show_table(_IMAGE_COLUMNS, [row for row in images if not row["error"]])
        click.echo()
    if not total.outside:
        show_text(f"none of {total.pixels:,} pixels lies outside {name}")
        return
    verb = "were moved into" if isinstance(operation, GamutMap) else "lie outside"
    show_text(
        f"{total.outside:,} of {total.pixels:,} pixels ({figures['outside']:.2%}) {verb} {name}, "
        f"by ΔE {figures['mean_distance']:.3g} on average and {total.max_distance:.3g} at most"
    )
    click.echo()
    show_table(_DISTANCE_COLUMNS, rows)


def _figures(tally: GamutTally) -> dict[str, float]:
    return {
        "pixels": tally.pixels,
        "outside": tally.outside / max(tally.pixels, 1),
        "mean_distance": tally.total_distance / max(tally.outside, 1),
        "max_distance": tally.max_distance,
    }


def _image_row(report: Report[GamutTally]) -> Row:
    figures = _figures(report.tally) if report.tally else dict.fromkeys(_figures(GamutTally()))
    return {
        "input": str(report.input),
        "output": str(report.outputs[0]) if report.outputs else None,
        **figures,
        **notices_as_json(report.notices),
        "error": report.error,
    }
