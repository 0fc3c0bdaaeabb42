"""Calling a user's function: on arrays whether or not it takes them, and at points like 0/0."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.errors import MactError
from mact_cli.minimax.extrema import Function, chebyshev_points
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


class Sampler:
    def __init__(self, function: Named, label: str) -> None:
        self._call = function.call
        self._label = label
        self._takes_arrays = True

    def __call__(self, x: Floats) -> Floats:
        values = self.unchecked(x)
        if not np.isfinite(values).all():
            order = np.argsort(x)
            raise self._refusal(x[order], values[order])
        return values

    def unchecked(self, x: Floats) -> Floats:
        """NaN or infinite where the function has no value."""
        if x.size == 0:
            return np.empty(x.shape)
        if self._takes_arrays and x.size == 1:
            # Old NumPy lets math.exp and its kin take an array of one, with a warning.
            return self.unchecked(np.repeat(x, 2))[:1].reshape(x.shape)
        if self._takes_arrays:
            try:
                values = np.asarray(self._call(x.copy()))
                if values.shape == x.shape:
                    return np.where(values.imag == 0, values.real, np.nan).astype(np.float64)
            except Exception:
                pass  # If the fault is not the array's, it comes up again below.
            self._takes_arrays = False
        return np.array([self._value(point) for point in x.tolist()])

    def _value(self, x: float) -> float:
        try:
            value = complex(self._call(x))
        except (ZeroDivisionError, OverflowError):
            return math.inf
        except ValueError:
            return math.nan
        except Exception as error:
            raise MactError(f"{self._label} gives no number at x = {x:.9g}: {error!r}") from error
        return value.real if value.imag == 0 else math.nan

    def _refusal(self, x: Floats, values: Floats) -> MactError:
        """Name the first stretch without finite values."""
        is_finite = np.isfinite(values)
        first = int(is_finite.argmin())
        last = first + int(np.append(is_finite[first:], True).argmax()) - 1
        start = self._edge(x[first], x[max(first - 1, 0)])
        stop = self._edge(x[last], x[min(last + 1, len(x) - 1)])
        low, high = _label(start, np.ptp(x)), _label(stop, np.ptp(x))
        place = f"at x = {low}" if low == high else f"from x = {low} to {high}"
        fault = "not a number" if np.isnan(values[(first + last) // 2]) else "infinite"
        return MactError(f"{self._label} is {fault} {place}; leave that out of the interval")

    def _edge(self, bad: float, good: float) -> float:
        for _ in range(60):
            middle = (bad + good) / 2
            if np.isfinite(self.unchecked(np.array([middle]))[0]):
                good = middle
            else:
                bad = middle
        return bad + 0.0


def _label(x: float, width: float) -> str:
    """Bisection stops a hair short of 0, which is then shown as 0."""
    return "0" if abs(x) < 1e-12 * width else f"{x:.7g}"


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
