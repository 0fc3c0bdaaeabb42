"""Cells as numbers, with the decimal marks, thousands and percent signs of a spreadsheet."""

import re
from collections.abc import Iterable

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.errors import MactError
from mact_cli.files.documents.measurements.sheets import Sheet
from mact_cli.files.documents.plain_text import LARGEST_NUMBER, is_number, parse_number

# Such a number means the same with its mark taken for a decimal one or for thousands.
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,'’\s])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]*)?")
_PLAIN_CELLS = re.compile(r"[0-9.eE+\- ]*")


class NumberReader:
    """Whether 6,839 is near seven or seven thousand is decided once, from all of `columns`."""

    def __init__(self, sheet: Sheet, columns: list[int]) -> None:
        self._sheet = sheet
        self.thousands = _thousands_mark(sheet, columns)

    def read(self, columns: Iterable[int]) -> Floats:
        return np.column_stack([self._column(index) for index in columns])

    def has_percent_signs(self, columns: Iterable[int]) -> bool:
        return any(cell.endswith("%") for index in columns for cell in self._sheet.column(index))

    def _column(self, index: int) -> Floats:
        cells = self._sheet.column(index)
        if self.thousands != "." and _PLAIN_CELLS.fullmatch(" ".join(cells)):
            # Ten times faster. Whatever it refuses gets its message below.
            try:
                values = np.array(cells, np.float64)
                if np.abs(values).max(initial=0) <= LARGEST_NUMBER:
                    return values
            except ValueError:
                pass
        lines = (line for line, _ in self._sheet.rows)
        try:
            return np.array(list(map(parse_number, map(self._ungrouped, cells), lines)))
        except MactError as error:
            place, _, cause = str(error).partition(": ")
            cause = cause.replace("number;", f"number, under {self._sheet.fields[index]!r:.40};")
            raise MactError(f"{place}: {cause}") from error

    def _ungrouped(self, cell: str) -> str:
        text = _bare(cell)
        grouped, either = _GROUPED.fullmatch(text), _EITHER.fullmatch(text)
        if grouped and (not either or either[1] == self.thousands):
            return text.replace(grouped[1], "")
        return text if is_number(text) else cell


def _bare(cell: str) -> str:
    text = cell.removeprefix("'").removesuffix("%").strip()
    return text.replace("\N{MINUS SIGN}", "-")


def _thousands_mark(sheet: Sheet, columns: list[int]) -> str | None:
    """The point or comma that parts thousands, if any number is in doubt."""
    decimal_marks: set[str] = set()
    doubtful: dict[str, tuple[int, int, str]] = {}
    for index in columns:
        for row, cell in enumerate(sheet.column(index)):
            if "," not in cell and ("." not in cell or "." in decimal_marks):
                continue
            text = _bare(cell)
            if either := _EITHER.fullmatch(text):
                doubtful.setdefault(either[1], (row, index, text))
            elif (grouped := _GROUPED.fullmatch(text)) and grouped[1] in ".,":
                decimal_marks.add(_other(grouped[1]))
            else:
                decimal_marks.add("," if "," in text else ".")
    in_doubt = sorted(doubtful.keys() - decimal_marks)
    if not in_doubt:
        return None
    mark = in_doubt[0]
    if _other(mark) in decimal_marks:
        return mark
    return mark if _groups_whole_numbers(sheet, columns, mark, doubtful[mark]) else None


def _groups_whole_numbers(
    sheet: Sheet, columns: list[int], mark: str, example: tuple[int, int, str]
) -> bool:
    """Every mark has three digits after it. A fixed format would give every number a mark."""
    mixed = []
    for cells in map(sheet.column, columns):
        if any(mark in cell for cell in cells):
            whole = [cell for cell in cells if cell.isdecimal() and cell not in ("0", "100")]
            if any(len(cell) > 3 for cell in whole):
                return False
            mixed += cells if whole else []
    # A free format would not end a fraction with a zero.
    if any(mark in cell and cell.endswith("0") for cell in mixed):
        return True
    if mixed and mark == ",":
        row, index, text = example
        raise MactError(
            f"line {sheet.line_of(row)}: the comma in {text}, under {sheet.fields[index]!r:.40}, "
            "may mark decimals or thousands; save the file without thousands separators"
        )
    return False


def _other(mark: str) -> str:
    return "," if mark == "." else "."
