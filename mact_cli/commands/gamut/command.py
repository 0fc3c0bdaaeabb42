"""`mact gamut`: a device's gamut, and pictures against it."""

import click

from mact_cli.commands.gamut import fit, plot, slice
from mact_cli.commands.gamut.pictures import check_command, map_command


@click.group(
    "gamut",
    commands=[fit.command, slice.command, check_command, map_command, plot.command],
    epilog="""\b
Examples:
  mact sample wheel
  mact gamut fit srgb -o srgb.json
  mact gamut check srgb.json wheel.png --from display-p3 -o outside.png
  mact gamut map srgb.json wheel.png --from p3 --mapping nearest -o inside.png""",
)
def command() -> None:
    """Model a device's gamut; check and map images against it.

    A GAMUT is a file from `mact gamut fit`, an ICC profile, a measurement file, or a name such as
    srgb, dci-p3 or ntsc.
    """
