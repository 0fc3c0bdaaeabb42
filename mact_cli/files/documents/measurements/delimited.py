"""CSV as spreadsheets and instruments save it: any separator, titles above, comments among."""

import csv
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

from mact_cli.errors import MactError
from mact_cli.files.documents.measurements.sheets import (
    MAX_COLUMNS,
    NumberedRow,
    Sheet,
    check_size,
    check_width,
)

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_LINES_ABOVE_HEADER = 100
# A heading may hold line breaks.
_MOST_HEADER_LINES = 50


@dataclass(frozen=True)
class CsvHeader:
    """It starts on line `number`, and takes `height` lines. With none, the fields are made up."""

    number: int
    height: int
    separator: str
    fields: list[str]


def find_header(lines: list[str], is_header: Callable[[list[str]], bool]) -> CsvHeader | None:
    """The first line that splits into a header."""
    for index, line in enumerate(lines[:_LINES_ABOVE_HEADER]):
        following = [line.lstrip("# "), *lines[index + 1 : index + _MOST_HEADER_LINES]]
        for separator in filter(line.__contains__, _SEPARATORS):
            if separator != " " or len(line.split(maxsplit=MAX_COLUMNS)) > MAX_COLUMNS:
                check_size(index + 1, line.rstrip(separator).count(separator) + 1)
            reader = csv.reader(
                (_prepared(text, separator) for text in following),
                delimiter=separator,
                skipinitialspace=True,
            )
            try:
                fields = _trimmed([" ".join(cell.split()) for cell in next(reader, [])])
            except csv.Error:
                continue
            if len(fields) <= MAX_COLUMNS and is_header(fields):
                return CsvHeader(index + 1, reader.line_num, separator, fields)
    return None


def parse_csv(lines: list[str], header: CsvHeader) -> Sheet:
    start = header.number - 1 + header.height
    fields, separator = header.fields, header.separator
    # Patches may be named "#12" or "#FF0000". Then most of them are.
    tight = [line[1:2] not in "# " for line in islice(lines, start, None) if line.startswith("#")]
    has_hash_names = 2 * sum(tight) > sum(map(bool, islice(lines, start, None)))
    records = _Records(lines, start, separator, has_hash_names)
    rows: list[NumberedRow] = []
    for number, cells in records:
        if not cells or cells == fields:
            continue
        if any("\n" in cell and cell.count(separator) >= len(fields) - 1 for cell in cells):
            raise MactError(f"line {number}: a quote opens and swallows the next row; close it")
        if len(cells) > len(fields):
            check_width(number, cells, fields)
        rows.append((number, cells))
        check_size(number, len(fields), len(rows))
    titles = [line.replace(separator, " ").replace('"', "") for line in lines[: header.number - 1]]
    return Sheet(
        f"CSV with {_SEPARATORS[separator]}",
        fields,
        header.number,
        rows,
        [("TITLE", title) for title in titles],
        sum(line.count(separator) >= len(fields) - 1 for line in records.comments),
    )


class _Records:
    """Each record with the number of its first line. A comment is dropped before it is parsed."""

    def __init__(self, lines: list[str], start: int, separator: str, has_hash_names: bool) -> None:
        self.comments: list[str] = []
        self._lines = enumerate(islice(lines, start, None), start + 1)
        self._separator = separator
        self._comment_marks = ("# ", "##", "//") if has_hash_names else ("#", "//")
        self._first_line = 0

    def __iter__(self) -> Iterator[NumberedRow]:
        try:
            for cells in csv.reader(self._feed(), delimiter=self._separator, skipinitialspace=True):
                yield self._first_line, _trimmed([cell.strip() for cell in cells])
                self._first_line = 0
        except csv.Error as error:
            raise MactError(f"line {self._first_line}: {error}; check its quotes") from error

    def _feed(self) -> Iterator[str]:
        for number, line in self._lines:
            if not self._first_line and line.lstrip().startswith(self._comment_marks):
                self.comments.append(line)
                continue
            self._first_line = self._first_line or number
            yield _prepared(line, self._separator)


def _prepared(line: str, separator: str) -> str:
    # Without its empty cells, a padded line takes no memory.
    return (line.strip() if separator == " " else line.rstrip(separator)) + "\n"


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells
