"""The options that say what a measurement file does not."""

from pathlib import Path
from typing import Any

import click

from mact_cli.commands.shared import completion, groups
from mact_cli.commands.shared.groups import Command
from mact_cli.errors import UsageError

# Each name is a keyword of `Stated.parse`.
_OPTIONS = {
    "device": groups.SHEET.option(
        "--device",
        metavar="KIND",
        shell_complete=completion.names(["display", "printer", "camera"]),
        help="What was measured: display, printer or camera (or scanner). "
        "Default: what the file says, else display for RGB.",
    ),
    "device_range": groups.SHEET.option(
        "--device-range",
        metavar="LO,HI",
        help="The device values that mean none and full, such as 0,255 or 16,235.",
    ),
    "illuminant": groups.SHEET.option(
        "--illuminant",
        metavar="NAME",
        help="Of a print's or a chart's colours, such as D65 or A. "
        "Default: what the file says, else D50.",
    ),
    "columns": groups.SHEET.option(
        "--columns",
        metavar="LIST",
        help="The columns to read, by name or number, as in R=2,G=3,B=4 or L*,a*,b*.",
    ),
    "reference": groups.SHEET.option(
        "--reference",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="The colours of a chart's patches, where they are in a file of their own.",
    ),
}


def sheet_options(command: Command) -> Command:
    for option in reversed(_OPTIONS.values()):
        command = option(command)
    return command


def take_sheet_options(keywords: dict[str, Any]) -> dict[str, Any]:
    """Remove them from a command's keywords, and give those that were set."""
    values = {name: keywords.pop(name) for name in _OPTIONS}
    return {name: value for name, value in values.items() if value is not None}


def refuse_sheet_options(given: dict[str, Any], reason: str) -> None:
    for name in given:
        raise UsageError(f"--{name.replace('_', '-')} describes a measurement file, and {reason}")
