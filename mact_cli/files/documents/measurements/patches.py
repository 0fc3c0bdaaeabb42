"""From rows to distinct patches: their references, their white, and an account for the user."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color.distance import euclidean
from mact_cli.color.spaces.lab import to_lab
from mact_cli.errors import MactError
from mact_cli.files.documents.measurements.sheets import Sheet
from mact_cli.notices import warn

# Names that are listed before the rest are counted.
_MOST_LISTED = 12

_NAME_FIELDS = ("sampleloc", "samplename", "sampleid", "region", "patch", "name", "id")
_GRID_NAME = re.compile(r"([A-Z])([0-9]{1,3})")
# Another way to lay the chart is believed if it leaves this share of the misfit, or less.
_CONVINCING = 0.4

# The reference's row for each patch, and how they were paired.
Pairing = tuple[list[int], str]

# In ΔE76 from their mean: repeats that a drifting device explains, and ones that nothing does.
_DRIFT = 3
_OTHER_COLOR = 10
# So many patches with unlike repeats show a column that was not understood.
_SYSTEMATIC = 8
# A patch is uneven if its standard deviation passes this share of the brightest patch's value.
_UNEVEN = 0.06
# In device values of 0-1: a patch that counts as white, and the farthest to estimate white from.
_AT_WHITE = 1e-3
_NEAR_WHITE = 0.35


@dataclass(frozen=True)
class Account:
    """The fields are the keys of --json."""

    format: str
    device: str
    device_reason: str
    device_columns: list[str]
    device_range: tuple[float, float]
    device_range_reason: str
    color_columns: list[str]
    colors: str
    ignored_columns: list[str]
    illuminant: str | None
    illuminant_reason: str
    patches: int
    # Rows that were averaged into another, that print further inks, and that are comments.
    repeats: int
    with_other_inks: int
    commented_out: int
    thousands_mark: str | None = None
    reference: str | None = None

    def facts(self) -> dict[str, str]:
        """A line each, under its label."""
        low, high = self.device_range
        names = self.color_columns
        colors = ", ".join(names) if len(names) == 3 else f"{names[0]} to {names[-1]}"
        light = "none: colours are relative to the device's own white"
        if self.illuminant:
            light = f"illuminant {self.illuminant} ({self.illuminant_reason})"
        inks = " or ".join(self.device_columns[3:])
        counts = {
            "repeats averaged": self.repeats,
            f"rows with {inks} left out": self.with_other_inks,
            "rows commented out": self.commented_out,
        }
        patches = [f"{self.patches:,}", *(f"{text}: {n:,}" for text, n in counts.items() if n)]
        facts = {
            "device": f"{self.device} ({self.device_reason})",
            "values": f"{', '.join(self.device_columns)} in {low:g}-{high:g} "
            f"({self.device_range_reason})",
            "colours": f"{colors} as {self.colors}",
            "reference": self.reference,
            "ignored": listed(self.ignored_columns),
            "numbers": self.thousands_mark and f'"{self.thousands_mark}" parts thousands',
            "light": light,
            "patches": "; ".join(patches),
        }
        return {label: text for label, text in facts.items() if text}

    def __str__(self) -> str:
        lines = (f"  {label:<10}{text}" for label, text in self.facts().items())
        return "\n".join([f"read as {self.format}", *lines])


def listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(name[:40] for name in names[:_MOST_LISTED]) + more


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
    for own, theirs in itertools.product(patch_names(patches), patch_names(reference)):
        row_of = {name: row for row, name in enumerate(theirs)}
        if len(row_of) == len(theirs):
            for names, way in _layouts(own):
                if row_of.keys() >= set(names):
                    yield [row_of[name] for name in names], way


def patch_names(sheet: Sheet) -> list[list[str]]:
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


@dataclass(frozen=True, eq=False)
class Patches:
    device: Floats
    xyz: Floats
    lines: Array

    def averaged(self) -> tuple["Patches", Array]:
        """The distinct patches, and which of them each row is."""
        distinct, first, patch = np.unique(
            self.device.round(9), axis=0, return_index=True, return_inverse=True
        )
        patch, totals = patch.ravel(), np.zeros_like(distinct)
        np.add.at(totals, patch, self.xyz)
        return Patches(distinct, totals / np.bincount(patch)[:, None], self.lines[first]), patch

    def white(self, corner: float, may_be_camera: bool) -> Floats:
        """The XYZ where every device value is `corner`."""
        distance = np.abs(self.device - corner).max(axis=1)
        white = self.xyz[distance.argmin()]
        if may_be_camera and distance.min() > _NEAR_WHITE:
            raise MactError(
                "no patch is near full RGB, so it has no display's white; "
                "for a photograph or a scan of a chart, give --device camera"
            )
        if distance.min() > _AT_WHITE:
            near = np.argsort(distance)[:12]
            terms = np.column_stack([np.ones(len(near)), self.device[near] - corner])
            white = np.linalg.lstsq(terms, np.cbrt(self.xyz[near]))[0][0] ** 3
            hint = "; for a camera or a scanner, give --device camera" if may_be_camera else ""
            warn(f"no patch is white, so white is estimated from the nearest ones{hint}")
        if not white.min() > 1e-6 * np.abs(self.xyz).max():
            raise MactError("its white patch measures as black; check the columns' names")
        return np.asarray(white)


def check_evenness(sheet: Sheet, device: Floats, deviations: Floats) -> None:
    """`deviations` are the standard deviations within each patch, as `mact stats` gives them."""
    rows = np.flatnonzero(deviations.max(axis=1) > _UNEVEN * device.max())
    if len(rows):
        names = next(iter(patch_names(sheet)), [f"line {line}" for line, _ in sheet.rows])
        warn(
            f"{len(rows)} of its patches are uneven: {listed([names[row] for row in rows])};\n"
            "the chart may be tilted or covered there; mact chart finds the patches itself"
        )


def check_repeats(
    rows: Patches, means: Floats, patch: Array, white: Floats, suspects: list[str]
) -> None:
    """`suspects` are ignored columns, one of which may tell the repeats apart."""
    labs = [to_lab(xyz / white) for xyz in (rows.xyz, means[patch])]
    spread = euclidean(*labs)
    if spread.max() <= _DRIFT:
        return
    worst = patch == patch[spread.argmax()]
    farthest = euclidean(labs[0], labs[0][spread.argmax()]) * worst
    first, second = sorted(rows.lines[[spread.argmax(), farthest.argmax()]])
    example = f"lines {first} and {second} differ by ΔE {farthest.max():.1f}"
    unlike, repeated = len(set(patch[spread > _OTHER_COLOR])), (np.bincount(patch) > 1).sum()
    if suspects and unlike >= max(_SYSTEMATIC, repeated / 2):
        raise MactError(
            f"{unlike} patches repeat with other colours ({example}), so an ignored column "
            f"matters: {listed(suspects)};\nif it is black ink, give --columns K=NAME, and "
            "otherwise keep one set of rows"
        )
    count = len(set(patch[spread > _DRIFT]))
    others = f", and those of {count - 1} more patches disagree too" if count > 1 else ""
    warn(f"the repeats on {example}{others}; they are averaged, so delete any that is wrong")
