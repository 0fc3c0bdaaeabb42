"""Rows that are printed as they come and not kept, for input that may never end."""

import csv
import json
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import click

from mact_cli.commands.shared.messages import messenger, printable
from mact_cli.commands.shared.tables import Column, Row, csv_cell, plain, show_csv
from mact_cli.notices import as_json as notices_as_json

# A column cannot widen once it has been printed, so numbers get room to grow.
_NUMBER_WIDTH = 6


class LiveRows:
    """The first rows settle the columns. For a table, `layout` gives those and the title."""

    def __init__(
        self,
        layout: Callable[[Sequence[Row]], tuple[Sequence[Column], str]],
        as_json: bool,
        as_csv: bool,
    ) -> None:
        self._layout, self._as_json, self._as_csv = layout, as_json, as_csv
        self._has_begun = False
        self._keys: list[str] = []
        self._columns: Sequence[Column] = ()
        self._widths: list[int] = []

    def show(self, rows: Sequence[Row]) -> None:
        if not rows:
            return
        if self._as_json:
            self._show_json(rows)
        elif self._as_csv:
            self._show_csv(rows)
        else:
            self._show_table(rows)
        self._has_begun = True
        sys.stdout.flush()

    def close(self, rest: Mapping[str, Any], heading: Sequence[str] = ()) -> None:
        """The other keys of the JSON object follow its rows. A CSV with no row gets `heading`."""
        if self._as_csv and heading and not self._has_begun:
            show_csv([], heading)
        if self._as_json:
            others = json.dumps(plain({**rest, **notices_as_json(messenger().told)}))
            click.echo(("" if self._has_begun else '{"rows": [') + f"], {others[1:]}")

    def _show_json(self, rows: Sequence[Row]) -> None:
        # The comma leads, so that each line is whole as soon as its row is known.
        lines = "\n, ".join(json.dumps(plain(row)) for row in rows)
        click.echo((", " if self._has_begun else '{"rows": [\n  ') + lines)

    def _show_csv(self, rows: Sequence[Row]) -> None:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        if not self._has_begun:
            self._keys = list(dict.fromkeys(key for row in rows for key in row))
            writer.writerow(self._keys)
        writer.writerows([csv_cell(plain(row.get(key))) for key in self._keys] for row in rows)

    def _show_table(self, rows: Sequence[Row]) -> None:
        if not self._has_begun:
            self._columns, title = self._layout(rows)
            for column in self._columns:
                texts = [column.heading, *map(column.text, rows)]
                self._widths.append(max(_NUMBER_WIDTH if column.format else 0, *map(len, texts)))
            click.secho(printable(title), bold=True)
            click.echo(self._line([column.heading for column in self._columns]))
            click.echo("─" * (sum(self._widths) + 2 * len(self._widths) - 2))
        click.echo(
            "\n".join(self._line([each.text(row) for each in self._columns]) for row in rows)
        )

    def _line(self, texts: Sequence[str]) -> str:
        cells = []
        for column, text, width in zip(self._columns, texts, self._widths, strict=True):
            is_number = column.is_number or (isinstance(column.format, str) and column.format)
            cells.append(text.rjust(width) if is_number else text.ljust(width))
        return "  ".join(cells).rstrip()
