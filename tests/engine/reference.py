"""The float64 answer for the keywords of `convert`, and how far a result is from it."""

import numpy as np

from mact_cli.color.route import transform
from mact_cli.engine.request import Options

# The largest errors that we promise: a distance, or a bound for each channel.
BOUNDS = {
    "lab": 1e-3,
    "lch": 2e-3,
    "luv": 2e-3,
    "oklab": 2e-5,
    "oklch": 2e-5,
    "xyz": 1e-5,
    "hsi": np.array([5e-6, 1e-6, 1e-6]),
    "sct": np.array([1e-6, 5e-6, 5e-6]),
}


def expected(pixels, to, **keywords):
    options = Options.parse(to, **keywords)
    scale = np.iinfo(pixels.dtype).max if pixels.dtype.kind == "u" else 1
    values = pixels.astype(np.float64) / (options.max_value or scale)
    return transform(values, options.origin, options.target, undefined=options.undefined_angle)


def errors(actual, wanted, to):
    """In the form of BOUNDS."""
    difference = actual - wanted
    if to in ("hsi", "sct"):
        return np.abs(difference)
    if to.endswith("lch"):
        difference[..., 2] = 2 * wanted[..., 1] * np.sin(np.radians(difference[..., 2]) / 2)
    return np.sqrt(np.einsum("...c,...c->...", difference, difference))[..., None]


def share_of_bound(actual, wanted, to):
    return (errors(actual, wanted, to) / BOUNDS[to]).max()
