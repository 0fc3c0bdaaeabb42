"""Results on stdout: a table for people, JSON or CSV for programs."""

import json
import math
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import click

from mact_cli.commands.shared import groups
from mact_cli.commands.shared.messages import messenger, printable
from mact_cli.errors import UsageError
from mact_cli.notices import as_json
from mact_cli.quick_dataclass import dataclass

if TYPE_CHECKING:
    from rich.console import Console, RenderableType

Row: TypeAlias = Mapping[str, Any]

# Rich takes a millisecond to lay out a row. A longer table is not folded to the terminal's width.
_MOST_FOLDED_ROWS = 200

json_option = groups.REPORT.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


def data_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """--json and --csv, of which one at most may be given."""

    def check(context: click.Context, parameter: click.Parameter, is_given: bool) -> bool:
        if is_given and (context.params.get("as_json") or context.params.get("as_csv")):
            raise UsageError("choose one of --json and --csv")
        return is_given

    as_json = groups.REPORT.option(
        "--json", "as_json", is_flag=True, callback=check, help="Print one JSON object."
    )
    as_csv = groups.REPORT.option(
        "--csv", "as_csv", is_flag=True, callback=check, help="Print the rows as CSV."
    )
    return as_json(as_csv(command))


@dataclass(frozen=True)
class Column:
    """One key of the rows. A column with a format spec holds numbers, and aligns right."""

    key: str
    heading: str
    format: str | Callable[[Any], str] = ""
    # Its values are "#rrggbb", and a terminal shows the colour too.
    is_swatch: bool = False
    # For numbers that a function formats.
    is_number: bool = False

    @property
    def aligns_right(self) -> bool:
        return self.is_number or (isinstance(self.format, str) and self.format != "")

    def text(self, row: Row) -> str:
        value = row.get(self.key)
        if value is None:
            return ""
        return printable(self.format(value) if callable(self.format) else f"{value:{self.format}}")


def show_table(columns: Sequence[Column], rows: Sequence[Row], title: str = "") -> None:
    from rich.console import Console

    console = Console(highlight=False)
    lay_out = _folded_table if len(rows) <= _MOST_FOLDED_ROWS else _long_table
    if title:
        click.secho(printable(title), bold=True)
    with console.capture() as captured:
        console.print(lay_out(columns, rows, console), crop=lay_out is _folded_table)
    click.echo("\n".join(line.rstrip() for line in captured.get().splitlines()))


def _folded_table(
    columns: Sequence[Column], rows: Sequence[Row], console: "Console"
) -> "RenderableType":
    from rich import box
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in columns:
        table.add_column(
            Text(column.heading),
            justify="right" if column.aligns_right else "left",
            no_wrap=column.aligns_right or column.is_swatch,
            overflow="fold",
        )
    for row in rows:
        cells = [Text(column.text(row)) for column in columns]
        for index, column in enumerate(columns):
            if column.is_swatch and console.color_system and (code := cells[index].plain):
                cells[index] = Text.assemble(("  ", f"on {code}"), f" {code}")
        table.add_row(*cells)
    return table


def _long_table(
    columns: Sequence[Column], rows: Sequence[Row], console: "Console"
) -> "RenderableType":
    """It looks as a folded table does where that fits."""
    from rich.cells import cell_len
    from rich.segment import Segment, Segments
    from rich.style import Style

    # Where a swatch's colour goes. No printable text holds it.
    mark = "\0"
    padded, total = [], -2
    for column in columns:
        texts = [column.text(row) for row in rows]
        if column.is_swatch and console.color_system:
            texts = [text and f"{mark}  {text}" for text in texts]
        texts.insert(0, column.heading)
        sizes = [len(text) if text.isascii() else cell_len(text) for text in texts]
        width = max(sizes)
        gaps = (" " * (width - size) for size in sizes)
        pairs = (
            zip(gaps, texts, strict=True) if column.aligns_right else zip(texts, gaps, strict=True)
        )
        padded.append(list(map("".join, pairs)))
        total += width + 2

    heading, *lines = map("  ".join, zip(*padded, strict=True))
    rule = ("-" if console.options.ascii_only else "─") * total
    first, *swatches = "\n".join(["", rule, *lines, ""]).split(mark)
    segments = [Segment(heading.rstrip(), Style(bold=True)), Segment(first)]
    for rest in swatches:
        code = rest.split(maxsplit=1)[0]
        segments += [Segment("  ", Style(bgcolor=code)), Segment(rest[1:])]
    return Segments(segments)


def show_text(text: str) -> None:
    """A paragraph beside a table, wrapped to the terminal."""
    import shutil
    import textwrap

    width = min(shutil.get_terminal_size().columns, 100)
    click.echo(textwrap.fill(printable(text), width, break_on_hyphens=False))


def show_json(result: Mapping[str, Any]) -> None:
    """With all that was told so far, unless the result has its own use for those keys."""
    told = {key: texts for key, texts in as_json(messenger().told).items() if key not in result}
    click.echo(json.dumps(plain({**result, **told}), indent=2, allow_nan=False))


def show_csv(rows: Sequence[Row], heading: Sequence[str] = ()) -> None:
    """`heading` is printed if there is no row to take one from."""
    import csv

    keys = list(dict.fromkeys(key for row in rows for key in row)) or heading
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(keys)
    writer.writerows([csv_cell(plain(row.get(key))) for key in keys] for row in rows)


def plain(value: Any) -> Any:
    """Only what JSON can hold: NumPy values become Python's, and NaN becomes null."""
    # Most values end here, and a long table has very many.
    if type(value) is float:
        return value if math.isfinite(value) else None
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def csv_cell(value: Any) -> Any:
    if isinstance(value, list):
        value = " ".join(map(str, value))
    if not isinstance(value, str):
        return value
    # A spreadsheet would run these as formulas.
    return printable("'" + value if value.startswith(("=", "+", "-", "@")) else value)
