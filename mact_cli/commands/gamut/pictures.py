"""What `mact gamut check` and `mact gamut map` share."""

import os
import sys
from collections.abc import Callable
from pathlib import Path

import click

from mact_cli.commands.gamut.slice import finite
from mact_cli.commands.shared.messages import note, warn
from mact_cli.commands.shared.options import Command, conversion_options
from mact_cli.commands.shared.progress import progress_bar
from mact_cli.commands.shared.tables import Column, show_json, show_table, show_text
from mact_cli.errors import UsageError
from mact_cli.files.atomic import STANDARD_STREAM, refuse_overwriting
from mact_cli.files.image.picture import DEFAULT_MAX_PIXELS
from mact_cli.gamut.mapping import DEFAULT_TOLERANCE
from mact_cli.kernels.binding import fallback_note
from mact_cli.pipeline.gamut_sources import files_among
from mact_cli.pipeline.operations.gamut import STEPS, GamutJob, Tally

_NOT_HERE = ("method", "degree", "coefficients", "angles", "undefined", "lut", "lut_size")
_COLUMNS = [
    Column("distance", "beyond ΔE", "g"),
    Column("pixels", "pixels", ",d"),
    Column("share", "share", ".2%"),
]


def picture_options(command: Command) -> Command:
    options: list[Callable[[Command], Command]] = [
        click.option(
            "--tolerance",
            type=click.FloatRange(min=0),
            default=DEFAULT_TOLERANCE,
            callback=finite,
            metavar="ΔE",
            help=f"A colour this near counts as inside. Default: {DEFAULT_TOLERANCE}.",
        ),
        conversion_options(without=_NOT_HERE),
        click.option(
            "--max-pixels",
            type=float,
            metavar="N",
            help="Limit for images that must be decoded whole. "
            f"Default: {DEFAULT_MAX_PIXELS // 10**6}e6.",
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def run_and_show(task: GamutJob, source: str, image: str, as_json: bool) -> None:
    takes_stdout = task.output in (STANDARD_STREAM, Path("/dev/stdout"))
    if takes_stdout and as_json:
        raise UsageError("--json and the image cannot both go to stdout; name a file with -o")
    if takes_stdout and task.job.format != "csv" and sys.stdout.isatty():
        raise UsageError("stdout is a terminal; redirect it, or name a file with -o")
    if not image or (image == "-" and os.isatty(0)):
        raise UsageError("there is no image; pipe one in, or name a file")
    if task.output:
        refuse_overwriting(task.output, files_among(source))
    if fallback := fallback_note():
        note(fallback)
    with progress_bar("Mapping" if task.maps else "Checking", takes_stdout) as progress:
        tally, notes, warnings = task.run(Path(image), progress)
    for text in notes:
        note(text)
    for text in warnings:
        warn(text)
    if not takes_stdout:
        _show(task, tally, as_json)


def _show(task: GamutJob, tally: Tally, as_json: bool) -> None:
    steps = [(task.tolerance, tally.outside)]
    steps += [step for step in zip(STEPS, tally.beyond, strict=True) if step[0] > task.tolerance]
    rows = [
        {"distance": distance, "pixels": count, "share": count / max(tally.pixels, 1)}
        for distance, count in steps
    ]
    share, mean = rows[0]["share"], tally.total_distance / max(tally.outside, 1)
    if as_json:
        show_json(
            {
                "name": task.gamut.name,
                "pixels": tally.pixels,
                "outside": share,
                "mean_distance": mean,
                "max_distance": tally.max_distance,
                "rows": rows,
            }
        )
    elif not tally.outside:
        show_text(f"none of {tally.pixels:,} pixels lies outside {task.gamut.name}")
    else:
        show_text(
            f"{tally.outside:,} of {tally.pixels:,} pixels ({share:.2%}) "
            f"{'were moved into' if task.maps else 'lie outside'} {task.gamut.name}, "
            f"by ΔE {mean:.3g} on average and {tally.max_distance:.3g} at most"
        )
        click.echo()
        show_table(_COLUMNS, rows)
