"""A fitted polynomial or rational function, the evidence for its error, and its JSON form."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mact_cli.arrays import Floats
from mact_cli.errors import MactError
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

    The fit has no error at the points `exact_at`. For float32, `max_ulp` is the error in units of
    the last place. If `precision` is "fixed", `fixed` has the integer coefficients and the error in
    steps, and `max_error` is that of the integer arithmetic.
    """

    # What a pickle calls it.
    __module__ = "mact_cli"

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
    exact_at: tuple[float, ...] = ()
    max_ulp: float | None = None
    fixed: dict[str, Any] | None = field(default=None, hash=False)

    def __call__(self, x: ArrayLike) -> Floats:
        points = np.asarray(np.asarray(x, dtype=np.float64) - self.shift)
        values = self._plain(points) if self._plain_suffices else self._exact(points)
        return values[()]

    def __getstate__(self) -> dict[str, Any]:
        """Its fields, as Python's own numbers."""
        return {name: _without_numpy(value) for name, value in asdict(self).items()}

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


def to_record(fit: Approximant) -> dict[str, Any]:
    record = asdict(fit)
    for key in ("shift", "exact_at", "max_ulp", "fixed"):
        if record[key] in (None, ()) or (key == "shift" and not fit.shift):
            del record[key]
    return record


def from_record(record: Mapping[str, Any]) -> Approximant:
    """The coefficients decide the degree, so that one may be added or removed by hand."""
    numerator = _numbers(record, "numerator")
    denominator = _numbers(record, "denominator", default=(1.0,))
    if not any(denominator):
        raise MactError('"denominator" is zero; a polynomial has [1.0]')
    interval = _numbers(record, "interval")
    if len(interval) != 2 or interval[0] >= interval[1]:
        raise MactError('"interval" must be two numbers, the lower one first')
    max_error = _number(record, "max_error")
    return Approximant(
        function=_text(record, "function", ""),
        interval=(interval[0], interval[1]),
        degree=(len(numerator) - 1, len(denominator) - 1),
        numerator=numerator,
        denominator=denominator,
        max_error=math.nan if max_error is None else max_error,
        error_kind=_text(record, "error_kind", "absolute"),
        weight=_text(record, "weight", "") if record.get("weight") else None,
        precision=_text(record, "precision", "float64"),
        worst_input=_number(record, "worst_input"),
        lower_bound=_number(record, "lower_bound") or 0.0,
        alternation=_numbers(record, "alternation") if record.get("alternation") else (),
        shift=_number(record, "shift") or 0.0,
        exact_at=_numbers(record, "exact_at") if record.get("exact_at") else (),
        max_ulp=_number(record, "max_ulp"),
        fixed=record["fixed"] if isinstance(record.get("fixed"), dict) else None,
    )


def _without_numpy(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_without_numpy, value))
    return value.item() if isinstance(value, np.generic) else value


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e308


def _number(record: Mapping[str, Any], key: str) -> float | None:
    value = record.get(key)
    if value is not None and not _is_number(value):
        raise MactError(f'"{key}" must be a finite number')
    return None if value is None else float(value)


def _numbers(
    record: Mapping[str, Any], key: str, default: tuple[float, ...] = ()
) -> tuple[float, ...]:
    values = record.get(key, default)
    if not isinstance(values, list | tuple) or not values or not all(map(_is_number, values)):
        raise MactError(f'"{key}" must be a list of finite numbers')
    return tuple(map(float, values))


def _text(record: Mapping[str, Any], key: str, default: str) -> str:
    value = record.get(key, default)
    if not isinstance(value, str):
        raise MactError(f'"{key}" must be text')
    return value
