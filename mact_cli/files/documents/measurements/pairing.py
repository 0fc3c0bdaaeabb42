"""Which row of a chart's reference file belongs to each measured patch."""

import re

from mact_cli.errors import MactError
from mact_cli.files.documents.measurements.sheets import Sheet

_NAME_FIELDS = ("sampleloc", "samplename", "sampleid", "region", "patch", "name", "id")
_LETTER_AND_NUMBER = re.compile(r"([A-Z])0*([0-9]{1,3})")
# How `mact stats --grid` names a cell.
_GRID_CELL = re.compile(r"R([0-9]{1,4})C([0-9]{1,4})")


def reference_rows(patches: Sheet, reference: Sheet) -> tuple[list[int], str]:
    """The reference's row for each row of `patches`, and how they were paired."""
    for own in _names(patches):
        for theirs in _names(reference):
            if rows := _by_place(own, theirs):
                return rows, "by their places on the chart"
            row_of = {name: row for row, name in enumerate(theirs)}
            if row_of.keys() >= set(own):
                return [row_of[name] for name in own], "by name"
    if len(patches.rows) != len(reference.rows):
        raise MactError(
            f"it has {len(patches.rows)} patches and the reference has {len(reference.rows)}, "
            "with other names; give them the same names, or the same number of rows"
        )
    return list(range(len(patches.rows))), "in order"


def _names(sheet: Sheet) -> list[list[str]]:
    """Each column that names the patches, with A01 as A1."""
    fields = [re.sub("[^a-z]", "", field.lower()) for field in sheet.fields]
    columns = [sheet.column(fields.index(name)) for name in _NAME_FIELDS if name in fields]
    names = [[re.sub(r"(?<![0-9])0+(?=[0-9])", "", cell.upper()) for cell in c] for c in columns]
    return [each for each in names if len(set(each)) == len(each)]


def _by_place(own: list[str], theirs: list[str]) -> list[int] | None:
    """Charts label a patch A1, but some letter the rows and some the columns. The counts tell."""
    cells = [found.groups() for found in map(_GRID_CELL.fullmatch, own) if found]
    labels = [found.groups() for found in map(_LETTER_AND_NUMBER.fullmatch, theirs) if found]
    if not cells or len(cells) < len(own) or len(labels) < len(theirs):
        return None
    places = [(int(row), int(column)) for row, column in cells]
    row_of = {(ord(a) - ord("A") + 1, int(n)): row for row, (a, n) in enumerate(labels)}
    for order in (1, -1):
        turned = [place[::order] for place in places]
        if row_of.keys() >= set(turned):
            return [row_of[first, second] for first, second in turned]
    return None
