"""`mact sample`: write a test image."""

import os
from pathlib import Path

import click

from mact_cli.commands.shared.messages import say_written
from mact_cli.commands.shared.options import choice
from mact_cli.files.atomic import is_stream
from mact_cli.files.image.catalog import OUTPUT_FORMATS, PNG, output_format
from mact_cli.files.image.writer import write_image
from mact_cli.measure.samples import SAMPLES


@click.command(
    "sample",
    epilog="""\b
Examples:
  mact sample chart
  mact sample gradient16 -o ramps.tif""",
)
@click.argument("name", type=choice(SAMPLES), metavar="NAME")
@click.option(
    "-o",
    "--output",
    type=click.Path(readable=False),
    metavar="PATH",
    help="A file, a folder or -. Default: NAME.png.",
)
@click.option(
    "--format",
    "asked",
    type=choice(OUTPUT_FORMATS),
    metavar="NAME",
    help=f"{', '.join(OUTPUT_FORMATS)}. Default: from the name, else png.",
)
def command(name: str, output: str | None, asked: str | None) -> None:
    """Write a test image, in sRGB.

    \b
    rgb16million  every 24-bit colour once, 4096 × 4096
    chart         24 patches: pale and deep hues, primaries and greys
    wheel         a disc of hue and saturation
    gradient16    16-bit ramps of grey, primaries and near-black
    """
    path = Path(output or "")
    if path.is_dir() or (output or "").endswith(("/", os.sep)):
        path /= name + OUTPUT_FORMATS[asked or "png"].suffixes[0]
    format = output_format(path, asked, default=PNG)
    pixels = SAMPLES[name]()
    write_image(path, pixels, format=format)
    if not is_stream(path):
        say_written(path, f"{pixels.shape[1]}x{pixels.shape[0]}, {pixels.itemsize * 8}-bit sRGB")
