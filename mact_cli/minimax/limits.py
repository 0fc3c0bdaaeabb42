"""Removable points: where a formula is 0/0, as sin(x)/x is at 0, but has a limit."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.minimax.extrema import Function, chebyshev_points
from mact_cli.minimax.sampling import Sampler
from mact_cli.minimax.settings import Named
from mact_cli.notices import note

# More undefined places than these are a stretch, and no points.
_MOST_POINTS = 16
# As shares of the function's size: the noise of values that have kept their digits, the spread
# of values that have reached their limit, and the most that a continuation may miss by.
_SOUND = 1e-12
_SETTLED = 1e-9
_CONTINUED = 1e-9
# Values that grow beyond this many times its size are those of a pole.
_BOUNDED = 1e3
# A continuation replaces this share of the radius that it was fitted on.
_GAP = 1 / 16
_DEGREE = 12


@dataclass(frozen=True)
class _Patch:
    """Within `radius` of `place`, `values` stands in: everywhere, or only for undefined values."""

    place: float
    radius: float
    values: Function
    is_everywhere: bool


def with_limits(function: Named, interval: tuple[float, float]) -> Named:
    """The function with its removable points filled in. Other faults are left to be refused."""
    raw = Sampler(function, function.name).unchecked
    even = raw(np.linspace(*interval, 257))
    places = _round_numbers(*interval)
    places = places[~np.isfinite(raw(places))]
    if not 0 < len(places) <= _MOST_POINTS or not np.isfinite(even).any():
        return function
    size = float(np.quantile(np.abs(even[np.isfinite(even)]), 0.9)) or 1.0
    patches = [_patch(raw, float(place), interval, size) for place in places]
    found = [patch for patch in patches if patch]
    if len(found) < len(patches):
        return function
    for patch in found:
        limit = float(patch.values(np.array([patch.place]))[0])
        text = f"at x = {patch.place:.7g}, {function.name} takes its limit, "
        text += f"{limit if abs(limit) > _SETTLED * size else 0:.10g}"
        if patch.is_everywhere:
            text += (
                f"; within {patch.radius:.2g} of there its digits cancel, so it is continued "
                "from the values around"
            )
        note(text)

    def filled(x: Floats) -> Floats:
        values = raw(x)
        for patch in found:
            is_near = np.abs(x - patch.place) <= patch.radius
            is_patched = is_near if patch.is_everywhere else is_near & ~np.isfinite(values)
            values[is_patched] = patch.values(x[is_patched])
        return values

    return replace(function, call=filled)


def _round_numbers(low: float, high: float) -> Floats:
    """Where a formula is likely to be undefined: the ends, short decimals, and parts of π."""
    digits = 2 - math.floor(math.log10(high - low))
    counts = np.arange(math.floor(low * 10.0**digits), math.ceil(high * 10.0**digits) + 1)
    decimals = counts / 10.0**digits if digits > 0 else counts * 10.0**-digits
    few = np.arange(-24, 25)
    x = np.concatenate([[low, high, math.e], decimals, few * math.pi / 4, few / 3, few / 8])
    return np.unique(x[(low <= x) & (x <= high)]) + 0.0


def _patch(
    raw: Function, place: float, interval: tuple[float, float], size: float
) -> _Patch | None:
    low, high = interval
    sides = np.array([side for side, end in ((-1, low), (1, high)) if end != place])
    nearest = max(np.spacing(abs(place)), 1e-300)
    reach = min(abs(end - place) for end in interval if end != place)
    if _keeps_its_digits(raw, place, sides, reach, size):
        # The nearest values that are defined, on each side.
        offsets = np.geomspace(nearest, reach * 1e-9 + nearest, 400)
        rows = [row[np.isfinite(row)][:3] for row in (raw(place + s * offsets) for s in sides)]
        if min(map(len, rows)) < 3 or np.abs(rows).max() > _BOUNDED * size:
            return None
        if np.ptp(rows) <= _SETTLED * size:
            limit = float(np.mean([row[0] for row in rows]))
            return _Patch(place, offsets[-1], lambda x: np.full_like(x, limit), False)
        # It jumps, or its place was rounded, as π is in sin(x)/(x-pi). Only the latter continues.
    return _continuation(raw, place, interval, size)


def _keeps_its_digits(
    raw: Function, place: float, sides: Floats, reach: float, size: float
) -> bool:
    """Fourth differences over very short steps leave nothing but rounding errors."""
    offsets = np.outer(sides, reach * np.geomspace(1e-4, 1e-9, 24)).ravel()
    starts = place + offsets
    unit = np.spacing(np.abs(starts))
    steps = np.ceil(np.abs(offsets) * 1e-5 / unit) * unit
    values = raw((starts[:, None] + steps[:, None] * np.arange(8)).ravel()).reshape(-1, 8)
    return bool(np.abs(np.diff(values, 4)).max() < _SOUND * size)


def _continuation(
    raw: Function, place: float, interval: tuple[float, float], size: float
) -> _Patch | None:
    """The polynomial through values around the place, at the distance where it fits them best."""
    low, high = interval
    best, least = None, _CONTINUED * size
    for radius in (high - low) * 2.0 ** -np.arange(16):
        x = chebyshev_points(max(low, place - radius), min(high, place + radius), 400)
        x = x[np.abs(x - place) > _GAP * radius]
        values = raw(x)
        if len(x) < 100 or not np.isfinite(values).all():
            continue
        # The farther values have more of their digits.
        weights = np.abs(x - place) / radius
        polynomial = np.polynomial.Chebyshev.fit(x, values, _DEGREE, w=weights)
        miss = float(np.abs(polynomial(x) - values).max())
        if miss < least:
            best, least = _Patch(place, _GAP * radius, polynomial, True), miss
    return best
