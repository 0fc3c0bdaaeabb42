"""The values that mean none and all of a device's channel."""

import re

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.errors import MactError
from mact_cli.files.documents.measurements.cgats import ARGYLL
from mact_cli.files.documents.measurements.sheets import Sheet
from mact_cli.notices import warn

_FULL_SCALES = (1, 100, 255, 1023, 4095, 65535)
_VIDEO_LEVELS = ((16, 235), (64, 940), (256, 3760), (4096, 60160))
# A chart that stops short of its full scale by more than this could be on any scale.
_NEARLY_FULL = 0.85
# Rounding may take a value this share of the range beyond it.
_SLACK = 1e-4
_IN_HEADING = re.compile(r"[(\[]\s*([0-9]{1,5})\s*(?:-|–|\.\.|to)\s*([0-9]{1,5})\s*[)\]]")
_BITS = re.compile(r"\b(8|10|12|14|16)[ -]?bit", re.IGNORECASE)

Range = tuple[float, float]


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
