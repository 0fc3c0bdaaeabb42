"""Which row of a chart's reference file belongs to each measured patch."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.errors import MactError
from mact_cli.files.documents.measurements.sheets import Sheet

_NAME_FIELDS = ("sampleloc", "samplename", "sampleid", "region", "patch", "name", "id")
_GRID_NAME = re.compile(r"([A-Z])([0-9]{1,3})")
# Another way to lay the chart is believed if it leaves this share of the misfit, or less.
_CONVINCING = 0.4

# The reference's row for each patch, and how they were paired.
Pairing = tuple[list[int], str]


def pair(patches: Sheet, reference: Sheet, device: Floats, xyz: Floats) -> Pairing:
    """`device` has a row for each of `patches`, and `xyz` for each of `reference`."""
    choices = list(_by_names(patches, reference))
    if not choices and len(patches.rows) != len(reference.rows):
        raise MactError(
            f"it has {len(patches.rows)} patches and the reference has {len(reference.rows)}, "
            "with other names; give them the same names, or the same number of rows"
        )
    if not choices:
        return list(range(len(patches.rows))), "in order"
    terms = np.column_stack([np.ones(len(device)), device, np.sqrt(device)])

    def misfit(choice: Pairing) -> float:
        roots = np.cbrt(xyz[choice[0]])
        return float(np.linalg.norm(terms @ np.linalg.lstsq(terms, roots)[0] - roots))

    best = min(choices, key=misfit)
    can_tell = len(device) >= 2 * terms.shape[1]
    return best if can_tell and misfit(best) < _CONVINCING * misfit(choices[0]) else choices[0]


def _by_names(patches: Sheet, reference: Sheet) -> Iterator[Pairing]:
    for own, theirs in itertools.product(_names(patches), _names(reference)):
        row_of = {name: row for row, name in enumerate(theirs)}
        if len(row_of) == len(theirs):
            for names, way in _layouts(own):
                if row_of.keys() >= set(names):
                    yield [row_of[name] for name in names], way


def _names(sheet: Sheet) -> list[list[str]]:
    """Each column that names the patches, with A01 as A1."""
    fields = [re.sub("[^a-z]", "", field.lower()) for field in sheet.fields]
    columns = [sheet.column(fields.index(name)) for name in _NAME_FIELDS if name in fields]
    return [[re.sub(r"(?<![0-9])0+(?=[0-9])", "", cell.upper()) for cell in c] for c in columns]


def _layouts(names: list[str]) -> Iterator[tuple[list[str], str]]:
    """The names, and for a grid what they would be if it lay another way.

    Some charts letter their rows and some their columns, and any may be photographed on its side.
    """
    yield names, "by name"
    cells = [found.groups() for found in map(_GRID_NAME.fullmatch, names) if found]
    if len(cells) < max(len(names), 2):
        return
    places = np.array([(ord(letter) - ord("A") + 1, int(number)) for letter, number in cells])
    for is_swapped, *is_flipped in itertools.product((False, True), repeat=3):
        moved = np.where(is_flipped, places.max(axis=0) + places.min(axis=0) - places, places)
        moved = moved[:, ::-1] if is_swapped else moved
        renamed = [f"{chr(ord('A') + letter - 1)}{number}" for letter, number in moved.tolist()]
        examples = f"{names[0]} with its {renamed[0]}, {names[1]} with its {renamed[1]}"
        if renamed != names:
            yield renamed, f"by place: {examples}"
