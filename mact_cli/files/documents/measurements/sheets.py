"""From a CGATS or CSV file, however it was saved, to its named columns of text."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TypeAlias

from mact_cli.errors import MactError
from mact_cli.files.documents.measurements.columns import AmbiguousColumns, find_columns, locate
from mact_cli.files.documents.plain_text import is_number, read_bytes, split_lines

# Enough for a spectrum at every nanometre, and for a 65³ grid.
MAX_COLUMNS = 2000
MAX_ROWS = 300_000
MAX_CELLS = 5_000_000

# A line's number, and its cells. In CSV, empty cells at the end may be missing.
NumberedRow: TypeAlias = tuple[int, list[str]]

_TOKEN = re.compile(r'"[^"]*"|#.*|\S+')
# A spreadsheet that saves such a file pads each line with its own separator.
_DATA_MARK = re.compile(r'\s*"?BEGIN_DATA(?:_FORMAT)?"?([,;]?)', re.IGNORECASE)
ARGYLL = "Argyll .ti3"

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_LINES_ABOVE_HEADER = 100
# A heading may hold line breaks.
_MOST_HEADER_LINES = 50

MAX_BYTES = 64 << 20
COLUMNS_NEEDED = (
    "name columns R, G, B (or C, M, Y) and X, Y, Z (or L*, a*, b*), "
    "or say which they are, as in --columns R=1,G=2,B=3,X=4,Y=5,Z=6"
)
_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_Pairs = tuple[tuple[str, str], ...]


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


def is_cgats(lines: list[str]) -> bool:
    return any(map(_DATA_MARK.match, lines))


def parse_cgats(lines: list[str]) -> Sheet:
    fields: list[str] = []
    keywords: list[tuple[str, str]] = []
    is_in_format, header_line = False, 0
    remaining = _tokenised(lines)
    for number, tokens, _ in remaining:
        word = tokens[0].upper().rstrip(":")
        if word == "BEGIN_DATA":
            if not fields:
                raise MactError(f"line {number}: no BEGIN_DATA_FORMAT names the data's fields")
            rows = _rows(remaining, fields, dict(keywords).get("NUMBER_OF_SETS", ""), len(lines))
            is_argyll = bool(keywords) and keywords[0][0] == "CTI3"
            return Sheet(ARGYLL if is_argyll else "CGATS", fields, header_line, rows, keywords)
        if word == "BEGIN_DATA_FORMAT" or is_in_format:
            header_line = header_line or number
            fields += [token for token in tokens if not token.upper().endswith("_DATA_FORMAT")]
            check_size(number, len(fields))
            is_in_format = tokens[-1].upper() != "END_DATA_FORMAT"
        else:
            keywords.append((word, " ".join(tokens[1:])))
    raise _cut_short(len(lines))


def _tokenised(lines: list[str]) -> Iterator[tuple[int, list[str], str]]:
    """The number, words and text of each line that is not blank or a comment."""
    separator = next(found[1] for found in map(_DATA_MARK.match, lines) if found)
    for number, line in enumerate(lines, 1):
        if separator:
            line = re.sub(f'("[^"]*")|{separator}', lambda found: found[1] or "\t", line)
        tokens: list[str] = []
        for found in _TOKEN.finditer(line):
            if found[0][0] == "#" or len(tokens) > MAX_COLUMNS + 1:
                break
            tokens.append(found[0].strip('"'))
        if tokens:
            yield number, tokens, line


def _rows(
    remaining: Iterator[tuple[int, list[str], str]], fields: list[str], promised: str, end: int
) -> list[NumberedRow]:
    rows: list[NumberedRow] = []
    for number, tokens, line in remaining:
        if tokens[0].upper() == "END_DATA":
            for row in rows:
                check_width(*row, fields)
            if re.fullmatch("[0-9]{1,9}", promised) and int(promised) != len(rows):
                raise MactError(
                    f"line {number}: the data ends after {len(rows)} rows, but NUMBER_OF_SETS is "
                    f"{promised}; restore the rows or correct the count"
                )
            return rows
        if len(tokens) != len(fields) and "\t" in line:
            # Some programs write names with spaces, and empty cells, between bare tabs.
            tokens = [cell.strip(' "') for cell in line.rstrip().split("\t", MAX_COLUMNS)]
        if len(tokens) > len(fields):
            check_width(number, tokens, fields)
        if rows and len(rows[-1][1]) + len(tokens) <= len(fields):
            rows[-1][1].extend(tokens)
        else:
            rows.append((number, tokens))
            check_size(number, len(fields), len(rows))
    raise _cut_short(end)


def _cut_short(line: int) -> MactError:
    return MactError(f"line {line}: the file ends before END_DATA; it may be cut short")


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


def open_sheet(path: Path, columns: _Pairs = ()) -> Sheet:
    """`columns` are those of --columns, by which a header of other names is known."""
    content = read_bytes(path, MAX_BYTES)
    try:
        if content.startswith(_SPREADSHEETS):
            raise MactError("it is a workbook or an archive; save the sheet as CSV")
        lines = split_lines(content)
        if is_cgats(lines):
            return parse_cgats(lines)
        header = _header(lines, columns)
        if header is None and content.lstrip().startswith(b"<"):
            raise MactError("it is XML, such as CxF; export it as CGATS or CSV")
        if header is None:
            raise MactError(f"it is not CGATS, and no line is a CSV header;\n{COLUMNS_NEEDED}")
        return parse_csv(lines, header)
    except MactError as error:
        raise MactError(f"{path}: {error}") from error


def holds_measurements(lines: list[str]) -> bool:
    """Whether a text that starts with these lines is meant for `open_sheet`."""
    return is_cgats(lines) or _header(lines, ()) is not None


def _header(lines: list[str], columns: _Pairs) -> CsvHeader | None:
    tests: list[Callable[[list[str]], bool]] = [partial(_has_sets, 2), partial(_has_sets, 1)]
    if names := {name.casefold() for _, name in columns if not name.isdecimal()}:
        tests.insert(0, lambda fields: names <= {field.casefold() for field in fields})
    for is_header in tests:
        if header := find_header(lines, is_header):
            return header
    return _above_numbers(lines, columns) if columns and not names else None


def _has_sets(count: int, fields: list[str]) -> bool:
    """Device values and colours count as one each. A title may happen to name one set."""
    try:
        columns = find_columns(fields)
    except AmbiguousColumns:
        return True
    if count == 1 and list(columns.colors) == ["spectra"] and all(map(is_number, fields)):
        return False
    return bool(columns.kind) + bool(columns.colors) >= count


def _above_numbers(lines: list[str], columns: _Pairs) -> CsvHeader | None:
    """Where columns go by number, the data starts at the first row of numbers."""

    def is_data(cells: list[str]) -> bool:
        try:
            places = locate([""] * len(cells), columns)
        except MactError:
            return False
        return all(is_number(cells[index].removesuffix("%")) for index in places)

    first = find_header(lines, is_data)
    if first is None:
        return None
    fields = [f"column {number}" for number in range(1, len(first.fields) + 1)]
    return replace(first, height=0, fields=fields)
