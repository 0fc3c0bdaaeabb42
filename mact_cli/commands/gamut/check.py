"""`mact gamut check`: what of a picture, or of another gamut, lies outside a gamut."""

from typing import Any

import click

from mact_cli.color.encodings import ENCODINGS
from mact_cli.commands.gamut.pictures import picture_options, run_and_show
from mact_cli.commands.shared import completion, groups
from mact_cli.commands.shared.options import format_option, given_besides, mention_unused
from mact_cli.commands.shared.tables import Column, json_option, show_json, show_table, show_text
from mact_cli.errors import UsageError
from mact_cli.gamut.boundary import coverage
from mact_cli.gamut.model import Gamut
from mact_cli.pipeline.gamut_sources import names_gamut, open_gamut
from mact_cli.pipeline.operations.gamut import GamutCheck

_COLUMNS = [
    Column("name", "gamut"),
    Column("volume", "volume", ",.0f"),
    Column("covered", "inside the other", ".1%"),
]


@click.command(
    "check",
    cls=groups.GroupedCommand,
    epilog="""\b
Examples:
  mact sample wheel
  mact gamut check srgb wheel.png --from display-p3 -o outside.png
  mact gamut check srgb wheel.png --from rec2020 --tolerance 2
  mact gamut check display-p3 adobe-rgb""",
)
@click.argument("gamut", metavar="GAMUT", shell_complete=completion.names_or_files(ENCODINGS))
@click.argument(
    "subjects",
    nargs=-1,
    required=True,
    metavar="INPUT...|GAMUT",
    shell_complete=completion.names_or_files(ENCODINGS),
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
@picture_options
@json_option
def command(
    gamut: str,
    subjects: tuple[str, ...],
    output: str | None,
    tolerance: float,
    as_json: bool,
    **keywords: Any,
) -> None:
    """Find the pixels that lie outside a gamut.

    GAMUT is a file from `mact gamut fit`, an ICC profile, a measurement file or an encoding.
    An INPUT is an image, a folder of images, or - for stdin. Distances are ΔE76 along the line
    that `mact gamut map` moves a colour on. Given a second gamut in place of the images, show how
    much of it the first one covers.
    """
    if len(subjects) == 1 and names_gamut(subject := subjects[0]):
        if output:
            raise UsageError(f"{subject} is a gamut, and only an image has a mask; drop the output")
        unused = given_besides(("gamut", "subjects", "as_json"))
        mention_unused(unused, f"it is for images, and {subject} is a gamut")
        _show_coverage(open_gamut(gamut), open_gamut(subject), as_json)
        return
    if keywords["format"] and output is None:
        mention_unused(["--format"], "it is that of the mask; name one with -o")
    run_and_show(
        GamutCheck(open_gamut(gamut), tolerance),
        gamut,
        subjects,
        output,
        as_json=as_json,
        own_label="outside",
        writes_colors=False,
        **keywords,
    )


def _show_coverage(first: Gamut, second: Gamut, as_json: bool) -> None:
    shares = coverage(first.mesh, second.mesh)
    rows = [
        {"name": gamut.name, "volume": gamut.volume, "covered": share}
        for gamut, share in zip((first, second), shares, strict=True)
    ]
    if as_json:
        show_json({"coverage": shares[1], "rows": rows})
    else:
        show_text(f"{first.name} covers {shares[1]:.1%} of {second.name}, in Lab adapted to D50")
        click.echo()
        show_table(_COLUMNS, rows)
