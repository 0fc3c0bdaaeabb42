"""`mact lut`: the group."""

import click

from mact_cli.commands.lut.build import command as build
from mact_cli.commands.lut.compare import command as compare


@click.group(
    "lut",
    commands=[build, compare],
    epilog="""\b
Examples:
  mact lut build --to lab --grid uniform --size 17 -o lab17.npz
  mact sample chart
  mact convert chart.png --lut lab17.npz -o chart.lab.tif
  mact lut compare --to lab --hold r=0 --hold b=0 --points 16""",
)
def command() -> None:
    """Build and compare lookup tables.

    Apply one with mact convert --lut FILE.
    """
