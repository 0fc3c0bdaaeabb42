"""`mact gamut check`: what of a picture, or of another gamut, lies outside a gamut."""

from pathlib import Path
from typing import Any

import click

from mact_cli.color.encodings import ENCODINGS
from mact_cli.commands.gamut.pictures import picture_options, run_and_show
from mact_cli.commands.shared import completion
from mact_cli.commands.shared.messages import say
from mact_cli.commands.shared.tables import Column, json_option, show_json, show_table, show_text
from mact_cli.errors import UsageError
from mact_cli.files.atomic import is_stream
from mact_cli.gamut.boundary import coverage
from mact_cli.gamut.model import Gamut
from mact_cli.pipeline.gamut_sources import names_gamut, open_gamut
from mact_cli.pipeline.job import Job
from mact_cli.pipeline.operations.gamut import GamutJob

_COLUMNS = [
    Column("name", "gamut"),
    Column("volume", "volume", ",.0f"),
    Column("covered", "inside the other", ".1%"),
]


@click.command(
    "check",
    epilog="""\b
Examples:
  mact sample wheel
  mact gamut check srgb wheel.png --from display-p3 --mask outside.png
  mact gamut check srgb wheel.png --from rec2020 --tolerance 2
  mact gamut check display-p3 adobe-rgb""",
)
@click.argument("gamut", metavar="GAMUT", shell_complete=completion.names_or_files(ENCODINGS))
@click.argument(
    "subject", metavar="IMAGE|GAMUT", shell_complete=completion.names_or_files(ENCODINGS)
)
@click.option(
    "-o",
    "--mask",
    "--output",
    "mask",
    type=click.Path(path_type=Path, readable=False),
    metavar="FILE",
    help="Write a PNG, TIFF or npy that is 255 outside, else 0.",
)
@picture_options
@json_option
def command(
    gamut: str, subject: str, mask: Path | None, tolerance: float, as_json: bool, **keywords: Any
) -> None:
    """Find the pixels that lie outside a gamut.

    Distances are ΔE76 along the line that `mact gamut map` moves a colour on. Given a second
    gamut in place of the image, show how much of it the first one covers.
    """
    if names_gamut(subject):
        if mask:
            raise UsageError(f"{subject} is a gamut, and only an image has a mask; drop --mask")
        _show_coverage(open_gamut(gamut), open_gamut(subject), as_json)
        return
    job = Job.parse(mask, to="rgb", **keywords)
    run_and_show(GamutJob(open_gamut(gamut), job, mask, tolerance), gamut, subject, as_json)
    if mask and not is_stream(mask):
        say(f"wrote {mask}")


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
