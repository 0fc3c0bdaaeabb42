"""The error of finished coefficients: by a dense search, and as a program computes it."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.minimax.extrema import Function, Peaks, find_peaks
from mact_cli.minimax.horner import horner
from mact_cli.minimax.powers import Coefficients, has_root
from mact_cli.minimax.problem import Degree, Problem
from mact_cli.minimax.remez import proof

_DENSE_POINTS = 20_011

# The most float32 inputs that are tried one by one, and how many are tried at a time.
_MOST_INPUTS = 1 << 25
_MOST_INPUTS_FOR_ULP = 1 << 23
_BLOCK = 1 << 15
_SMALLEST_NORMAL = float(np.finfo(np.float32).smallest_normal)


@dataclass(frozen=True)
class Evidence:
    coefficients: Coefficients
    max_error: float
    worst_input: float
    # Empty if too few peaks alternate, or if they are only rounding noise.
    alternation: Peaks

    @property
    def lower_bound(self) -> float:
        return self.alternation.lowest

    def is_within(self, share: float, floor: float) -> bool:
        """Whether the error is proved to exceed the best possible by at most that share."""
        return self.max_error <= (1 + share) * self.lower_bound + floor


def dense_grid(problem: Problem, near: Floats) -> Floats:
    """Points over the whole interval, even where symmetry spares the exchange half of it."""
    whole = replace(problem, stride=1)
    return whole.grid_around(near, whole.grid(_DENSE_POINTS, 7), 101)


def dense_peaks(problem: Problem, fit: Function, near: Floats) -> Peaks:
    peaks = find_peaks(problem.error_of(fit), dense_grid(problem, near), 4 * problem.noise)
    return Peaks(problem.off_zero(peaks.x), peaks.error)


def examine(problem: Problem, fit: Coefficients, degree: Degree, near: Floats) -> Evidence:
    """The true error of the coefficients, and what their alternation proves for `degree`."""
    nothing = Peaks(np.empty(0), np.empty(0))
    terms = [*fit.numerator, *fit.denominator]
    if not all(map(math.isfinite, terms)) or has_root(fit.denominator, problem.interval):
        return Evidence(fit, math.inf, math.nan, nothing)
    low, high = problem.interval
    near = np.concatenate([near, -near[(low <= -near) & (-near <= high)]])
    peaks = dense_peaks(problem, fit.evaluate, near)
    if peaks.highest <= problem.floor:
        return Evidence(fit, peaks.highest, peaks.worst_input, nothing)
    counts = (problem.domain[0] <= peaks.x) & (peaks.x <= problem.domain[1])
    deciding = Peaks(peaks.x[counts], peaks.error[counts])
    if problem.domain != problem.interval:
        # A peak that straddles zero may have been found just on its other side.
        zero = problem.off_zero(np.zeros(1))
        place = np.searchsorted(deciding.x, zero)
        deciding = Peaks(
            np.insert(deciding.x, place, zero),
            np.insert(deciding.error, place, problem.error_of(fit.evaluate)(zero)),
        )
    allowed, actual = problem.free_degree(degree), problem.free_degree(fit.degree)
    alternation = proof(problem, problem.turned(deciding), allowed, actual)
    return Evidence(fit, peaks.highest, peaks.worst_input, alternation)


class Chain(NamedTuple):
    """A polynomial as it is computed: Horner's rule in x, or in x² and then times x if odd."""

    terms: tuple[float, ...]
    in_square: bool
    times_x: bool

    @classmethod
    def of(cls, coefficients: tuple[float, ...]) -> "Chain":
        terms = tuple(np.trim_zeros(np.array(coefficients), "b").tolist()) or (0.0,)
        for parity in (0, 1):
            if len(terms) > 2 and not any(terms[1 - parity :: 2]):
                return cls(terms[parity::2], True, parity == 1)
        if len(terms) > 1 and terms[0] == 0:
            return cls(terms[1:], False, True)
        return cls(terms, False, False)

    def __call__(self, x: Array) -> Array:
        """In the precision of `x`."""
        total = horner(self.terms, x * x if self.in_square else x)
        return total * x if self.times_x else total

    def slack(self, x: Floats, kind: type[np.floating[Any]]) -> Floats:
        """A first-order bound on what rounding adds, whether or not multiply-adds are fused."""

        def half_step(value: Floats) -> Floats:
            return np.asarray(np.spacing(np.abs(value * 1.0001).astype(kind)), np.float64) / 2

        t = x * x if self.in_square else x
        t_slack = half_step(t) if self.in_square else 0.0
        total, slack = np.full_like(x, self.terms[-1]), np.zeros_like(x)
        for term in self.terms[-2::-1]:
            slack = slack * np.abs(t) + np.abs(total) * t_slack + half_step(total * t)
            total = total * t + term
            slack += half_step(total)
        return slack * np.abs(x) + half_step(total * x) if self.times_x else slack


@dataclass(frozen=True)
class HornerProgram:
    problem: Problem
    fit: Coefficients
    kind: type[np.floating[Any]]

    def errors(self, x: Array) -> Floats:
        """At inputs that are already of this program's precision."""
        values, weights = self.problem.sample(x.astype(np.float64))
        return np.asarray((run(self.fit, x) - values) * weights)

    def bounds(self, x: Floats) -> Floats:
        """What the size of the error cannot exceed at `x`."""
        top, bottom = map(Chain.of, self.fit)
        exact, slack = self.fit.evaluate(x), top.slack(x, self.kind)
        if bottom.terms != (1.0,):
            bottom_slack = bottom.slack(x, self.kind)
            room = np.maximum(np.abs(bottom(x)) - bottom_slack, 0)
            slack = (slack + np.abs(exact) * bottom_slack) / room
            slack += np.abs(exact) * float(np.finfo(self.kind).eps) / 2
        values, weights = self.problem.sample(x)
        bounds = (np.abs(exact - values) + slack) * np.abs(weights)
        return np.where(np.isnan(bounds), np.inf, bounds)


def run(fit: Coefficients, x: Array) -> Array:
    top, bottom = map(Chain.of, fit)
    return np.asarray(top(x) if bottom.terms == (1.0,) else top(x) / bottom(x))


def float32_inputs(problem: Problem, grid: Floats) -> Array:
    """The float32 numbers nearest to the grid that lie in the interval."""
    x = np.unique(grid.astype(np.float32)).astype(np.float64)
    is_kept = (problem.interval[0] <= x) & (x <= problem.interval[1])
    if problem.relative:
        # No float32 result has a small relative error where it underflows.
        is_kept &= np.abs(problem.function(np.clip(x, *problem.interval))) >= _SMALLEST_NORMAL
    return np.asarray(x[is_kept], np.float32)


def float32_error(
    program: HornerProgram, x: Array, most_inputs: int = _MOST_INPUTS
) -> tuple[float, float]:
    """An error that no float32 input exceeds, and the worst input met.

    Every input is tried in each gap of `x` where the bound leaves room for a new worst, the
    highest bound first. If too many remain, their bound stands in for them.
    """
    errors = np.nan_to_num(np.abs(program.errors(x)), nan=np.inf, posinf=np.inf)
    worst, place = float(errors.max()), float(x[errors.argmax()])
    at_points = program.bounds(x.astype(np.float64))
    bounds = np.maximum(at_points[:-1], at_points[1:]) * (1 + 1e-4)
    ranks = _rank(x)
    budget, untried = most_inputs, 0.0
    for gap in np.argsort(-bounds):
        if bounds[gap] <= max(worst, untried):
            break
        first, stop = int(ranks[gap]) + 1, int(ranks[gap + 1])
        budget -= stop - first + 1000
        if budget < 0:
            untried = float(bounds[gap])
            break
        for start in range(first, stop, _BLOCK):
            inputs = _unrank(np.arange(start, min(start + _BLOCK, stop), dtype=np.int32))
            errors = np.abs(program.errors(inputs))
            if errors.max() > worst:
                worst, place = float(errors.max()), float(inputs[errors.argmax()])
    return max(worst, untried), place


def error_in_ulp(problem: Problem, fit: Coefficients, near: Floats) -> float:
    """An error that no float32 input exceeds, in units of the last place of the true result."""

    def per_ulp(x: Floats) -> Floats:
        exponents = np.frexp(np.maximum(np.abs(problem.function(x)), _SMALLEST_NORMAL))[1]
        return np.asarray(2.0 ** (24 - exponents))

    def nearness_to_zero(x: Floats) -> Floats:
        return 1 / np.maximum(np.abs(problem.function(x)), _SMALLEST_NORMAL)

    grid = dense_grid(problem, near)
    # The unit is smallest on either side of a zero, which may lie between the points of the grid.
    zeros = find_peaks(nearness_to_zero, grid, 0.0).x.astype(np.float32)
    beside = [np.nextafter(zeros, np.float32(side)) for side in (-np.inf, np.inf)]
    x = float32_inputs(problem, np.concatenate([grid, zeros, *beside]))
    program = HornerProgram(replace(problem, relative=False, weight=per_ulp), fit, np.float32)
    return float32_error(program, x, _MOST_INPUTS_FOR_ULP)[0]


def _rank(x: Array) -> Array:
    """Consecutive float32 numbers have consecutive ranks."""
    return np.where(x < 0, -1, 1) * np.abs(x).view(np.int32)


def _unrank(ranks: Array) -> Array:
    return np.asarray(np.copysign(np.abs(ranks).view(np.float32), ranks, dtype=np.float32))
