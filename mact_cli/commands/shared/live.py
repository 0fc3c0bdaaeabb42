"""Rows that are printed as they come and not kept, for input that may never end."""

import csv
import json
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import click

from mact_cli.commands.shared.messages import messenger, printable
from mact_cli.commands.shared.tables import Column, Row, csv_cell, plain
from mact_cli.notices import as_json as notices_as_json

# A column cannot widen once it has been printed, so numbers get room to grow.
_NUMBER_WIDTH = 6


class LiveTable:
    """The first rows set the widths."""

    def __init__(self, columns: Sequence[Column], title: str) -> None:
        self._columns, self._title = columns, title
        self._widths: list[int] = []

    def show(self, rows: Sequence[Row]) -> None:
        lines = [[column.text(row) for column in self._columns] for row in rows]
        if lines and not self._widths:
            headings = [column.heading for column in self._columns]
            self._widths = [
                max(_NUMBER_WIDTH if column.format else 0, *map(len, texts))
                for column, *texts in zip(self._columns, headings, *lines, strict=True)
            ]
            click.secho(printable(self._title), bold=True)
            click.echo(self._line(headings))
            click.echo("─" * (sum(self._widths) + 2 * len(self._widths) - 2))
        for line in lines:
            click.echo(self._line(line))

    def close(self, rest: Mapping[str, Any]) -> None:
        pass

    def _line(self, texts: Sequence[str]) -> str:
        cells = []
        for column, text, width in zip(self._columns, texts, self._widths, strict=True):
            is_number = column.is_number or (isinstance(column.format, str) and column.format)
            cells.append(text.rjust(width) if is_number else text.ljust(width))
        return "  ".join(cells).rstrip()


class LiveCsv:
    """The first row sets the columns."""

    def __init__(self) -> None:
        self._keys: list[str] = []

    def show(self, rows: Sequence[Row]) -> None:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        if rows and not self._keys:
            self._keys = list(rows[0])
            writer.writerow(self._keys)
        writer.writerows([csv_cell(plain(row.get(key))) for key in self._keys] for row in rows)
        sys.stdout.flush()

    def close(self, rest: Mapping[str, Any]) -> None:
        pass


class LiveJson:
    """One object, with a line for each row. Its other keys follow them."""

    def __init__(self) -> None:
        self._has_begun = False

    def show(self, rows: Sequence[Row]) -> None:
        for row in rows:
            # The comma leads, so that each line is whole as soon as its row is known.
            start = ", " if self._has_begun else '{"rows": [\n  '
            click.echo(start + json.dumps(plain(row), allow_nan=False))
            self._has_begun = True

    def close(self, rest: Mapping[str, Any]) -> None:
        others = json.dumps(plain({**rest, **notices_as_json(messenger().told)}), allow_nan=False)
        click.echo(("" if self._has_begun else '{"rows": [') + f"], {others[1:]}")


def live_rows(
    columns: Sequence[Column], title: str, as_json: bool, as_csv: bool
) -> LiveTable | LiveCsv | LiveJson:
    """`close` takes the other keys of the JSON object."""
    if as_json:
        return LiveJson()
    return LiveCsv() if as_csv else LiveTable(columns, title)
