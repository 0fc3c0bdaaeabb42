"""A fitted polynomial or rational function, with the evidence for its error."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mact_cli.arrays import Floats
from mact_cli.minimax.horner import exact_ratio, horner


@dataclass(frozen=True)
class Approximant:
    """numerator(x) / denominator(x), which stands in for `function` on `interval`.

    Coefficients belong to plain powers of x, from the constant term up. A polynomial has the
    denominator (1.0,). Where float64 cannot hold a fit in powers of x, `shift` is not 0, and they
    belong to powers of x - shift. Calling it on a number or an array evaluates it in float64.

    `max_error` is the largest error on the interval, found at `worst_input`. It is "absolute",
    "relative" or "weighted" by `weight`, as `error_kind` says. If `precision` is "float32", it is
    the error of evaluating in float32. The error of the best fit changes sign from each point of
    `alternation` to the next, which proves that no fit of this form beats `lower_bound`.
    """

    function: str
    interval: tuple[float, float]
    degree: tuple[int, int]
    numerator: tuple[float, ...]
    denominator: tuple[float, ...]
    max_error: float
    error_kind: str = "absolute"
    weight: str | None = None
    precision: str = "float64"
    worst_input: float | None = None
    lower_bound: float = 0.0
    alternation: tuple[float, ...] = field(default=(), repr=False)
    shift: float = 0.0

    def __call__(self, x: ArrayLike) -> Floats:
        points = np.asarray(np.asarray(x, dtype=np.float64) - self.shift)
        values = self._plain(points) if self._plain_suffices else self._exact(points)
        return values[()]

    def _plain(self, x: Floats) -> Floats:
        values = horner(self.numerator, x)
        if self.denominator != (1.0,):
            values /= horner(self.denominator, x)
        return values

    def _exact(self, x: Floats) -> Floats:
        return np.asarray(exact_ratio(self.numerator, self.denominator, x))

    @cached_property
    def _plain_suffices(self) -> bool:
        """Large terms that cancel would add rounding errors that rival `max_error`."""
        x = np.append(np.linspace(*self.interval, 257), self.alternation) - self.shift
        with np.errstate(all="ignore"):
            return not np.abs(self._plain(x) - self._exact(x)).max() > 1e-4 * self.max_error


def variable_label(shift: float) -> str:
    """x, or x - 1 for a shift of 1."""
    size = repr(abs(shift)).removesuffix(".0")
    return f"x {'-' if shift > 0 else '+'} {size}" if shift else "x"


def degree_label(degree: tuple[int, int]) -> str:
    """A degree as --degree takes it."""
    return f"{degree[0]},{degree[1]}" if degree[1] else str(degree[0])
