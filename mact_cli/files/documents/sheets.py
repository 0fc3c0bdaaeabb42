"""Named columns of text, from a CGATS file (which .ti3 is) or from CSV."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

from mact_cli.errors import MactError

# A line's number, and a cell for each field.
NumberedRow: TypeAlias = tuple[int, list[str]]

_CGATS_TOKEN = re.compile(r'"[^"]*"|#.*|\S+')
_SEPARATORS = (",", ";", "\t", "|", " ")
_LINES_ABOVE_HEADER = 100


@dataclass(frozen=True)
class Sheet:
    fields: list[str]
    header_line: int
    rows: list[NumberedRow]
    keywords: dict[str, str] = field(default_factory=dict)


def is_cgats(lines: list[str]) -> bool:
    return any(line.lstrip()[:10].upper() == "BEGIN_DATA" for line in lines)


def parse_cgats(lines: list[str]) -> Sheet:
    """The first table. Any later one holds something else, such as a calibration."""
    fields: list[str] = []
    rows: list[NumberedRow] = []
    keywords: dict[str, str] = {}
    section, header_line, number = "", 0, 0
    for number, line in enumerate(lines, 1):
        tokens = [token.strip('"') for token in _CGATS_TOKEN.findall(line) if token[0] != "#"]
        if not tokens:
            continue
        word = tokens[0].upper()
        if word == "BEGIN_DATA":
            if not fields:
                raise MactError(f"line {number}: no BEGIN_DATA_FORMAT names the data's fields")
            section = "data"
        elif section == "data" and word == "END_DATA":
            for row in rows:
                _check_width(*row, fields)
            promised = keywords.get("NUMBER_OF_SETS", "")
            if re.fullmatch("[0-9]{1,9}", promised) and int(promised) != len(rows):
                raise MactError(
                    f"line {number}: the data ends after {len(rows)} rows, but NUMBER_OF_SETS is "
                    f"{promised}; restore the rows or correct the count"
                )
            return Sheet(fields, header_line, rows, keywords)
        elif section == "data":
            if len(tokens) != len(fields) and "\t" in line:
                # Some programs write names with spaces, and empty cells, between bare tabs.
                tokens = [cell.strip(' "') for cell in line.rstrip().split("\t")]
            if rows and len(rows[-1][1]) + len(tokens) <= len(fields):
                rows[-1][1].extend(tokens)
            else:
                rows.append((number, tokens))
        elif word == "BEGIN_DATA_FORMAT" or section == "format":
            header_line = header_line or number
            fields += [token for token in tokens if not token.upper().endswith("_DATA_FORMAT")]
            section = "" if tokens[-1].upper() == "END_DATA_FORMAT" else "format"
        else:
            keywords[word] = " ".join(tokens[1:])
    raise MactError(f"line {number}: the file ends before END_DATA; it may be cut short")


def parse_csv(lines: list[str], is_header: Callable[[list[str]], bool]) -> Sheet | None:
    """The table under the header, if there is one."""
    header = find_csv_header(lines, is_header)
    if header is None:
        return None
    number, separator, fields = header
    return Sheet(fields, number, _csv_rows(lines, number, separator, fields))


def find_csv_header(
    lines: list[str], is_header: Callable[[list[str]], bool]
) -> tuple[int, str, list[str]] | None:
    """The number, separator and fields of the first line that splits into a header."""
    for number, line in enumerate(lines[:_LINES_ABOVE_HEADER], 1):
        for separator in _SEPARATORS:
            fields = _cells(line.lstrip("# "), separator, number)
            if is_header(fields):
                return number, separator, fields
    return None


def _csv_rows(
    lines: list[str], header_line: int, separator: str, fields: list[str]
) -> list[NumberedRow]:
    rows = []
    for number, line in enumerate(lines[header_line:], header_line + 1):
        cells = _cells(line, separator, number)
        # A patch may be named "#12", so only a line that is no whole row can be a comment.
        is_comment = line.lstrip().startswith("#") and len(cells) != len(fields)
        if any(cells) and not is_comment:
            if not any(cells[len(fields) :]):
                cells = cells[: len(fields)] + [""] * (len(fields) - len(cells))
            _check_width(number, cells, fields)
            rows.append((number, cells))
    return rows


def _cells(line: str, separator: str, number: int) -> list[str]:
    if separator == " ":
        line = line.strip()
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error as error:
        raise MactError(f"line {number}: {error}") from error
    return [cell.strip() for cell in cells]


def _check_width(number: int, cells: list[str], fields: list[str]) -> None:
    if len(cells) != len(fields):
        raise MactError(
            f"line {number}: {len(cells)} values stand under {len(fields)} fields; "
            "correct that line"
        )
