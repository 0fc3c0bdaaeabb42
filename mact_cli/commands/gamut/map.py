"""`mact gamut map`: move a picture's colours into a gamut."""

from pathlib import Path
from typing import Any

import click

from mact_cli.color.encodings import ENCODINGS
from mact_cli.commands.gamut.pictures import picture_options, run_and_show
from mact_cli.commands.shared import completion
from mact_cli.commands.shared.messages import say
from mact_cli.commands.shared.options import choice
from mact_cli.commands.shared.tables import json_option
from mact_cli.engine.request import TARGETS
from mact_cli.files.atomic import is_stream
from mact_cli.files.image.writing import SUFFIXES
from mact_cli.pipeline.gamut_sources import open_gamut
from mact_cli.pipeline.job import DEPTHS, Job
from mact_cli.pipeline.operations.gamut import GamutJob


@click.command(
    "map",
    epilog="""\b
Examples:
  mact sample wheel
  mact gamut map srgb wheel.png --from display-p3 --to srgb -o web.png
  mact gamut fit display-p3 -o p3.json
  mact gamut map p3.json wheel.png --from rec2020 --to lab -o mapped.tif""",
)
@click.argument("gamut", shell_complete=completion.names_or_files(ENCODINGS))
@click.argument("image", shell_complete=completion.files)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, readable=False),
    required=True,
    metavar="FILE",
    help="A file, or - for stdout.",
)
@click.option(
    "--to",
    metavar="NAME",
    shell_complete=completion.names(TARGETS),
    help="A space or an encoding. Default: the image's own.",
)
@click.option("--depth", type=choice(DEPTHS), help="Of RGB output. Default: the image's own.")
@click.option(
    "--format",
    metavar="NAME",
    shell_complete=completion.names(SUFFIXES),
    help=f"{', '.join(SUFFIXES)}. Default: from the output's name, else tiff.",
)
@picture_options
@json_option
def command(
    gamut: str,
    image: str,
    output: Path,
    to: str | None,
    tolerance: float,
    as_json: bool,
    **keywords: Any,
) -> None:
    """Move the colours outside a gamut to its boundary.

    Each moves at constant hue, straight toward the gamut's mid-grey. Colours inside stay as
    they are.
    """
    task = GamutJob(
        job=Job.parse(output, to=to or "rgb", **keywords),
        gamut=open_gamut(gamut),
        output=output,
        tolerance=tolerance,
        maps=True,
        keeps_colors=to is None,
        keeps_depth=keywords["depth"] is None,
    )
    run_and_show(task, gamut, image, as_json)
    if not is_stream(output):
        say(f"wrote {output}")
