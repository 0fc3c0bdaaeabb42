"""`mact info`: how a file will be read, or what this installation runs on."""

import os
import platform
import shutil
import textwrap
from itertools import groupby
from pathlib import Path
from typing import Any

import click

from mact_cli import __version__
from mact_cli.commands.shared import completion
from mact_cli.commands.shared.messages import note, printable, warn
from mact_cli.commands.shared.tables import json_option, show_json
from mact_cli.engine.request import TARGETS, Options
from mact_cli.errors import UsageError
from mact_cli.files.image.picture import DEFAULT_MAX_PIXELS, Page
from mact_cli.kernels.binding import available_kernels, fallback_note, kernel_name
from mact_cli.parallel import available_cores
from mact_cli.pipeline.inputs import open_input
from mact_cli.pipeline.keywords import read_options

_LABEL_WIDTH = 10


@click.command(
    "info",
    epilog="""\b
Examples:
  mact info
  mact sample gradient16
  mact info gradient16.png
  mact info gradient16.png --from display-p3 --json""",
)
@click.argument("file", required=False, type=click.Path(allow_dash=True, readable=False))
@click.option(
    "--from",
    "source",
    metavar="NAME|FILE",
    shell_complete=completion.names_or_files(TARGETS),
    help="As for convert: override the file.",
)
@click.option(
    "--max-pixels",
    type=click.IntRange(min=1),
    default=DEFAULT_MAX_PIXELS,
    metavar="N",
    help=f"The most pixels to decode whole. Default: {DEFAULT_MAX_PIXELS}.",
)
@json_option
def command(file: str | None, source: str | None, max_pixels: int, as_json: bool) -> None:
    """Show how FILE will be read: its size, depth and pages, its encoding, and why.

    Only the headers are read. With no FILE, show the kernel and threads in use.
    """
    if file is not None:
        _show_file(file, read_options(source=source), max_pixels, as_json)
    elif source:
        raise UsageError("--from describes a FILE, and none is given")
    else:
        _show_installation(as_json)


def _show_installation(as_json: bool) -> None:
    facts = {
        "version": __version__,
        "python": platform.python_version(),
        "kernel": kernel_name(),
        "kernels": available_kernels(),
        "threads": available_cores(),
    }
    if reason := fallback_note():
        note(reason)
    if as_json:
        show_json({**facts, "rows": []})
    else:
        forced = " (set by MACT_KERNEL)" * bool(os.environ.get("MACT_KERNEL", "").strip())
        words = {"kernel": kernel_name() + forced, "kernels": ", ".join(available_kernels())}
        _show_facts(facts | words)


def _show_file(file: str, options: Options, max_pixels: int, as_json: bool) -> None:
    with open_input(Path(file), max_pixels, options.source) as picture:
        name = picture.name
        rows = [_row(number, page, options) for number, page in enumerate(picture.pages, 1)]
    for show, texts in ((note, picture.notes), (warn, picture.warnings)):
        for text in texts:
            show(f"{name}: {text}")
    facts = {"file": name, "format": picture.format, "pages": len(rows)}
    if as_json:
        show_json({**facts, "notes": picture.notes, "warnings": picture.warnings, "rows": rows})
        return
    _show_facts(facts)
    for description, group in groupby(rows, _describe):
        numbers = [row["page"] for row in group]
        if len(numbers) < len(rows):
            click.echo()
            _show_facts({"page": "-".join(map(str, sorted({numbers[0], numbers[-1]})))})
        _show_facts(description)


def _row(number: int, page: Page, options: Options) -> dict[str, Any]:
    colors = options.reading(page.colors).origin
    space = colors.space
    return {
        "page": number,
        "width": page.width,
        "height": page.height,
        "storage": page.storage,
        "dtype": page.dtype.name,
        "max_value": page.max_value,
        "channels": [*colors.channel_names, *["alpha"] * page.has_alpha],
        "space": space.name if space else "".join(colors.channel_names).lower(),
        "encoding": (colors.profile or colors.encoding).name
        if colors.holds_stored_values
        else None,
        "white": colors.white if space and space.has_white else None,
        "angles": colors.angle_unit,
        "little_cms": colors.profile is not None,
        "reason": page.reason,
    }


def _describe(row: dict[str, Any]) -> dict[str, str]:
    meaning = [
        row["space"] if row["space"] not in ("rgb", "cmyk") else None,
        row["encoding"],
        row["white"] and f"white {row['white']}",
        row["angles"] and f"angles in {row['angles']}",
        row["little_cms"] and "through Little CMS",
    ]
    scale = f", full scale {row['max_value']:.10g}" if row["max_value"] else ""
    return {
        "size": f"{row['width']} × {row['height']}",
        "stored": row["storage"],
        "read as": f"{' '.join(row['channels'])}, {row['dtype']}{scale}",
        "colours": ", ".join(filter(None, meaning)),
        "why": row["reason"],
    }


def _show_facts(facts: dict[str, Any]) -> None:
    width = max(shutil.get_terminal_size().columns - _LABEL_WIDTH, 30)
    for label, value in facts.items():
        text = printable(str(value))
        # A name stays whole, so that it can be copied.
        lines = [text] if label == "file" else textwrap.wrap(text, width, break_on_hyphens=False)
        indented = ("\n" + " " * _LABEL_WIDTH).join(lines)
        click.echo(click.style(label.ljust(_LABEL_WIDTH), bold=True) + indented)
