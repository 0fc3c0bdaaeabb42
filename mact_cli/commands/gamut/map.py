"""`mact gamut map`: move a picture's colours into a gamut."""

from typing import Any

import click

from mact_cli.color.encodings import ENCODINGS
from mact_cli.commands.gamut.pictures import picture_options, run_and_show
from mact_cli.commands.shared import completion, groups
from mact_cli.commands.shared.options import choice, finishing_options, format_option
from mact_cli.commands.shared.tables import json_option
from mact_cli.engine.resolve.request import TARGETS
from mact_cli.pipeline.gamut_sources import open_gamut
from mact_cli.pipeline.job import DEPTHS
from mact_cli.pipeline.operations.gamut import GamutMap


@click.command(
    "map",
    cls=groups.GroupedCommand,
    epilog="""\b
Examples:
  mact sample wheel
  mact gamut map srgb wheel.png --from display-p3 --to srgb -o web.png
  mact gamut fit display-p3 -o p3.json
  mact gamut map p3.json wheel.png --from rec2020 --to lab -o mapped.tif""",
)
@click.argument("gamut", shell_complete=completion.names_or_files(ENCODINGS))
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
@picture_options
@json_option
def command(
    gamut: str, inputs: tuple[str, ...], output: str, tolerance: float, **keywords: Any
) -> None:
    """Move the colours outside a gamut to its boundary.

    Each moves at constant hue, straight toward the gamut's mid-grey. Colours inside stay as
    they are.

    GAMUT is a file from `mact gamut fit`, an ICC profile, a measurement file or an encoding.
    An INPUT is an image, a folder of images, or - for stdin.
    """
    operation = GamutMap(open_gamut(gamut), tolerance)
    run_and_show(
        operation, gamut, inputs, output, follows_input=True, own_label="mapped", **keywords
    )
