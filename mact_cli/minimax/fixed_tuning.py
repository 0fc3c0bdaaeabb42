"""The best integer program that is found for a fit, and its error in steps of the last bit."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.errors import MactError
from mact_cli.minimax.approximant import Approximant
from mact_cli.minimax.evidence import dense_grid
from mact_cli.minimax.fixed_point import (
    FixedProgram,
    FixedTerm,
    fixed_inputs,
    overflow,
    scaled_program,
)
from mact_cli.minimax.problem import Problem

# Up to so many inputs are all tried. Beyond that, the error is a bound.
MOST_INPUTS = 1 << 25

_BLOCK = 1 << 15
_TUNING_INPUTS = 1 << 15
_MOST_INPUTS_TO_AIM = 4097
_BISECTIONS = 7
_MOST_SWEEPS = 12
# What the moves of a coefficient are worth, in steps.
_MOVES = (1 / 4, 1 / 16, 1 / 64)
# Powers of x - c cost a subtraction, so they must gain this many steps, and 2% more.
_LEAST_GAIN = 0.05


class FixedFit(NamedTuple):
    program: FixedProgram
    max_steps: float
    worst_input: int

    def applied_to(self, fit: Approximant) -> Approximant:
        """The fit with these coefficients, and this error."""
        program, step = self.program, 2.0**-self.program.bits
        record: dict[str, Any] = {
            "bits": program.bits,
            "inputs": list(program.inputs),
            "max_steps": self.max_steps,
            "tried_all": program.input_count <= MOST_INPUTS,
        }
        values: dict[str, tuple[float, ...]] = {"denominator": (1.0,)}
        for name, terms, degree in zip(
            ("numerator", "denominator"), (program.top, program.bottom), fit.degree, strict=True
        ):
            if terms:
                found = {term.power: term for term in terms}
                spread = [found.get(n, FixedTerm(n, 0, 0, None)) for n in range(degree + 1)]
                values[name] = tuple(term.value for term in spread)
                record[name] = [term.coefficient for term in spread]
                record[f"{name}_bits"] = [term.fraction_bits for term in spread]
        return replace(
            fit,
            numerator=values["numerator"],
            denominator=values["denominator"],
            shift=program.origin * step,
            max_error=self.max_steps * step,
            worst_input=self.worst_input * step,
            precision="fixed",
            fixed=record,
        )


def to_fixed(problem: Problem, fit: Approximant, bits: int) -> FixedFit:
    """In powers of x, or about another origin if terms would cancel and cost bits."""
    first, last = inputs = fixed_inputs(problem, bits)
    grid = dense_grid(problem, np.array(fit.alternation)) * 2.0**bits
    grid = np.unique(grid.clip(first, last))
    # The middle of the inputs, as a round number.
    unit = 1 << max((last - first).bit_length() - 5, 0)
    middle = round((first + last) / 2 / unit) * unit
    origins = [0, round(fit.shift * 2**bits), middle]

    best, least = None, math.inf
    for origin in dict.fromkeys(origins):
        try:
            program = scaled_program(fit, bits, inputs, origin)
            bound = _bound(problem, program, grid).max_steps
        except MactError:
            continue
        if bound < 0.98 * least - _LEAST_GAIN:
            best, least = program, bound
    if best is None:
        raise overflow(bits)

    tuning = _Tuning(problem, best, grid)
    programs = dict.fromkeys([best, tuning.tuned()])
    exact = [program for program in programs if not tuning.misses(program)]
    if not exact:
        raise MactError("no integer coefficients were exact at those points; lower --fixed")
    if best.input_count > MOST_INPUTS:
        results = [_bound(problem, program, grid) for program in exact]
    else:
        results = _try_all(problem, exact)
    return min(results, key=lambda result: result.max_steps)


def _wanted(problem: Problem, bits: int, x: Array) -> Floats:
    """The function at these inputs, in steps."""
    return problem.function(x * 2.0**-bits) * 2.0**bits


def _bound(problem: Problem, program: FixedProgram, grid: Floats) -> FixedFit:
    centre, radius = program.enclosure(grid)
    errors = np.abs(centre - _wanted(problem, program.bits, grid)) + radius
    # The share allows for a peak between two points.
    return FixedFit(program, float(errors.max()) * (1 + 1e-4), round(grid[errors.argmax()]))


def _try_all(problem: Problem, programs: Sequence[FixedProgram]) -> list[FixedFit]:
    first, last = programs[0].inputs
    results = [FixedFit(program, 0.0, first) for program in programs]
    for start in range(first, last + 1, _BLOCK):
        x = np.arange(start, min(start + _BLOCK, last + 1), dtype=np.int64)
        wanted = _wanted(problem, programs[0].bits, x)
        for index, (program, worst, _) in enumerate(results):
            errors = np.abs(program(x) - wanted)
            if errors.max() > worst:
                results[index] = FixedFit(program, float(errors.max()), int(x[errors.argmax()]))
    return results


class _Tuning:
    """Improves the numerator's coefficients, judging them by the integer arithmetic itself."""

    def __init__(self, problem: Problem, start: FixedProgram, grid: Floats) -> None:
        self._start, self._grid = start, grid
        self._movable = [index for index, term in enumerate(start.top) if term.coefficient]
        first, last = start.inputs
        spread = np.linspace(first, last, min(start.input_count, _TUNING_INPUTS))
        self._x = np.unique(np.append(spread, grid[::4]).round().astype(np.int64))
        self._wanted = _wanted(problem, start.bits, self._x)
        # The input that is nearest to an exact point gives the rounded function there.
        points = np.array(problem.exact_at) * 2.0**start.bits
        self._points = points.round().clip(first, last).astype(np.int64)
        self._exact = _wanted(problem, start.bits, self._points).round() if len(points) else points

    def misses(self, program: FixedProgram) -> float:
        return float(np.abs(program(self._points) - self._exact).sum())

    def tuned(self) -> FixedProgram:
        if not self._movable:
            return self._start
        starts = [self._start, *filter(self._is_safe, self._aimed())]
        best = min(starts, key=self._score)
        lowest = self._score(best)
        for _ in range(_MOST_SWEEPS):
            before = lowest
            for move in self._moves():
                trial = self._changed(best, move)
                if (score := self._score(trial)) < lowest and self._is_safe(trial):
                    best, lowest = trial, score
            if lowest[0] == before[0] and lowest[1] > before[1] - 1e-3:
                break
        return best

    def _aimed(self) -> Iterator[FixedProgram]:
        """With few inputs, aim each at the whole results that an ever smaller error allows."""
        start, wanted = self._start, self._wanted
        if start.input_count > _MOST_INPUTS_TO_AIM:
            return
        from scipy.optimize import linprog

        unrounded = start.enclosure(self._x.astype(np.float64))[0]
        effects = self._effects()
        sizes = np.abs(effects).max(axis=0)
        # The last unknown is the margin by which every value clears the places where it rounds.
        rows = np.hstack([np.vstack([effects, -effects]) / sizes, np.ones((2 * len(wanted), 1))])
        costs = np.append(np.zeros(len(sizes)), -1)
        is_exact = np.isin(self._x, self._points)
        missed, met = float(np.abs(wanted - wanted.round()).max()), self._score(start)[1]
        for _ in range(_BISECTIONS):
            goal = (missed + met) / 2
            highest = np.where(is_exact, wanted.round(), np.floor(wanted + goal)) + 0.5
            lowest = np.where(is_exact, wanted.round(), np.ceil(wanted - goal)) - 0.5
            limits = np.append(highest - unrounded, unrounded - lowest)
            solution = linprog(costs, rows, limits, bounds=(None, None))
            if solution.success and solution.x[-1] > 0:
                met = goal
                yield self._changed(start, np.round(solution.x[:-1] / sizes))
            else:
                missed = goal

    def _effects(self) -> Floats:
        """What a unit of each movable coefficient adds to the result at each input, in steps."""
        program = self._start
        t = (self._x - program.origin) * 2.0**-program.bits
        bottom = sum(term.value * t**term.power for term in program.bottom) if program.bottom else 1
        terms = [program.top[index] for index in self._movable]
        columns = [
            t**each.power / bottom * 2.0 ** (program.bits - each.fraction_bits) for each in terms
        ]
        return np.stack(columns, axis=1)

    def _changed(self, program: FixedProgram, changes: Floats) -> FixedProgram:
        top = list(program.top)
        for index, change in zip(self._movable, changes, strict=True):
            top[index] = top[index]._replace(coefficient=top[index].coefficient + int(change))
        return replace(program, top=tuple(top))

    def _score(self, program: FixedProgram) -> tuple[float, float]:
        return self.misses(program), float(np.abs(program(self._x) - self._wanted).max())

    def _is_safe(self, program: FixedProgram) -> bool:
        try:
            program.enclosure(self._grid)
        except MactError:
            return False
        return True

    def _moves(self) -> Iterator[Floats]:
        """One coefficient at a time."""
        effects = np.abs(self._effects()).max(axis=0)
        for unit, effect in zip(np.eye(len(effects)), effects, strict=True):
            sizes = {int(np.clip(worth / effect, 1, 1 << 22)) for worth in _MOVES}
            yield from (unit * sign * size for size in sorted(sizes)[::-1] for sign in (1, -1))
