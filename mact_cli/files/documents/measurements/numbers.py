"""Cells as numbers, however they are spelled, and the range of a device's values."""

import re
from collections.abc import Iterable

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.errors import MactError
from mact_cli.files.documents.measurements.sheets import ARGYLL, Sheet
from mact_cli.files.documents.plain_text import LARGEST_NUMBER, is_number, parse_number
from mact_cli.notices import warn

# Such a number means the same with its mark taken for a decimal one or for thousands.
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,'’\s])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]*)?")
_PLAIN_CELLS = re.compile(r"[0-9.eE+\- ]*")

_FULL_SCALES = (1, 100, 255, 1023, 4095, 65535)
_VIDEO_LEVELS = ((16, 235), (64, 940), (256, 3760), (4096, 60160))
# A chart that stops short of its full scale by more than this could be on any scale.
_NEARLY_FULL = 0.85
# Rounding may take a value this share of the range beyond it.
_SLACK = 1e-4
_IN_HEADING = re.compile(r"[(\[]\s*([0-9]{1,5})\s*(?:-|–|\.\.|to)\s*([0-9]{1,5})\s*[)\]]")
_BITS = re.compile(r"\b(8|10|12|14|16)[ -]?bit", re.IGNORECASE)

Range = tuple[float, float]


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


def declared_range(
    sheet: Sheet, columns: tuple[int, ...], has_percent_signs: bool, largest: float
) -> tuple[Range, str] | None:
    heading = sheet.fields[columns[0]]
    if has_percent_signs:
        return (0, 100), "from the percent signs"
    if (found := _IN_HEADING.search(heading)) and int(found[1]) < int(found[2]):
        return (int(found[1]), int(found[2])), f"from the heading {heading}"
    if found := _BITS.search(heading):
        return (0, 2 ** int(found[1]) - 1), f"from the heading {heading}"
    # Files that bend these two conventions are told by their values.
    if 1 < largest <= 100 * (1 + _SLACK):
        if "%" in heading:
            return (0, 100), f"from the heading {heading}"
        if sheet.format == ARGYLL:
            return (0, 100), "as always in .ti3"
    return None


def evident_range(sheet: Sheet, values: Floats, is_ink: bool, is_camera: bool) -> tuple[Range, str]:
    """The usual scale that the values prove. A dark chart proves none."""
    _refuse_outside(sheet, values, (0, _FULL_SCALES[-1]), "correct that line")
    largest, reason = float(values.max(initial=0)), "from its largest value"
    scale = next(scale for scale in _FULL_SCALES if largest <= scale * (1 + _SLACK))
    every_channel_is_full = (values[:, :3].max(axis=0, initial=0) >= scale * (1 - _SLACK)).all()
    if scale == 1 or every_channel_is_full:
        return (0, scale), reason

    for low, high in _VIDEO_LEVELS:
        if (values.min(), largest) == (low, high):
            raise MactError(
                f"its device values run from {low} to {high}, as video levels do; if {high} is "
                f"white, give --device-range {low},{high}, and otherwise --device-range 0,{scale}"
            )
    is_nearly_full = largest >= _NEARLY_FULL * scale
    if is_nearly_full and scale == 100 and is_ink:
        return (0, scale), "as is usual for inks"
    if is_nearly_full and scale > 100:
        if not is_camera:
            warn(
                f"its device values stop at {largest:g} and are taken for 0-{scale}; "
                "if that is wrong, give --device-range"
            )
        return (0, scale), f"{reason}; see --device-range"
    raise MactError(
        f"line {sheet.line_of(int(values.max(axis=1).argmax()))}: its largest device value, "
        f"{largest:g}, does not show the full scale;\nsay it, as in --device-range "
        f"0,{scale if is_ink else max(scale, 255)}"
    )


def normalised(sheet: Sheet, values: Floats, device_range: Range) -> Floats:
    _refuse_outside(sheet, values, device_range, "correct that line, or give --device-range")
    low, high = device_range
    return np.clip((values - low) / (high - low), 0, 1)


def _refuse_outside(sheet: Sheet, values: Floats, device_range: Range, way_out: str) -> None:
    low, high = device_range
    is_outside = ((values < low) | (values > high + _SLACK * (high - low))).any(axis=1)
    if is_outside.any():
        raise MactError(
            f"line {sheet.line_of(int(is_outside.argmax()))}: a device value lies outside "
            f"{low:g} to {high:g}; {way_out}"
        )
