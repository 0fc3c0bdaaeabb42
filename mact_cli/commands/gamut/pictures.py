"""`mact gamut check` and `mact gamut map`: what lies outside a gamut, and moving it inside."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import click

from mact_cli.commands.shared import completion, groups
from mact_cli.commands.shared.groups import Command
from mact_cli.commands.shared.messages import say_written
from mact_cli.commands.shared.options import (
    batch_options,
    choice,
    conversion_options,
    finishing_options,
    finite,
    format_option,
    given_besides,
    mention_unused,
    reading_options,
)
from mact_cli.commands.shared.running import check_streams, run_and_tell, takes_stdout
from mact_cli.commands.shared.tables import (
    Column,
    Row,
    json_option,
    show_json,
    show_table,
    show_text,
)
from mact_cli.engine.resolve.request import TARGETS
from mact_cli.errors import MactError, UsageError
from mact_cli.files.atomic import is_stream
from mact_cli.gamut.boundary import coverage
from mact_cli.gamut.mapping import DEFAULT_TOLERANCE, MAPPINGS
from mact_cli.gamut.triangles import DIAGRAMS, triangle_coverage
from mact_cli.notices import as_json as notices_as_json
from mact_cli.pipeline.gamut_sources import (
    GAMUT_NAMES,
    check_known,
    display_primaries,
    files_among,
    names_gamut,
    open_gamut,
)
from mact_cli.pipeline.job import DEPTHS, Job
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
_COVERAGE_COLUMNS = [
    Column("name", "gamut"),
    Column("volume", "volume", ",.0f"),
    Column("covered", "inside the other", ".1%"),
]
_TRIANGLE_COLUMNS = [Column("covered_xy", "in xy", ".1%"), Column("covered_uv", "in u′v′", ".1%")]


def _picture_options(command: Command) -> Command:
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


@click.command(
    "check",
    cls=groups.GroupedCommand,
    epilog="""\b
Examples:
  mact sample wheel
  mact gamut check srgb wheel.png --from display-p3 -o outside.png
  mact gamut check srgb wheel.png --from rec2020 --tolerance 2
  mact gamut check adobe-rgb dci-p3""",
)
@click.argument("gamut", metavar="GAMUT", shell_complete=completion.names_or_files(GAMUT_NAMES))
@click.argument(
    "subjects",
    nargs=-1,
    required=True,
    metavar="INPUT...|GAMUT",
    shell_complete=completion.names_or_files(GAMUT_NAMES),
)
@click.option(
    "-o",
    "--output",
    metavar="PATH",
    shell_complete=completion.files,
    help="Write a mask that is 255 outside, else 0; for many inputs, name a folder.",
)
# The released name. It is hidden, since every other command reads its --mask.
@click.option("--mask", "output", hidden=True)
@format_option()
@_picture_options
@json_option
def check_command(
    gamut: str,
    subjects: tuple[str, ...],
    output: str | None,
    tolerance: float,
    as_json: bool,
    **keywords: Any,
) -> None:
    """Find the pixels that lie outside a gamut.

    GAMUT is a file from `mact gamut fit`, an ICC profile, a measurement file or a name such as
    srgb, dci-p3 or ntsc. An INPUT is an image, a folder of images, or - for stdin. Distances are
    ΔE76 along the line to the gamut's mid-grey. Given a second gamut in place of the images, show
    how much of it the first one covers: by volume, and for displays also in xy and u′v′.
    """
    if len(subjects) == 1 and names_gamut(subject := subjects[0]):
        if output:
            raise UsageError(f"{subject} is a gamut, and only an image has a mask; drop the output")
        unused = given_besides(("gamut", "subjects", "as_json"))
        mention_unused(unused, f"it is for images, and {subject} is a gamut")
        _show_coverage((gamut, subject), as_json)
        return
    if len(subjects) == 1 and subjects[0] != "-":
        # It may be a missing picture, which is no wrong usage.
        check_known(subjects[0], MactError)
    if keywords["format"] and output is None:
        mention_unused(["--format"], "it is that of the mask; name one with -o")
    _run_and_show(
        GamutCheck(open_gamut(gamut), tolerance),
        gamut,
        subjects,
        output,
        as_json=as_json,
        own_label="outside",
        writes_colors=False,
        **keywords,
    )


@click.command(
    "map",
    cls=groups.GroupedCommand,
    epilog="""\b
Examples:
  mact sample wheel
  mact gamut map srgb wheel.png --mapping nearest --from p3 -o inside.png
  mact gamut fit display-p3 -o p3.json
  mact gamut map p3.json wheel.png --from rec2020 --to lab -o mapped.tif""",
)
@click.argument("gamut", shell_complete=completion.names_or_files(GAMUT_NAMES))
@click.argument(
    "inputs", nargs=-1, required=True, metavar="INPUT...", shell_complete=completion.files
)
@click.option(
    "-o",
    "--output",
    shell_complete=completion.files,
    required=True,
    metavar="PATH",
    help="A file, a folder, or - for stdout.",
)
@click.option(
    "--mapping",
    type=choice(MAPPINGS),
    metavar="NAME",
    help="nearest, which looks best, or mid-grey. Default: mid-grey.",
)
@click.option(
    "--to",
    metavar="NAME|FILE",
    shell_complete=completion.names_or_files(TARGETS),
    help="A space, an encoding or an ICC file. Default: the image's own.",
)
@groups.OUTPUT.option(
    "--depth", type=choice(DEPTHS), help="Of RGB or Lab. Default: the image's own."
)
@format_option()
@finishing_options
@_picture_options
@json_option
def map_command(
    gamut: str,
    inputs: tuple[str, ...],
    output: str,
    mapping: str | None,
    tolerance: float,
    **keywords: Any,
) -> None:
    """Move the colours outside a gamut to its boundary.

    With --mapping nearest, each goes to the closest colour of about the same Oklab hue. The
    default goes straight towards the gamut's mid-grey at constant CIELAB hue, which darkens
    yellow and turns blue to mauve. Colours inside stay as they are.

    GAMUT is a file from `mact gamut fit`, an ICC profile, a measurement file or a name such as
    srgb, dci-p3 or ntsc. An INPUT is an image, a folder of images, or - for stdin.
    """
    operation = GamutMap(open_gamut(gamut), tolerance, mapping)
    _run_and_show(
        operation, gamut, inputs, output, follows_input=True, own_label="mapped", **keywords
    )


def _run_and_show(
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
    mapping = (operation.mapping or "mid-grey") if isinstance(operation, GamutMap) else None
    if as_json:
        how = {"mapping": mapping} if mapping else {}
        show_json({"name": name, **how, **figures, "images": images, "rows": rows})
        return

    if is_batch:
        show_table(_IMAGE_COLUMNS, [row for row in images if not row["error"]])
        click.echo()
    if not total.outside:
        show_text(f"none of {total.pixels:,} pixels lies outside {name}")
        return
    # The distances are those towards mid-grey, so they are not how far the nearest mapping moves.
    verbs = {
        "mid-grey": f"were moved into {name},",
        "nearest": f"were moved into {name}. They lay outside",
    }
    verb = verbs[mapping] if mapping else f"lie outside {name},"
    show_text(
        f"{total.outside:,} of {total.pixels:,} pixels ({figures['outside']:.2%}) {verb} "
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


def _show_coverage(sources: tuple[str, str], as_json: bool) -> None:
    first, second = gamuts = [open_gamut(source) for source in sources]
    shares = coverage(first.mesh, second.mesh)
    rows: list[dict[str, Any]] = [
        {"name": gamut.name, "volume": gamut.volume, "covered": share}
        for gamut, share in zip(gamuts, shares, strict=True)
    ]
    one, other = map(display_primaries, sources, gamuts)
    for diagram in DIAGRAMS:
        areas = (
            (None, None) if one is None or other is None else triangle_coverage(one, other, diagram)
        )
        for row, share in zip(rows, areas, strict=True):
            row[f"covered_{diagram}"] = share
    xy, uv = rows[1]["covered_xy"], rows[1]["covered_uv"]
    if as_json:
        show_json({"coverage": shares[1], "coverage_xy": xy, "coverage_uv": uv, "rows": rows})
        return
    show_text(f"{first.name} covers {shares[1]:.1%} of {second.name}, in Lab adapted to D50")
    if xy is not None:
        show_text(f"by the triangles of their primaries, {xy:.1%} in xy and {uv:.1%} in u′v′")
    click.echo()
    show_table(_COVERAGE_COLUMNS + (_TRIANGLE_COLUMNS if xy is not None else []), rows)
