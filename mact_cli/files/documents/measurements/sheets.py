"""Named columns of text: what a CGATS file and a CSV file both hold."""

from dataclasses import dataclass, field
from typing import TypeAlias

from mact_cli.errors import MactError

# Enough for a spectrum at every nanometre, and for a 65³ grid.
MAX_COLUMNS = 2000
MAX_ROWS = 300_000
MAX_CELLS = 5_000_000

# A line's number, and its cells. In CSV, empty cells at the end may be missing.
NumberedRow: TypeAlias = tuple[int, list[str]]


@dataclass(frozen=True)
class Sheet:
    """`keywords` are in the file's order, and may repeat. Lines above a CSV header are "TITLE"."""

    format: str
    fields: list[str]
    header_line: int
    rows: list[NumberedRow]
    keywords: list[tuple[str, str]] = field(default_factory=list)
    comment_rows: int = 0

    def keyword(self, name: str) -> str:
        return dict(self.keywords).get(name, "")

    def column(self, index: int) -> list[str]:
        return [cells[index] if index < len(cells) else "" for _, cells in self.rows]

    def line_of(self, row: int) -> int:
        return self.rows[row][0]


def check_size(line: int, columns: int, rows: int = 0) -> None:
    if columns > MAX_COLUMNS:
        raise MactError(
            f"line {line}: it has more than {MAX_COLUMNS:,} columns, the limit; "
            "keep only those of the device values and the colours"
        )
    if rows > MAX_ROWS or rows * columns > MAX_CELLS:
        raise MactError(
            f"line {line}: it has more than {MAX_ROWS:,} rows or {MAX_CELLS:,} cells, the limit; "
            "keep a sample of the patches"
        )


def check_width(line: int, cells: list[str], fields: list[str]) -> None:
    if len(cells) != len(fields):
        raise MactError(
            f"line {line}: {len(cells)} values stand under {len(fields)} fields; correct that line"
        )
