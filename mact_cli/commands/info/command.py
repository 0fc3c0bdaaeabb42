"""`mact info`: how a file will be read, or what this installation runs on."""

import os
import platform
import shutil
import textwrap
from dataclasses import replace
from itertools import count, groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mact_cli import __version__
from mact_cli.color.encodings import TableProfile
from mact_cli.commands.shared import groups
from mact_cli.commands.shared.messages import printable
from mact_cli.commands.shared.options import mention_unused, reading_options, source_option
from mact_cli.commands.shared.sheet_options import (
    refuse_sheet_options,
    sheet_options,
    take_sheet_options,
)
from mact_cli.commands.shared.tables import json_option, show_json
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.errors import MactError, UsageError
from mact_cli.files.atomic import is_stream
from mact_cli.files.image.catalog import SIGNATURE_BYTES, is_image
from mact_cli.files.image.picture import Page
from mact_cli.files.image.writer import ALPHA
from mact_cli.kernels.binding import available_kernels, fallback_note, kernel_name
from mact_cli.notices import as_json as notices_as_json
from mact_cli.notices import collected, note, tell
from mact_cli.parallel import available_cores
from mact_cli.pipeline.inputs import open_input
from mact_cli.pipeline.job import Job
from mact_cli.pipeline.planner import Planner

if TYPE_CHECKING:
    from mact_cli.files.documents.kinds import DocumentKind

_LABEL_WIDTH = 10


@click.command(
    "info",
    cls=groups.GroupedCommand,
    epilog="""\b
Examples:
  mact info
  mact sample gradient16
  mact info gradient16.png
  mact info gradient16.png --from display-p3 --json
  mact lut build --to lab --size 9 -o lab.npz && mact info lab.npz""",
)
@click.argument("file", required=False, type=click.Path(allow_dash=True, readable=False))
@source_option()
@reading_options
@sheet_options
@json_option
def command(file: str | None, as_json: bool, **keywords: Any) -> None:
    """Show how FILE will be read: its size, depth and pages, its encoding, and why.

    Of an image, only the headers are read. FILE may also hold measurements, a table, a fit or a
    gamut. With no FILE, show the kernel and threads in use.
    """
    of_sheet = take_sheet_options(keywords)
    kind = _document_kind(Path(file)) if file else None
    if kind != "measurements":
        refuse_sheet_options(of_sheet, f"{file} is none" if file else "no FILE is given")
    if file is not None and kind is None:
        _show_file(file, Job.parse(**keywords), as_json)
        return
    if keywords["source"] or keywords["bands"] or keywords["nodata"]:
        raise UsageError("--from, --bands and --nodata describe an image FILE, and none is given")
    if keywords["max_pixels"] is not None:
        mention_unused(["--max-pixels"], "it is for an image FILE, and none is given")
    if file and kind:
        from mact_cli.commands.info.documents import describe_document

        keys, lines = describe_document(Path(file), kind, of_sheet)
        if as_json:
            show_json({**keys, "rows": []})
        else:
            _show_facts(lines)
    else:
        _show_installation(as_json)


def _document_kind(path: Path) -> "DocumentKind | None":
    """None for an image, and for whatever cannot be looked at without using it up."""
    try:
        if is_stream(path):
            return None
        with path.open("rb") as stream:
            start = stream.read(SIGNATURE_BYTES)
            if is_image(start):
                return None
            from mact_cli.files.documents.kinds import HEAD_BYTES, document_kind

            return document_kind(path, start + stream.read(HEAD_BYTES))
    except OSError:
        return None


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
        show_json({**facts, "fallback": reason, "rows": []})
    else:
        forced = " (set by MACT_KERNEL)" if os.environ.get("MACT_KERNEL", "").strip() else ""
        words = {"kernel": kernel_name() + forced, "kernels": ", ".join(available_kernels())}
        _show_facts(facts | words)


def _show_file(file: str, job: Job, as_json: bool) -> None:
    planner = Planner(job)
    with collected() as notices, open_input(Path(file), job.reading) as picture:
        name = picture.name
        try:
            conversions = [planner.conversion(page) for page in picture.pages]
        except MactError as error:
            raise MactError(f"{name}: {error}") from error
    tell(*(replace(notice, subject=name) for notice in notices))
    rows = list(map(_row, count(1), picture.pages, conversions))

    facts = {"file": name, "format": picture.format, "pages": len(rows)}
    if as_json:
        show_json({**facts, **notices_as_json(notices), "rows": rows})
        return
    _show_facts(facts)
    for description, group in groupby(rows, _describe):
        numbers = [row["page"] for row in group]
        if len(numbers) < len(rows):
            click.echo()
            _show_facts({"page": "-".join(map(str, sorted({numbers[0], numbers[-1]})))})
        _show_facts(description)


def _row(number: int, page: Page, conversion: Conversion) -> dict[str, Any]:
    colors = conversion.origin
    channels = list(colors.channel_names)
    if conversion.has_alpha:
        channels.append(ALPHA)
    space, bands, gaps = colors.space, conversion.bands, conversion.gaps
    assert bands
    picked = [*bands.color, *([] if bands.alpha is None else [bands.alpha])]
    return {
        "page": number,
        "width": page.width,
        "height": page.height,
        "storage": page.storage,
        "dtype": page.declared.dtype.name,
        "max_value": conversion.max_value,
        "channels": channels,
        "bands": [bands.all_numbers[band] for band in picked],
        # As text, since JSON has no NaN.
        "nodata": f"{gaps.nodata:.10g}" if gaps and gaps.nodata is not None else None,
        "mask": gaps is not None and bands.mask is not None,
        "space": space.name if space else "".join(colors.channel_names).lower(),
        "encoding": (colors.profile or colors.encoding).name
        if colors.holds_stored_values
        else None,
        "white": colors.white_in_use,
        "angles": colors.angle_unit,
        "table_profile": colors.profile is not None,
        "little_cms": colors.profile is not None and not _has_stages(colors.profile),
        "reason": conversion.reason,
    }


def _has_stages(profile: TableProfile) -> bool:
    return kernel_name() != "numpy" and profile.input_steps() is not None


def _describe(row: dict[str, Any]) -> dict[str, str]:
    meaning = [
        row["space"] if row["space"] not in ("rgb", "cmyk") else None,
        row["encoding"],
        row["white"] and f"white {row['white']}",
        row["angles"] and f"angles in {row['angles']}",
        row["table_profile"] and ("through Little CMS" if row["little_cms"] else "by its tables"),
    ]
    scale = f", full scale {row['max_value']:.10g}" if row["max_value"] else ""
    if row["bands"] != list(range(1, len(row["bands"]) + 1)):
        scale += f", bands {','.join(map(str, row['bands']))}"
    if row["nodata"]:
        scale += f", nodata {row['nodata']}"
    if row["mask"]:
        scale += ", masked"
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
