"""What the user says of a measurement file. It overrides what the file says."""

import csv
import math
import re
from dataclasses import dataclass
from pathlib import Path

from mact_cli.errors import UsageError
from mact_cli.files.documents.measurements.illuminants import Illuminant, illuminant_named
from mact_cli.spellings import choose

DEVICES = ("display", "printer", "camera")
_OTHER_WORDS = {"scanner": "camera", "monitor": "display", "print": "printer", "press": "printer"}
_RANGE = re.compile(r"[\[(]?\s*(-?[0-9.]*[0-9])\s*(?:,|:|-|\.\.|\s)\s*([0-9.]*[0-9])\s*[\])]?")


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
