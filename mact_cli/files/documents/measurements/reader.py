"""A device's measurements, with an account of how the file was understood."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.device.measurements import Measurements
from mact_cli.errors import MactError
from mact_cli.files.documents.measurements.colors import (
    ColorReader,
    SheetColors,
    looks_reflected,
    read_spectra,
)
from mact_cli.files.documents.measurements.columns import Columns, find_columns, locate
from mact_cli.files.documents.measurements.numbers import (
    NumberReader,
    Range,
    declared_range,
    evident_range,
    normalised,
)
from mact_cli.files.documents.measurements.patches import (
    Account,
    Patches,
    check_evenness,
    check_repeats,
    pair,
)
from mact_cli.files.documents.measurements.sheets import COLUMNS_NEEDED, Sheet, open_sheet
from mact_cli.files.documents.measurements.stated import Stated
from mact_cli.files.documents.plain_text import is_number, parse_number
from mact_cli.notices import Notice, collected, tell

_DISPLAY_BY_DEFAULT = "the default for RGB; see --device"
MIN_PATCHES = 8
_CLASSES = {"DISPLAY": "display", "OUTPUT": "printer", "INPUT": "camera", "EMISINPUT": "camera"}
# Optical brighteners take paper a little above the perfect diffuser.
_BRIGHTEST_PAPER = 1.2
# The reference white of a reflective display, in the files of IDMS 1.3.
_DIFFUSER = "ILLUMINATION_PERFECT_DIFFUSE_REFLECTOR_XYZ"
_NOTHING_STATED = Stated()


def read_measurements(path: Path, stated: Stated = _NOTHING_STATED) -> tuple[Measurements, Account]:
    sheet = open_sheet(path, stated.columns)
    chart = open_sheet(stated.reference) if stated.reference else None
    with about(path):
        return _interpret(path, sheet, chart, stated)


def read_and_tell(path: Path, stated: Stated = _NOTHING_STATED) -> Measurements:
    """With the account as a note."""
    measurements, account = read_measurements(path, stated)
    tell(Notice("note", str(account), str(path)))
    return measurements


class _NamedError(MactError):
    """Its message starts with its file's name already."""


@contextmanager
def about(path: Path | None) -> Iterator[None]:
    """Errors and notices in this block get the file's name."""
    try:
        with collected(str(path)) as notices:
            yield
    except _NamedError:
        raise
    except MactError as error:
        raise _NamedError(f"{path}: {error}") from error
    tell(*notices)


def _interpret(
    path: Path, sheet: Sheet, chart: Sheet | None, stated: Stated
) -> tuple[Measurements, Account]:
    device, reason = _declared_device(sheet, stated)
    columns = _columns(sheet, stated, device == "camera")
    numbers = NumberReader(sheet, sorted(columns.indices))
    if not device:
        device, reason = _evident_device(sheet, numbers, columns, chart)
    elif columns.kind == "cmy" and device != "printer":
        if stated.device:
            raise MactError(f"its values are inks, which a {device} has not; drop --device")
        device, reason = _evident_device(sheet, numbers, columns, chart)

    values = numbers.read(columns.device + columns.inks)
    device_range, range_reason = _device_range(sheet, numbers, columns, values, stated, device)
    values = normalised(sheet, values, device_range)
    if device == "camera" and (spreads := _deviation_columns(sheet, columns)):
        deviations = NumberReader(sheet, sorted(spreads)).read(spreads)
        check_evenness(sheet, values[:, :3], deviations / abs(device_range[1] - device_range[0]))
    if chart:
        with about(stated.reference):
            colors = chart_colors(chart, stated, device)
        order, pairing = pair(sheet, chart, values[:, :3], colors.xyz)
        colors = replace(colors, xyz=colors.xyz[order])
    else:
        colors = ColorReader(sheet, numbers, columns.colors, stated.illuminant).read(device)
    is_kept = ~values[:, 3:].any(axis=1)
    lines = np.array([line for line, _ in sheet.rows])
    rows = Patches(values[is_kept, :3], colors.xyz[is_kept], lines[is_kept])
    patches, patch_of_row = rows.averaged()
    if len(patches.device) < MIN_PATCHES:
        inks = " or ".join(sheet.fields[index] for index in columns.inks)
        raise MactError(
            f"it has {len(patches.device)} distinct patches{inks and f' without {inks}'}, "
            f"and a device needs at least {MIN_PATCHES}; measure more"
        )

    may_be_camera = device == "display" and reason == _DISPLAY_BY_DEFAULT
    measurements, unit = _scaled(path.name, columns.kind, patches, colors, device, may_be_camera)
    if not colors.is_scaled and device != "camera":
        measurements = replace(measurements, diffuser=_diffuser(sheet, measurements.white * unit))
    used = {*columns.device, *columns.inks, *(() if chart else colors.columns)}
    ignored = [name for index, name in enumerate(sheet.fields) if name and index not in used]
    check_repeats(rows, patches.xyz, patch_of_row, measurements.white * unit, ignored)
    has_illuminant = colors.illuminant and (measurements.illuminant or colors.is_scaled)
    return measurements, Account(
        format=sheet.format,
        device=device,
        device_reason=reason,
        device_columns=[sheet.fields[index] for index in columns.device + columns.inks],
        device_range=device_range,
        device_range_reason=range_reason,
        color_columns=[(chart or sheet).fields[index] for index in colors.columns],
        colors=colors.meaning + ("" if colors.is_scaled else f", where Y = {unit:.6g} is white"),
        ignored_columns=ignored,
        illuminant=str(colors.illuminant) if has_illuminant else None,
        illuminant_reason=colors.illuminant_reason if has_illuminant else "",
        patches=len(patches.device),
        repeats=len(rows.device) - len(patches.device),
        with_other_inks=int((~is_kept).sum()),
        commented_out=sheet.comment_rows,
        thousands_mark=numbers.thousands,
        reference=f"{stated.reference}, paired {pairing}" if chart else None,
    )


def _columns(sheet: Sheet, stated: Stated, is_chart: bool) -> Columns:
    columns = find_columns(sheet.fields, locate(sheet.fields, stated.columns), is_chart)
    if not columns.kind:
        hint = "if it is a chart's reference, give it as --reference, or "
        if {"region", "pixels"} <= set(sheet.fields):
            hint = "run mact stats with --to rgb, or "
        raise MactError(
            f"line {sheet.header_line}: no RGB, CMY or CMYK columns;\n"
            f"{hint if columns.colors else ''}{COLUMNS_NEEDED}"
        )
    if not columns.colors and not stated.reference:
        raise MactError(
            f"line {sheet.header_line}: no XYZ or Lab columns, and no spectra;\n"
            f"give a chart's colours as --reference FILE, or {COLUMNS_NEEDED}"
        )
    if not sheet.rows:
        raise MactError(f"line {sheet.header_line}: no patches follow the header")
    return replace(columns, colors={}) if stated.reference else columns


def _deviation_columns(sheet: Sheet, columns: Columns) -> list[int]:
    """R_std and its kin, if the values are R_mean and its kin, and every row has them."""
    means = [sheet.fields[index] for index in columns.device]
    names = [name.removesuffix("_mean") + "_std" for name in means]
    if not set(names) <= set(sheet.fields):
        return []
    found = [sheet.fields.index(name) for name in names]
    return found if all(is_number(cell) for index in found for cell in sheet.column(index)) else []


def _declared_device(sheet: Sheet, stated: Stated) -> tuple[str, str]:
    if stated.device:
        return stated.device, "from --device"
    return _CLASSES.get(sheet.keyword("DEVICE_CLASS").upper(), ""), "from DEVICE_CLASS"


def _evident_device(
    sheet: Sheet, numbers: NumberReader, columns: Columns, chart: Sheet | None
) -> tuple[str, str]:
    if columns.kind == "cmy":
        return "printer", "its values are inks"
    if chart:
        return "camera", "the default with --reference"
    if list(columns.colors) != ["spectra"]:
        return "display", _DISPLAY_BY_DEFAULT
    if looks_reflected(*read_spectra(sheet, numbers, columns.colors["spectra"])):
        return "printer", "its spectra are reflectances; see --device"
    raise MactError(
        "its spectra may be a display's light or a surface's reflectances; "
        "give --device display, printer or camera"
    )


def _device_range(
    sheet: Sheet,
    numbers: NumberReader,
    columns: Columns,
    values: Floats,
    stated: Stated,
    device: str,
) -> tuple[Range, str]:
    if stated.device_range:
        return stated.device_range, "from --device-range"
    has_percent_signs = numbers.has_percent_signs(columns.device)
    declared = declared_range(sheet, columns.device, has_percent_signs, float(values.max()))
    return declared or evident_range(sheet, values, columns.kind == "cmy", device == "camera")


def chart_colors(chart: Sheet, stated: Stated, device: str) -> SheetColors:
    sets = find_columns(chart.fields, is_chart=True).colors
    if not sets or not chart.rows:
        raise MactError(f"line {chart.header_line}: it has no patches with XYZ, Lab or spectra")
    numbers = NumberReader(chart, sorted(Columns(colors=sets).indices))
    return ColorReader(chart, numbers, sets, stated.illuminant).read(device)


def chart_unit(xyz: Floats, is_scaled: bool) -> float:
    """The Y of a perfect white, among a chart's colours."""
    lightest = xyz[:, 1].max()
    unit = 1.0 if is_scaled or lightest <= 2 * _BRIGHTEST_PAPER else 100.0
    if not 0 < lightest <= 2 * _BRIGHTEST_PAPER * unit:
        raise MactError(
            f"its largest Y is {lightest:g}; give a chart's colours with white at Y = 1 or 100"
        )
    return unit


def _scaled(
    name: str, kind: str, patches: Patches, colors: SheetColors, device: str, may_be_camera: bool
) -> tuple[Measurements, float]:
    """The measurements, and the Y that is 1 in them."""
    illuminant = None if device == "display" else colors.illuminant
    if device == "camera" and illuminant:
        unit = chart_unit(patches.xyz, colors.is_scaled)
        white = illuminant.xyz * unit
    else:
        white = patches.white(1.0 if kind == "rgb" else 0.0, may_be_camera)
        if white[1] > 100 * _BRIGHTEST_PAPER:
            illuminant = None
        unit = float(white[1])
        if illuminant:
            unit = 100.0 if white[1] > _BRIGHTEST_PAPER and not colors.is_scaled else 1.0
    measurements = Measurements(
        name,
        "cmy" if kind == "cmy" else "rgb",
        patches.device,
        patches.xyz / unit,
        white / unit,
        illuminant.white if illuminant else None,
        is_camera=device == "camera",
        lines=patches.lines,
    )
    return measurements, unit


def _diffuser(sheet: Sheet, white: Floats) -> Floats | None:
    if not (words := sheet.keyword(_DIFFUSER).split()):
        return None
    diffuser = np.array([parse_number(word, 0) if is_number(word) else 0 for word in words])
    diffuser = diffuser / white[1]
    if len(diffuser) != 3 or not ((diffuser > 0.01) & (diffuser < 1000)).all():
        raise MactError(f"{_DIFFUSER} is not an XYZ on the patches' scale; correct that line")
    return np.asarray(diffuser)
