"""The float64 answer for the keywords of `convert`, and how far a result is from it.

It reads the keywords itself, so that a fault in the product's resolver cannot hide in both.
"""

import math

import numpy as np

from mact_cli.color.encodings import ENCODINGS, SRGB
from mact_cli.color.registry import SPACES
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform

# The largest errors that we promise: a distance, or a bound for each channel.
BOUNDS = {
    "lab": 1e-3,
    "lch": 2e-3,
    "luv": 2e-3,
    "oklab": 2e-5,
    "oklch": 2e-5,
    "xyz": 1e-5,
    "hsi": np.array([5e-6, 1e-6, 1e-6]),
    "hsv": np.array([1e-4, 1e-6, 1e-6]),
    "hsl": np.array([1e-4, 1e-6, 1e-6]),
    "sct": np.array([1e-6, 5e-6, 5e-6]),
}


def expected(pixels, to, source="srgb", white="d65", angles=None, undefined=0, max_value=None):
    """`source` is a name or an `Encoding`."""
    if source in SPACES:
        # Reshaped values return to whichever encoding is asked for.
        encoding = ENCODINGS.get(to, SRGB) if SPACES[source].reshapes_rgb else SRGB
        origin = Representation(SPACES[source], encoding, white, angles)
    else:
        origin = Representation(encoding=ENCODINGS.get(source, source))
    if to in SPACES:
        target = Representation(SPACES[to], origin.encoding, white, angles)
    else:
        target = Representation(encoding=ENCODINGS[to])
    scale = np.iinfo(pixels.dtype).max if pixels.dtype.kind == "u" else 1
    values = pixels.astype(np.float64) / (max_value or scale)
    return transform(values, origin, target, undefined=math.nan if undefined == "nan" else 0.0)


def errors(actual, wanted, to):
    """In the form of BOUNDS."""
    difference = actual - wanted
    if to in SPACES and SPACES[to].reshapes_rgb:
        return np.abs(difference)
    if to.endswith("lch"):
        difference[..., 2] = 2 * wanted[..., 1] * np.sin(np.radians(difference[..., 2]) / 2)
    return np.sqrt(np.einsum("...c,...c->...", difference, difference))[..., None]


def share_of_bound(actual, wanted, to):
    return (errors(actual, wanted, to) / BOUNDS[to]).max()
