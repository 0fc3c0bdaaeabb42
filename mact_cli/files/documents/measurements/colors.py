"""A sheet's colours as XYZ, from whichever columns it has, spectra included."""

from dataclasses import dataclass

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.spaces.lab import LAB
from mact_cli.device.spectra import SPECTRAL_ILLUMINANTS, emitted, reflected
from mact_cli.errors import MactError
from mact_cli.files.documents.measurements.columns import read_heading, wavelength_of
from mact_cli.files.documents.measurements.numbers import NumberReader
from mact_cli.files.documents.measurements.sheets import Sheet
from mact_cli.files.documents.measurements.stated import (
    WHITE_POINT,
    Illuminant,
    declared_illuminant,
    illuminant_with_white,
    standard,
)
from mact_cli.notices import warn

# In nanometres: what the bands must cover, and the widest step that ASTM E308 allows.
_NEEDED = (410, 690)
_WIDEST_STEP = 20
# A fluorescent ink may return this many times the light that falls on it at one wavelength.
_BRIGHTEST = 3

_NAMES = {"xyz": "XYZ", "xyy": "xyY", "lab": "Lab", "lch": "LCh"}
_DEFAULT = "the default; see --illuminant"
# Chromaticities that were rounded to three decimals may miss a sum of 1 by this.
_ROUNDING = 3e-3


def read_spectra(
    sheet: Sheet, numbers: NumberReader, bands: tuple[int, ...]
) -> tuple[Floats, Floats]:
    """Rising wavelengths, and a row of values for each patch."""
    wavelengths = np.array([_wavelength(sheet, numbers, index) for index in bands])
    order = np.argsort(wavelengths)
    wavelengths, steps = wavelengths[order], np.diff(wavelengths[order])
    if not steps.min() > 0:
        raise MactError(
            f"two columns hold the band at {wavelengths[steps.argmin()]:g} nm; "
            "keep one set of spectra"
        )
    if wavelengths[0] > _NEEDED[0] or wavelengths[-1] < _NEEDED[1] or steps.max() > _WIDEST_STEP:
        raise MactError(
            f"its spectra run from {wavelengths[0]:g} to {wavelengths[-1]:g} nm in steps of up to "
            f"{steps.max():g}; a colour needs {_NEEDED[0]} to {_NEEDED[1]} nm in steps of at most "
            f"{_WIDEST_STEP}"
        )
    # Argyll's bands are 3.33 nm apart at its high resolution, and their names are rounded.
    even = np.linspace(wavelengths[0], wavelengths[-1], len(bands))
    if np.abs(even - wavelengths).max() < 0.51:
        wavelengths = even
    return wavelengths, numbers.read(bands)[:, order]


def reflectance_scale(sheet: Sheet, bands: tuple[int, ...], values: Floats) -> int:
    """1, or 100 for percent."""
    largest = values.max(initial=0)
    is_percent = sheet.fields[bands[0]].upper() == "SPECTRAL_PCT" or largest > _BRIGHTEST
    if largest > 100 * _BRIGHTEST:
        raise MactError(
            f"line {sheet.line_of(int(values.max(axis=1).argmax()))}: {largest:g} is no "
            "reflectance in 0-1 or in percent; for a display's light, give --device display"
        )
    return 100 if is_percent else 1


def looks_reflected(wavelengths: Floats, values: Floats) -> bool:
    """Whether the lightest patch is as flat as paper. A display's white has peaks."""
    visible = values[:, (wavelengths >= 460) & (wavelengths <= 700)]
    lightest = visible[visible.sum(axis=1).argmax()]
    return bool(lightest.min() > 0.6 * lightest.max() > 0.2)


def _wavelength(sheet: Sheet, numbers: NumberReader, index: int) -> float:
    if wavelength := wavelength_of(sheet.fields[index]):
        return wavelength
    # CGATS.17 also has pairs of columns: SPECTRAL_NM, and then the value there.
    if index and sheet.fields[index - 1].upper() == "SPECTRAL_NM":
        stated = np.unique(numbers.read([index - 1]))
        if len(stated) == 1:
            return float(stated[0])
    raise MactError(
        f"column {index + 1}, {sheet.fields[index]}, follows no SPECTRAL_NM with one wavelength; "
        "name the bands as in SPECTRAL_NM400"
    )


@dataclass(frozen=True, eq=False)
class SheetColors:
    """`xyz` has Y = 1 at the illuminant's white if `is_scaled`, and otherwise the file's unit."""

    xyz: Floats
    is_scaled: bool
    columns: tuple[int, ...]
    meaning: str
    illuminant: Illuminant | None = None
    illuminant_reason: str = ""


@dataclass(frozen=True)
class ColorReader:
    """`sets` are the colour columns by group. `stated` is the user's illuminant."""

    sheet: Sheet
    numbers: NumberReader
    sets: dict[str, tuple[int, ...]]
    stated: Illuminant | None

    def read(self, device: str) -> SheetColors:
        return self._of_light() if device == "display" else self._of_surface()

    def _of_light(self) -> SheetColors:
        """A display's. Only Lab needs an illuminant, which is then the white that it refers to."""
        group = self._first("xyz", "xyy", "lab", "lch", "spectra")
        if group in ("lab", "lch"):
            return self._tabulated(group, *self._illuminant(group))
        if self.stated:
            raise MactError(
                "it is read as a display, whose light needs no illuminant; drop --illuminant, "
                "or give --device printer or camera"
            )
        if group != "spectra":
            return self._tabulated(group, None, "")
        wavelengths, values = read_spectra(self.sheet, self.numbers, self.sets[group])
        meaning = f"emitted spectra, {_span(wavelengths)}"
        return SheetColors(emitted(wavelengths, values), False, self.sets[group], meaning)

    def _of_surface(self) -> SheetColors:
        """A print's or a chart's. Where it has both, Lab holds more digits of the dark patches."""
        order = ["lab", "lch", "xyz", "xyy", "spectra"]
        if self.sheet.keyword(WHITE_POINT):
            order = ["xyz", *order]
        group = self._first(*order)
        # Spectra give the colours under any illuminant, where a new label would only be wrong.
        if "spectra" in self.sets and (group == "spectra" or self.stated):
            return self._integrated()
        illuminant, reason = self._illuminant(group)
        if illuminant.is_ten_degrees:
            warn(
                "its colours are for the 10° observer, and pictures are for the 2° one; they are "
                "adapted from that white, and may be off by a few ΔE"
            )
        return self._tabulated(group, illuminant, reason)

    def _first(self, *groups: str) -> str:
        group = next(group for group in groups if group in self.sets)
        if group != "xyz" or not self._are_chromaticities(self.sets["xyz"]):
            return group
        if others := [other for other in groups if other in self.sets and other != "xyz"]:
            return others[0]
        raise MactError(
            f"{', '.join(self._headings('xyz'))} add up to 1, so they are chromaticities; "
            "add the luminance as a column Y, or name it with --columns x=...,y=...,Y=..."
        )

    def _are_chromaticities(self, columns: tuple[int, ...]) -> bool:
        totals = self.numbers.read(columns).sum(axis=1)
        # Black has no chromaticity, and instruments write zeros for it.
        return bool(totals.any() and (np.abs(totals[totals != 0] - 1) < _ROUNDING).all())

    def _headings(self, group: str) -> list[str]:
        return [self.sheet.fields[index] for index in self.sets[group]]

    def _illuminant(self, group: str) -> tuple[Illuminant, str]:
        if self.stated:
            return self.stated, "from --illuminant"
        declared = declared_illuminant(self.sheet, self._headings(group))
        return declared or self._implied_illuminant() or (standard("D50"), _DEFAULT)

    def _implied_illuminant(self) -> tuple[Illuminant, str] | None:
        """Lab and XYZ of the same patches give away the white."""
        if not {"xyz", "lab"} <= self.sets.keys():
            return None
        relative = LAB.inverse(self.numbers.read(self.sets["lab"]), "d50").sum(axis=0)
        total = self.numbers.read(self.sets["xyz"]).sum(axis=0)
        if min(relative.min(), total.min()) <= 0:
            return None
        implied = illuminant_with_white(total / relative)
        return (implied, "from its XYZ and Lab") if implied else None

    def _tabulated(self, group: str, illuminant: Illuminant | None, reason: str) -> SheetColors:
        columns = self.sets[group]
        values = self.numbers.read(columns)
        if group == "xyy":
            values = self._from_chromaticities(values)
        elif group == "lch":
            hue = np.radians(values[:, 2])
            values[:, 1:] = values[:, 1:2] * np.column_stack([np.cos(hue), np.sin(hue)])
        is_lab = group in ("lab", "lch")
        if is_lab and illuminant:
            self._check_lightness(group, values[:, 0])
            values = LAB.inverse(values, illuminant.white) * self._white_of_lab(group, illuminant)
        return SheetColors(values, is_lab, columns, _NAMES[group], illuminant, reason)

    def _white_of_lab(self, group: str, illuminant: Illuminant) -> Floats:
        """Argyll's LAB_L is relative to D50 under any illuminant. Its D65LAB_L is not."""
        is_argylls = self.sheet.keyword(WHITE_POINT) and self._headings(group)[0].upper() == "LAB_L"
        return standard("D50").xyz if is_argylls else illuminant.xyz

    def _check_lightness(self, group: str, lightness: Floats) -> None:
        if 0 < lightness.max(initial=0) <= 1.5:
            raise MactError(
                f"{self._headings(group)[0]} stays below 1.5, where L* runs to 100; "
                "multiply it by 100, or choose other columns with --columns"
            )
        if lightness.max(initial=0) > 150:
            warn(
                f"line {self.sheet.line_of(int(lightness.argmax()))}: an L* of "
                f"{lightness.max():g} is far above white; Lab must not be in integer codes"
            )

    def _from_chromaticities(self, xyy: Floats) -> Floats:
        x, y, luminance = xyy.T
        is_black = luminance == 0
        is_wrong = ~is_black & ((x < 0) | (y < 1e-6) | (x + y > 1.1))
        if is_wrong.any():
            names = self._headings("xyy")
            heading = read_heading(names[0])
            hint = "" if heading and heading.is_lower else "if Z is missing, add it, or "
            raise MactError(
                f"line {self.sheet.line_of(int(is_wrong.argmax()))}: {names[0]} and {names[1]} "
                f"are no chromaticity; {hint}correct that line"
            )
        total = luminance / np.where(is_black, 1, y)
        return np.column_stack([x * total, luminance, (1 - x - y) * total])

    def _integrated(self) -> SheetColors:
        named, reason = self._illuminant("spectra")
        if named.name not in SPECTRAL_ILLUMINANTS or named.is_ten_degrees:
            if self.stated:
                raise MactError(
                    f"spectra are integrated for the 2° observer under "
                    f"{', '.join(SPECTRAL_ILLUMINANTS)}, not {named}; change --illuminant"
                )
            reason = f"in place of the file's {named}; see --illuminant"
        illuminant = standard(named.name if named.name in SPECTRAL_ILLUMINANTS else "D50")
        bands = self.sets["spectra"]
        wavelengths, values = read_spectra(self.sheet, self.numbers, bands)
        scale = reflectance_scale(self.sheet, bands, values)
        xyz = reflected(wavelengths, values / scale, illuminant.name) * illuminant.xyz
        meaning = f"reflectances in 0-{scale}, {_span(wavelengths)}"
        return SheetColors(xyz, True, bands, meaning, illuminant, reason)


def _span(wavelengths: Floats) -> str:
    return f"{len(wavelengths)} bands of {wavelengths[0]:g}-{wavelengths[-1]:g} nm"
