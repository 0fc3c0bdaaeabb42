"""What a fit is asked to be, checked once."""

import math
import numbers
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mact_cli.errors import UsageError
from mact_cli.minimax.expression import KNOWN_WORDS, parse_constants, parse_expression
from mact_cli.minimax.problem import Degree
from mact_cli.minimax.targets import TARGETS, target_named
from mact_cli.spellings import parse_degree

MAX_DEGREE = (50, 16)
MOST_FRACTION_BITS = 31
_LARGEST_END = 1e30


@dataclass(frozen=True)
class Named:
    """A function with what it is called, and its formula if it has one."""

    name: str
    call: Callable[..., Any]
    formula: str | None = None


@dataclass(frozen=True)
class FitOptions:
    """With `max_error`, `degree` is the highest to try."""

    function: Named
    interval: tuple[float, float]
    degree: Degree
    max_error: float | None = None
    relative: bool = False
    weight: Named | None = None
    odd: bool = False
    even: bool = False
    float32: bool = False
    exact_at: tuple[float, ...] = ()
    # The fraction bits of the input and the output, if they are integers.
    fixed: int | None = None

    @classmethod
    def read(
        cls,
        function: Any,
        degree: Any = None,
        interval: Any = None,
        max_error: Any = None,
        weight: Any = None,
        exact_at: Any = None,
        fixed: Any = None,
        **switches: bool,
    ) -> "FitOptions":
        named = _function(function)
        if interval is None:
            if named.formula is None or named.name not in TARGETS:
                raise UsageError(f"{named.name} needs an interval, such as --interval 0,1")
            interval = TARGETS[named.name].interval
        if degree is None and max_error is None:
            raise UsageError("give a --degree, such as 5 or 4,4, or a --max-error to meet")
        ends = _interval(interval)
        # An integer division is dear, so it must be asked for.
        highest = MAX_DEGREE if fixed is None else (MAX_DEGREE[0], 0)
        return cls(
            named,
            ends,
            highest if degree is None else _degree(degree),
            max_error,
            weight=None if weight is None else _function(weight),
            exact_at=() if exact_at is None else _exact_points(exact_at, ends),
            fixed=None if fixed is None else _fraction_bits(fixed),
            **switches,
        )

    def __post_init__(self) -> None:
        if self.odd and self.even:
            raise UsageError("a fit is either --odd or --even, not both")
        if self.relative and self.weight:
            raise UsageError("--relative is a weight already; give either it or --weight")
        if self.odd and self.degree[0] == 0:
            raise UsageError("an odd fit needs a degree of at least 1")
        if self.fixed is not None and self.float32:
            raise UsageError("a fit is either --fixed or --float32, not both")
        if self.fixed is not None and (self.relative or self.weight):
            raise UsageError("--fixed counts its error in steps; drop --relative and --weight")
        goal: Any = self.max_error
        if goal is not None and not (isinstance(goal, numbers.Real) and 0 < float(goal) < math.inf):
            raise UsageError(f"--max-error must be a positive number, not {goal!r}")


def _function(function: Any) -> Named:
    if callable(function):
        return Named(str(getattr(function, "__name__", type(function).__name__)), function)
    if not isinstance(function, str):
        raise UsageError(f"{function!r} is not a formula, a named target or a callable")
    if name := target_named(function):
        return Named(name, TARGETS[name].function, TARGETS[name].formula)
    word = function.strip().lower()
    if re.fullmatch(r"[a-z][a-z0-9.-]*_\w+|[a-z][a-z0-9]{2,}", word) and word not in KNOWN_WORDS:
        raise UsageError(
            f"no target is named {function!r}; see mact fit --list, or give a formula in x"
        )
    expression = parse_expression(function)
    return Named(expression.text, expression, expression.text)


def _interval(interval: Any) -> tuple[float, float]:
    ends = parse_constants(interval) if isinstance(interval, str) else interval
    try:
        low, high = (float(end) + 0.0 for end in ends)
    except (TypeError, ValueError, OverflowError):
        raise UsageError(
            f"interval {interval!r} is not two numbers such as 0,1 or -pi,pi"
        ) from None
    if not (abs(low) <= _LARGEST_END and abs(high) <= _LARGEST_END):
        raise UsageError(f"the ends of an interval must lie within ±{_LARGEST_END:g}")
    if low >= high:
        raise UsageError(f"interval {low:g},{high:g} is empty; put the lower end first")
    if high - low < max(1e-9 * abs(high), 1 / _LARGEST_END):
        raise UsageError(f"interval {low!r},{high!r} is too narrow for float64; rescale x")
    return low, high


def _exact_points(points: Any, interval: tuple[float, float]) -> tuple[float, ...]:
    if isinstance(points, str):
        points = parse_constants(points)
    try:
        places = {
            float(x) + 0.0 for x in ([points] if isinstance(points, numbers.Real) else points)
        }
    except (TypeError, ValueError, OverflowError):
        raise UsageError(f"--exact-at takes numbers, such as 0 or 0,pi/2; not {points!r}") from None
    low, high = interval
    for place in places:
        if not low <= place <= high:
            raise UsageError(f"--exact-at {place!r} lies outside the interval {low!r},{high!r}")
    return tuple(sorted(places))


def _fraction_bits(bits: Any) -> int:
    is_whole = isinstance(bits, numbers.Integral) and not isinstance(bits, bool)
    if not is_whole or not 0 <= bits <= MOST_FRACTION_BITS:
        raise UsageError(f"--fixed takes 0 to {MOST_FRACTION_BITS} fraction bits, not {bits!r}")
    return int(bits)


def _degree(degree: Any) -> Degree:
    parts = parse_degree(degree)
    if len(parts) > 2:
        raise UsageError(f"degree {degree!r} is not one or two whole numbers, such as 5 or 4,4")
    n = parts[0]
    m = parts[1] if len(parts) == 2 else 0
    if n > MAX_DEGREE[0] or m > MAX_DEGREE[1]:
        raise UsageError(
            f"degree {','.join(map(str, parts))} is too high; the limit is {MAX_DEGREE[0]}, "
            f"and {MAX_DEGREE[1]} for a denominator"
        )
    return n, m
