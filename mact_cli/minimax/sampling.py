"""Calling a user's function: on arrays whether or not it takes them, and never past a NaN."""

import math

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.errors import MactError
from mact_cli.minimax.settings import Named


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
