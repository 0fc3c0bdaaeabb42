"""XYZ from spectra, for the CIE 1931 observer."""

import json
from functools import cache
from pathlib import Path

import numpy as np

from mact_cli.arrays import Floats

# Those whose spectrum is known here.
SPECTRAL_ILLUMINANTS = ("D50", "D65", "A")
_NANOMETRES = np.arange(360.0, 781.0)
# CIE 15 defines illuminant A by Planck's law, with these values of c2 (nm K) and T (K).
_A_RADIATION_CONSTANT = 1.435e7
_A_TEMPERATURE = 2848


def reflected(wavelengths: Floats, reflectances: Floats, illuminant: str) -> Floats:
    """X, Y and Z, each over that of a perfect white surface under the same illuminant."""
    weights = _observer() * _power(illuminant)[:, None]
    return np.asarray(reflectances @ (_spreading(wavelengths) @ weights) / weights.sum(axis=0))


def emitted(wavelengths: Floats, radiances: Floats) -> Floats:
    """XYZ in the radiances' own unit. There is no light beyond the measured range."""
    is_measured = (wavelengths[0] <= _NANOMETRES) & (wavelengths[-1] >= _NANOMETRES)
    return np.asarray(radiances @ (_spreading(wavelengths) @ (_observer() * is_measured[:, None])))


def _spreading(wavelengths: Floats) -> Floats:
    """The matrix that takes a value a band to a value a nanometre, as ASTM E2022 does.

    Between bands it is the cubic through the nearest four, or at the ends the parabola through
    three. Beyond the bands, the last value holds.
    """
    matrix = np.zeros((len(wavelengths), len(_NANOMETRES)))
    for column, place in enumerate(np.clip(_NANOMETRES, wavelengths[0], wavelengths[-1])):
        above = int(np.searchsorted(wavelengths, place))
        bands = np.arange(max(above - 2, 0), min(above + 2, len(wavelengths)))
        for band in bands:
            others = wavelengths[bands[bands != band]]
            matrix[band, column] = np.prod((place - others) / (wavelengths[band] - others))
    return matrix


@cache
def _tables() -> Floats:
    content = Path(__file__).with_name("cie_tables.json").read_bytes()
    return np.array(json.loads(content)["rows"])


@cache
def _observer() -> Floats:
    return np.asarray(_spreading(_tables()[:, 0]).T @ _tables()[:, 1:4])


def _power(illuminant: str) -> Floats:
    if illuminant == "A":
        exponent = _A_RADIATION_CONSTANT / (_A_TEMPERATURE * _NANOMETRES)
        return np.asarray(_NANOMETRES**-5 / np.expm1(exponent))
    # The CIE defines daylight between its tabulated values by straight lines.
    column = {"D50": 4, "D65": 5}[illuminant]
    return np.asarray(np.interp(_NANOMETRES, _tables()[:, 0], _tables()[:, column]))
