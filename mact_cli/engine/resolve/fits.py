"""Which approximants a `degree` and `coefficients` call for."""

import math
from collections.abc import Callable
from functools import partial
from typing import Literal, TypeAlias

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.elementary import EXACT, Elementary
from mact_cli.color.representation import Representation
from mact_cli.color.space import ratio
from mact_cli.errors import UsageError
from mact_cli.minimax.approximant import Approximant
from mact_cli.minimax.stored import stored_fit
from mact_cli.notices import note

# By the name of the function. Empty for the tuned kernel.
Fits: TypeAlias = dict[str, Approximant]

# For each space: the paper's best degree, and which of its numbers each function takes.
_ROOT = ((4, 4), {"cbrt": slice(0, 2)})
_FORMS = {
    "lab": _ROOT,
    "lch": _ROOT,
    "luv": _ROOT,
    "hsi": ((5,), {"arctan_sqrt3": slice(0, 1)}),
    "sct": (
        (5, 5, 5),
        {
            "arcsin_half": slice(0, 1),
            "arccos": slice(1, 2),
            "arctan_f": slice(2, 3),
            "arctan_g": slice(2, 3),
        },
    ),
}


def choose_fits(
    degree: tuple[int, ...] | None,
    coefficients: Literal["paper"] | Approximant | None,
    target: Representation,
) -> Fits:
    if degree is None and coefficients is None:
        return {}
    if target.name not in _FORMS:
        raise UsageError(
            f"{target.name} has only the tuned kernel; "
            f"degree and coefficients apply to {', '.join(_FORMS)}"
        )
    best, parts = _FORMS[target.name]
    is_degree_said = degree is not None
    degree = degree or best
    if len(degree) != len(best) and not ("cbrt" in parts and len(degree) == 1):
        form = {1: "n", 2: "n,m or n", 3: "n,m,r"}[len(best)]
        raise UsageError(
            f"the degree of {target.name} is {form}, such as {_label(best)}; "
            f"{_label(degree)} does not fit"
        )

    fits: Fits = {}
    if isinstance(coefficients, Approximant):
        from mact_cli.engine.resolve.own_fit import function_served

        if is_degree_said and len(parts) == 1:
            raise UsageError("a fit has a degree of its own; drop --degree")
        fits[function_served(coefficients, list(parts), target.name)] = coefficients
    for name, part in parts.items():
        if name not in fits:
            above, below, *_ = (*degree[part], 0)
            fits[name] = stored_fit(name, (above, below), paper=coefficients == "paper")
    if "cbrt" in fits:
        _mention_coarseness(fits["cbrt"])
    return {name: fits[name] for name in parts}


def degree_label(fits: Fits) -> str:
    """As `--degree` spells it, or "tuned"."""
    numbers: list[int] = []
    for name, fit in fits.items():
        # SCT's two arctangents share one degree.
        if name != "arctan_g":
            numbers += fit.degree if fit.degree[1] else fit.degree[:1]
    return _label(tuple(numbers)) or "tuned"


def _mention_coarseness(root: Approximant) -> None:
    # a* is 500 times the difference of two roots.
    if 1000 * root.max_error >= 1:
        note(
            f"this cube root errs by up to {root.max_error:.2g}, which can move a colour by more "
            "than ΔE 1; mact evaluate measures it, and the default is both faster and more accurate"
        )


def elementary_functions(fits: Fits) -> Elementary:
    """The functions for the NumPy route. There, NumPy's own are faster than any tuned form."""
    if "cbrt" in fits:
        return Elementary(cbrt=partial(_within, fits["cbrt"], EXACT.cbrt))
    if "arctan_sqrt3" in fits:
        return Elementary(arctan_sqrt3=partial(_within, fits["arctan_sqrt3"], EXACT.arctan_sqrt3))
    if fits:
        return Elementary(polar_angle=partial(_polar_angle, fits), azimuth=partial(_azimuth, fits))
    return EXACT


def _label(degree: tuple[int, ...]) -> str:
    return ",".join(map(str, degree))


def _within(fit: Approximant, exact: Callable[[Floats], Floats], x: Floats) -> Floats:
    inside = np.clip(x, *fit.interval)
    return np.where(np.abs(inside - x) < 1e-9, fit(inside), exact(x))


def _polar_angle(fits: Fits, off_axis: Floats, blue: Floats) -> Floats:
    length = np.hypot(off_axis, blue)
    cosine = ratio(blue, length)
    chord = np.sqrt(ratio(off_axis**2, length * (length + blue)))
    near_blue = fits["arcsin_half"](np.clip(chord, *fits["arcsin_half"].interval))
    far_from_blue = fits["arccos"](np.clip(cosine, *fits["arccos"].interval))
    angle = np.clip(np.where(cosine < 0.5, far_from_blue, near_blue), 0, math.pi / 2)
    return np.where(blue < 0, np.arctan2(off_axis, blue), angle)


def _azimuth(fits: Fits, green: Floats, red: Floats) -> Floats:
    slope = ratio(np.minimum(green, red), np.maximum(green, red))
    shallow = _within(fits["arctan_f"], np.arctan, slope)
    steep = _within(fits["arctan_g"], lambda x: math.pi / 2 - np.arctan(x), slope)
    angle = np.where(green < red, shallow, np.where(red == 0, math.pi / 2, steep))
    is_negative = (green < 0) | (red < 0)
    return np.where(is_negative, np.arctan2(green, red), np.clip(angle, 0, math.pi / 2))
