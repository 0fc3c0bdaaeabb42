"""A device's measurements, from CGATS, .ti3 or CSV."""

import itertools
import re
from pathlib import Path
from typing import Literal

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.spaces.lab import LAB
from mact_cli.color.whites import white_xyz
from mact_cli.device.measurements import Measurements
from mact_cli.errors import MactError
from mact_cli.files.documents.plain_text import is_number, parse_number, read_bytes, split_lines
from mact_cli.files.documents.sheets import Sheet, find_csv_header, is_cgats, parse_cgats, parse_csv
from mact_cli.notices import Notice, tell

MAX_BYTES = 64 << 20
MIN_PATCHES = 8
_FULL_SCALES = (1, 100, 255, 1023, 4095, 65535)
_WORDS = {"red": "r", "green": "g", "blue": "b", "cyan": "c", "magenta": "m", "yellow": "y"}
# Columns of one name that are considered. Every combination of them is tried.
_MOST_NAMESAKES = 4
# Optical brighteners take paper a little above the perfect diffuser.
_BRIGHTEST_PAPER = 1.2
# The reference white of a reflective display, in the files of IDMS 1.3.
_DIFFUSER = "ILLUMINATION_PERFECT_DIFFUSE_REFLECTOR_XYZ"
_COLUMNS_NEEDED = (
    "name columns RGB_R, RGB_G, RGB_B (or CMY_C..., CMYK_C...) and XYZ_X... or LAB_L..."
)


def read_measurements(path: Path) -> Measurements:
    content = read_bytes(path, MAX_BYTES)
    try:
        lines = split_lines(content)
        sheet = parse_cgats(lines) if is_cgats(lines) else parse_csv(lines, _is_header)
        if sheet is None:
            raise MactError(f"it is not CGATS, and no line is a CSV header;\n{_COLUMNS_NEEDED}")
        return _interpret(sheet, path)
    except MactError as error:
        raise MactError(f"{path}: {error}") from error


def holds_measurements(lines: list[str]) -> bool:
    """Whether a text that starts with these lines is meant for `read_measurements`."""
    return is_cgats(lines) or find_csv_header(lines, _is_header) is not None


def _interpret(sheet: Sheet, path: Path) -> Measurements:
    columns = _find_columns(sheet.fields)
    if not _is_header(sheet.fields):
        lacking = "XYZ or Lab" if columns.keys() & {"rgb", "cmy"} else "RGB, CMY or CMYK"
        raise MactError(f"line {sheet.header_line}: no {lacking} columns;\n{_COLUMNS_NEEDED}")
    kind: Literal["rgb", "cmy"] = "cmy" if "cmy" in columns else "rgb"
    is_print = kind == "cmy" or sheet.keywords.get("DEVICE_CLASS", "").upper() == "OUTPUT"
    said = " ".join(sheet.keywords.get(key, "") for key in ("ILLUMINANT", "ILLUMINATION_NAME"))
    illuminant = "d65" if "D65" in said.upper() else "d50"

    device = _device_values(sheet, columns.get("cmyk") or columns[kind])
    # Where a print has both, its Lab holds more digits of the dark patches.
    is_lab = "lab" in columns and (is_print or "xyz" not in columns)
    xyz = _numbers(sheet, columns["lab" if is_lab else "xyz"])
    if is_lab:
        xyz = LAB.inverse(xyz, illuminant) * white_xyz(illuminant)
    has_no_black = ~device[:, 3:].any(axis=1)
    device, xyz = _average_repeats(device[has_no_black, :3], xyz[has_no_black])
    if len(device) < MIN_PATCHES:
        which = " at K = 0" if "cmyk" in columns else ""
        raise MactError(
            f"it has {len(device)} distinct patches{which}, "
            f"and a device needs at least {MIN_PATCHES}; measure more"
        )

    white = _white(device, xyz, 1.0 if kind == "rgb" else 0.0, path)
    is_print = is_print and white[1] <= 100 * _BRIGHTEST_PAPER
    if not is_print:
        scale = white[1]
    elif white[1] > _BRIGHTEST_PAPER:
        scale = 100
    else:
        scale = 1
    return Measurements(
        path.name,
        kind,
        device,
        xyz / scale,
        white / scale,
        illuminant if is_print else None,
        None if is_lab else _diffuser(sheet, white),
    )


def _diffuser(sheet: Sheet, white: Floats) -> Floats | None:
    if _DIFFUSER not in sheet.keywords:
        return None
    words = sheet.keywords[_DIFFUSER].split()
    diffuser = np.array([parse_number(word, 0) if is_number(word) else 0 for word in words])
    diffuser = diffuser / white[1]
    if len(diffuser) != 3 or not ((diffuser > 0.01) & (diffuser < 1000)).all():
        raise MactError(f"{_DIFFUSER} is not an XYZ on the patches' scale; correct that line")
    return np.asarray(diffuser)


def _is_header(fields: list[str]) -> bool:
    groups = _find_columns(fields).keys()
    return bool(groups & {"rgb", "cmy"} and groups & {"xyz", "lab"})


def _find_columns(fields: list[str]) -> dict[str, list[int]]:
    """The columns of each whole group, such as "rgb"."""
    # "CIE L*", "XYZ_X" and "Cyan (%)" become "ciel", "xyzx" and "c".
    names = [re.sub(r"[(\[].*|[^a-z0-9]", "", name.lower()) for name in fields]
    names = [{**_WORDS, "black": "k"}.get(name, name) for name in names]
    found: dict[str, list[int]] = {}
    for group in ("xyz", "lab", "rgb", "cmyk", "cmy"):
        prefixes = (group, "cmyk" if group == "cmy" else "cie", "")
        taken = [*found.get("xyz", ()), *found.get("lab", ())]
        free = {index: name for index, name in enumerate(names) if index not in taken}
        candidates = []
        for letter in group:
            spellings = [prefix + letter for prefix in prefixes]
            matches = _best_spelt(free, spellings)
            if group == "xyz":
                # Beside X and Y, x and y are chromaticities.
                matches = [index for index in matches if not fields[index].islower()] or matches
            candidates.append(matches[:_MOST_NAMESAKES])
        if all(candidates):
            choices = itertools.product(*candidates)
            found[group] = list(min(choices, key=lambda columns: _disorder(columns, fields)))
    return found


def _best_spelt(names: dict[int, str], spellings: list[str]) -> list[int]:
    """The columns that have the first of the spellings that any column has."""
    for spelling in spellings:
        if matches := [index for index, name in names.items() if name == spelling]:
            return matches
    return []


def _disorder(columns: tuple[int, ...], fields: list[str]) -> tuple[int, int]:
    """A bare Y or B may belong to two groups: to the one that it is spelt like, or stands in."""
    styles = {("*" in fields[column], fields[column].islower()) for column in columns[1:]}
    gaps = sum(abs(abs(right - left) - 1) for left, right in itertools.pairwise(columns))
    return len(styles), gaps


def _numbers(sheet: Sheet, columns: list[int]) -> Floats:
    rows = [[parse_number(cells[column], line) for column in columns] for line, cells in sheet.rows]
    return np.array(rows, dtype=np.float64).reshape(-1, len(columns))


def _device_values(sheet: Sheet, columns: list[int]) -> Floats:
    """In 0-1. Full scale is the first of the usual ones that holds them all."""
    values = _numbers(sheet, columns)
    is_outside = ((values < 0) | (values > _FULL_SCALES[-1])).any(axis=1)
    if is_outside.any():
        raise MactError(
            f"line {sheet.rows[is_outside.argmax()][0]}: a device value lies outside "
            f"0 to {_FULL_SCALES[-1]}; correct that line"
        )
    largest = values.max(initial=0)
    scale = next(scale for scale in _FULL_SCALES if largest <= scale * 1.0001)
    if 0 < largest < 0.85 * scale:
        raise MactError(
            f"line {sheet.rows[values.max(axis=1).argmax()][0]}: its largest device value, "
            f"{largest:g}, is near no usual full scale; give them in 0-1, 0-100 or 0-255"
        )
    return np.minimum(values / scale, 1.0)


def _average_repeats(device: Floats, xyz: Floats) -> tuple[Floats, Floats]:
    distinct, patch = np.unique(device.round(9), axis=0, return_inverse=True)
    totals = np.zeros_like(distinct)
    np.add.at(totals, patch.ravel(), xyz)
    return distinct, totals / np.bincount(patch.ravel())[:, None]


def _white(device: Floats, xyz: Floats, corner: float, path: Path) -> Floats:
    distance = np.abs(device - corner).max(axis=1)
    white = xyz[distance.argmin()]
    if distance.min() > 1e-3:
        near = np.argsort(distance)[:12]
        terms = np.column_stack([np.ones(len(near)), device[near] - corner])
        white = np.linalg.lstsq(terms, np.cbrt(xyz[near]))[0][0] ** 3
        text = "no patch is white, so white is estimated from the nearest ones"
        tell(Notice("warning", text, str(path)))
    if not white.min() > 1e-6 * np.abs(xyz).max():
        raise MactError("its white patch measures as black; check the columns' names")
    return np.asarray(white)
