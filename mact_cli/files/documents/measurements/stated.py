"""The illuminant and observer as files name them, and what the user says in a file's place."""

import csv
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.whites import White, white_xyz
from mact_cli.errors import MactError, UsageError
from mact_cli.files.documents.measurements.sheets import Sheet
from mact_cli.files.documents.plain_text import is_number, parse_number
from mact_cli.notices import warn
from mact_cli.spellings import choose

# Chromaticities from CIE 15, for the 2° and the 10° observer.
_WHITES: dict[str, tuple[White, White]] = {
    "D50": ("d50", (0.34773, 0.35952)),
    "D55": ((0.33243, 0.34744), (0.33412, 0.34877)),
    "D65": ("d65", (0.31382, 0.33100)),
    "D75": ((0.29903, 0.31488), (0.29968, 0.31740)),
    "A": ((0.44758, 0.40745), (0.45117, 0.40594)),
    "C": ((0.31006, 0.31616), (0.31039, 0.31905)),
    "E": ((1 / 3, 1 / 3), (1 / 3, 1 / 3)),
    "F2": ((0.3721, 0.3751), (0.37925, 0.36733)),
    "F7": ((0.3129, 0.3292), (0.31569, 0.32960)),
    "F11": ((0.3805, 0.3769), (0.38541, 0.37123)),
}
ILLUMINANTS = tuple(_WHITES)
_TRADE_NAMES = {"CWF": "F2", "TL84": "F11"}
_DAYLIGHT = r"D[ -]?(?:50|55|65|75)(?:00K?)?"
_NAME = rf"(?<![A-Z0-9/])({_DAYLIGHT}|FL?0?(?:2|7|11)|CWF|TL84|[ACE])(?![A-Z0-9])"
_TEN_DEGREES = re.compile(r"(?<![0-9.])(10|1964)(?![0-9])")
# "ILLUMINANT, D65", "Illumination=D65" and "Ill/Obs: D65/10", inside a value or a title.
_LABELLED = re.compile(r"\bILL(?:UMINANT|UMINATION|UM\b|\b)(?:[ _]NAME|/OBS\w*)?\W*(.*)")
_OBSERVER = re.compile(r"(?<![A-Z])OBS(?:ERVER)?[ _]?(?:ANGLE)?\W*((?:CIE\W*)?\w+)")
_KEYWORD = re.compile(r"(CIE_?)?ILL(UMINANT|UMINATION|UM)?(_?NAME|_?OBS|_?OBSERVER)?")
# These hold free text, in which only the name of a daylight is unmistakable.
_PROSE = ("INSTRUMENTATION", "DESCRIPTOR", "FILE_DESCRIPTOR", "TITLE")
_NOTHING_SAID = re.compile(r"UNKNOWN|NONE|N/?A|NOT SPECIFIED|M[0-3]|")
WHITE_POINT = "ILLUMINANT_WHITE_POINT_XYZ"
# In XYZ with Y = 1. Tables of one illuminant differ by less, and D65 and F7 by little more.
_SAME_WHITE = 2e-3

DEVICES = ("display", "printer", "camera")
_OTHER_WORDS = {"scanner": "camera", "monitor": "display", "print": "printer", "press": "printer"}
_RANGE = re.compile(r"[\[(]?\s*(-?[0-9.]*[0-9])\s*(?:,|:|-|\.\.|\s)\s*([0-9.]*[0-9])\s*[\])]?")


@dataclass(frozen=True)
class Illuminant:
    name: str
    white: White
    is_ten_degrees: bool = False

    def __str__(self) -> str:
        return self.name + (", 10° observer" if self.is_ten_degrees else "")

    @property
    def xyz(self) -> Floats:
        return white_xyz(self.white)


def standard(name: str, is_ten_degrees: bool = False) -> Illuminant:
    return Illuminant(name, _WHITES[name][is_ten_degrees], is_ten_degrees)


def illuminant_named(text: str) -> Illuminant:
    """From an option, such as d65, A or D65/10."""
    found = re.fullmatch(rf"{_NAME}(?:\s*[/,_ ]\s*(2|10)\s*(?:°|DEG\w*)?)?", text.strip().upper())
    if found is None:
        raise UsageError(
            f"unknown illuminant {text!r:.80}; choose from {', '.join(ILLUMINANTS)}, "
            "with /10 after it for the 10° observer"
        )
    return standard(_usual_name(found[1]), found[2] == "10")


def illuminant_with_white(xyz: Floats) -> Illuminant | None:
    """The standard illuminant that has this white, if there is one."""
    for is_ten_degrees in (False, True):
        for name in ILLUMINANTS:
            known = standard(name, is_ten_degrees)
            if np.abs(known.xyz - xyz / xyz[1]).max() < _SAME_WHITE:
                return known
    return None


def declared_illuminant(sheet: Sheet, headings: list[str]) -> tuple[Illuminant, str] | None:
    """What the file says, and where. `headings` are those of the colour columns."""
    if white_point := sheet.keyword(WHITE_POINT):
        # Argyll adds this when it recomputes the colours, and leaves older keywords in place.
        return _from_white_point(white_point), f"from {WHITE_POINT}"
    statements = [(key, text.upper()) for key, text in sheet.keywords]
    statements += _constant_columns(sheet)
    named = dict(_names(statements))
    for heading in headings:
        if found := re.search(rf"[(\[]\s*{_NAME}|^({_DAYLIGHT})|({_DAYLIGHT})\b", heading.upper()):
            name = _usual_name(found[1] or found[2] or found[3])
            named.setdefault(name, f"the column {heading}")
            statements.append(("ILLUMINANT", heading.upper()[found.start() :]))
    if not named:
        for key, text in statements:
            if key in _PROSE and (found := re.search(rf"\b{_DAYLIGHT}\b", text)):
                named.setdefault(_usual_name(found[0]), "its title" if key == "TITLE" else key)
    if len(named) > 1:
        both = " and ".join(f"{name} in {where}" for name, where in named.items())
        raise MactError(f"it names illuminant {both}; say which holds with --illuminant")
    is_ten_degrees = any(_says_ten_degrees(*statement) for statement in statements)
    for name, where in named.items():
        return standard(name, is_ten_degrees), f"from {where}"
    return (standard("D50", True), "the default; see --illuminant") if is_ten_degrees else None


def _names(statements: list[tuple[str, str]]) -> Iterator[tuple[str, str]]:
    """Each illuminant that is named outright, and where."""
    for key, text in statements:
        labelled = _LABELLED.search(text)
        if _KEYWORD.fullmatch(key):
            if found := re.search(_NAME, text.replace("_", " ")):
                yield _usual_name(found[1]), key
            elif not _NOTHING_SAID.fullmatch(text):
                warn(f"its illuminant {text!r:.40} is unknown and is ignored; give --illuminant")
        elif labelled and (found := re.match(rf"(?:CIE\W*)?{_NAME}", labelled[1])):
            yield _usual_name(found[1]), "its title" if key == "TITLE" else key
        elif labelled and key in ("WEIGHTING_FUNCTION", "MEASUREMENT_SOURCE"):
            yield from _names([("ILLUMINANT", (labelled[1].split() or [""])[0])])


def _says_ten_degrees(key: str, text: str) -> bool:
    if "OBS" in key or _KEYWORD.fullmatch(key):
        return bool(_TEN_DEGREES.search(text))
    if found := _OBSERVER.search(text):
        return bool(_TEN_DEGREES.search(found[1]))
    return bool(re.search(rf"{_NAME}\s*[/,]\s*10(?![0-9])", text))


def _constant_columns(sheet: Sheet) -> list[tuple[str, str]]:
    """Some instruments repeat the illuminant and the observer in every row."""
    statements = []
    for index, field in enumerate(sheet.fields):
        key = re.sub(r"[^A-Z]+", "_", field.upper()).strip("_")
        if _KEYWORD.fullmatch(key) or key.startswith("OBSERVER"):
            values = dict.fromkeys(text.upper() for text in sheet.column(index))
            statements += [(key, value) for value in list(values)[:4]]
    return statements


def _from_white_point(text: str) -> Illuminant:
    xyz = np.array([parse_number(word, 0) if is_number(word) else 0 for word in text.split()])
    if len(xyz) != 3 or not 0 < xyz.max() < 20 * xyz.min():
        raise MactError(f"{WHITE_POINT} is not the XYZ of a white; correct it or give --illuminant")
    x, y, _ = (xyz / xyz.sum()).tolist()
    return illuminant_with_white(xyz) or Illuminant(f"of x {x:.4f}, y {y:.4f}", (x, y))


def _usual_name(text: str) -> str:
    if text.startswith("D"):
        return "D" + re.sub(r"\D", "", text)[:2]
    return _TRADE_NAMES.get(text) or re.sub("^FL?0?", "F", text)


@dataclass(frozen=True)
class Stated:
    # Pairs of what a column holds (or "" if its name says so) and its name or number.
    columns: tuple[tuple[str, str], ...] = ()
    device_range: tuple[float, float] | None = None
    device: str | None = None
    illuminant: Illuminant | None = None
    reference: Path | None = None

    @classmethod
    def parse(
        cls,
        columns: str | None = None,
        device_range: str | None = None,
        device: str | None = None,
        illuminant: str | None = None,
        reference: Path | None = None,
    ) -> "Stated":
        if device is not None:
            device = choose("device", _OTHER_WORDS.get(device.lower(), device), DEVICES)
        return cls(
            () if columns is None else _columns(columns),
            None if device_range is None else _range(device_range),
            device,
            None if illuminant is None else illuminant_named(illuminant),
            reference,
        )


def _columns(text: str) -> tuple[tuple[str, str], ...]:
    items = next(csv.reader([" ".join(text.split())], skipinitialspace=True), [])
    pairs = [item.split("=", 1) if "=" in item else ["", item] for item in items]
    if not pairs or not all(column.strip() for _, column in pairs):
        raise UsageError(f"--columns {text!r:.80} is not a list such as R=2,G=3,B=4 or L*,a*,b*")
    return tuple((role.strip(), column.strip()) for role, column in pairs)


def _range(text: str) -> tuple[float, float]:
    found = _RANGE.fullmatch(text.strip())
    try:
        low, high = map(float, found.groups() if found else ())
    except ValueError:
        low = high = math.nan
    if not -math.inf < low < high < math.inf:
        raise UsageError(f"--device-range {text!r:.80} is not two rising numbers such as 16,235")
    return low, high
