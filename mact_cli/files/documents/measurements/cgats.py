"""The first table of a CGATS file, which .ti3 and .cie are. Later ones hold something else."""

import re
from collections.abc import Iterator

from mact_cli.errors import MactError
from mact_cli.files.documents.measurements.sheets import (
    MAX_COLUMNS,
    NumberedRow,
    Sheet,
    check_size,
    check_width,
)

_TOKEN = re.compile(r'"[^"]*"|#.*|\S+')
# A spreadsheet that saves such a file pads each line with its own separator.
_DATA_MARK = re.compile(r'\s*"?BEGIN_DATA(?:_FORMAT)?"?([,;]?)', re.IGNORECASE)
ARGYLL = "Argyll .ti3"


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
