"""The spectra in a sheet: their wavelengths, and their scale."""

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.errors import MactError
from mact_cli.files.documents.measurements.headings import wavelength_of
from mact_cli.files.documents.measurements.numbers import NumberReader
from mact_cli.files.documents.measurements.sheets import Sheet

# In nanometres: what the bands must cover, and the widest step that ASTM E308 allows.
_NEEDED = (410, 690)
_WIDEST_STEP = 20
# A fluorescent ink may return this many times the light that falls on it at one wavelength.
_BRIGHTEST = 3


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
