"""From a file to its sheet: CGATS, or CSV under the line that names the columns."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from mact_cli.errors import MactError
from mact_cli.files.documents.measurements.cgats import is_cgats, parse_cgats
from mact_cli.files.documents.measurements.columns import AmbiguousColumns, find_columns, locate
from mact_cli.files.documents.measurements.delimited import CsvHeader, find_header, parse_csv
from mact_cli.files.documents.measurements.sheets import Sheet
from mact_cli.files.documents.plain_text import is_number, read_bytes, split_lines

MAX_BYTES = 64 << 20
COLUMNS_NEEDED = (
    "name columns R, G, B (or C, M, Y) and X, Y, Z (or L*, a*, b*), "
    "or say which they are, as in --columns R=1,G=2,B=3,X=4,Y=5,Z=6"
)
_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_Pairs = tuple[tuple[str, str], ...]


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
