"""One request, from screening to coefficients with their evidence.

The Remez exchange holds numerator and denominator as values at nodes taken from the current
reference, which stays accurate when the points crowd towards a singularity. Each step is a small
symmetric eigenproblem. If the exchange fails from Chebyshev points, it starts again from the fit
one degree lower, and then from differential correction. The result is expanded into powers of x in
200-digit arithmetic, and rounded by Babai's nearest-plane method if plain rounding would spoil it.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from mact_cli.errors import MactError
from mact_cli.minimax.approximant import Approximant, degree_label
from mact_cli.minimax.best_fit import Solver
from mact_cli.minimax.evidence import Evidence, HornerProgram, dense_grid, examine, float32_inputs
from mact_cli.minimax.exact_points import check_exact_points, pinned
from mact_cli.minimax.powers import Coefficients
from mact_cli.minimax.problem import Degree
from mact_cli.minimax.remez import Candidate
from mact_cli.minimax.rounding import polish, roundings, tune_float32
from mact_cli.minimax.screening import fold, pose, refuse_poles, shift_advice
from mact_cli.minimax.settings import FitOptions

# What a division is taken to cost, in multiply-adds.
DIVISION_COST = 3

# A fit is given only if its error is proved to lie within this share of the best possible.
TOLERANCE = 1e-3
# The same, once the exchange has converged and only rounding the coefficients costs anything.
ROUNDING_TOLERANCE = 1e-2
# How many degrees --max-error gives up after, if each should meet it but fails when rounded.
_MOST_SETBACKS = 6
# The rational functions that are tried when no polynomial meets --max-error.
_SUGGESTED_DEGREES = (1, 2, 3, 4, 5, 6, 8)

# Overflow and 0/0 are expected along the way, and every result is checked.
_quietly = np.errstate(all="ignore")


def cost(degree: Degree) -> int:
    return sum(degree) + (DIVISION_COST if degree[1] else 0)


def by_cost(highest: Degree, may_meet: Callable[[Degree], bool]) -> Iterator[Degree]:
    """The degrees that may meet the error, cheapest first; at equal cost, polynomials first.

    A degree cannot meet an error that a higher one misses. Such degrees are never tried.
    """
    degrees = [(n, m) for m in range(highest[1] + 1) for n in range(highest[0] + 1)]
    missed: list[Degree] = []

    def is_open(degree: Degree) -> bool:
        if any(degree[0] <= n and degree[1] <= m for n, m in missed):
            return False
        if not may_meet(degree):
            missed.append(degree)
            return False
        return True

    # Degrees near the diagonal gain the most, so each one that misses rules out many.
    for step in (1, 2, 3, 4, 5, 6, 8, 12, 16, max(highest)):
        if is_open((min(step, highest[0]), min(step, highest[1]))):
            break
    yield from filter(is_open, sorted(degrees, key=cost))


class NeedsShift(MactError):
    """Powers of x did not hold the fit in float64, and powers of x - `origin` may."""

    def __init__(self, without_advice: str, advice: str = "", origin: float = 0.0) -> None:
        super().__init__(without_advice + advice)
        self.without_advice, self.advice, self.origin = without_advice, advice, origin


class Fitter:
    @_quietly
    def __init__(self, options: FitOptions) -> None:
        self.options = options
        self.problem = pose(options)
        self._folded = fold(self.problem)
        check_exact_points(self._folded, options.degree[0])
        self._solver = Solver(self._folded)

    @_quietly
    def fit(self) -> Approximant:
        goal = self.options.max_error
        return self._at(self.options.degree) if goal is None else self._cheapest(goal)

    @_quietly
    def computed_error(self, fit: Approximant) -> float:
        """A bound for Horner's rule in the fit's precision, with or without fused multiply-adds."""
        x = dense_grid(self.problem, np.array(fit.alternation))
        kind = np.float32 if self.options.float32 else np.float64
        if self.options.float32:
            x = float32_inputs(self.problem, x).astype(np.float64)
        program = HornerProgram(self.problem, Coefficients(fit.numerator, fit.denominator), kind)
        return max(fit.max_error, float(program.bounds(x).max()) * (1 + 1e-5))

    def _at(self, degree: Degree) -> Approximant:
        free = self._folded.free_degree(degree)
        candidate, evidence = self._without_noise_terms(self._simplest(free), degree)
        if self.problem.exact_at:
            exact = pinned(self._folded, evidence.coefficients, np.float64)
            evidence = examine(self.problem, exact, degree, candidate.reference)
        self._refuse_weak_poles(candidate, evidence)
        is_solved = self._solver.is_best(candidate, free)
        tolerance = ROUNDING_TOLERANCE if is_solved else TOLERANCE
        floor = self.problem.floor
        # So near to rounding noise, a peak that the exchange saw may be lost to the dense search.
        is_noisy = is_solved and evidence.max_error <= min(candidate.error + floor, 8 * floor)
        if not (is_noisy or evidence.is_within(tolerance, floor)):
            raise self._failure(degree, candidate, evidence, is_solved)
        fit = Approximant(
            self.problem.name,
            self.problem.interval,
            degree,
            *evidence.coefficients,
            evidence.max_error,
            self.problem.error_kind,
            weight=self.options.weight.name if self.options.weight else None,
            worst_input=evidence.worst_input,
            lower_bound=evidence.lower_bound,
            alternation=tuple(evidence.alternation.x.tolist()),
            exact_at=self.problem.exact_at,
        )
        if not self.options.float32:
            return fit
        starts = list(roundings(self._folded, candidate, degree, np.float32))
        if evidence.max_error <= self.problem.floor:
            starts.insert(0, evidence.coefficients.rounded(np.float32))
        starts = [pinned(self._folded, start, np.float32) for start in starts]
        tuned, error, worst_input = tune_float32(self.problem, starts, evidence.alternation.x)
        return replace(
            fit, **tuned._asdict(), max_error=error, worst_input=worst_input, precision="float32"
        )

    def _is_possible(self, free: Degree) -> bool:
        return free[0] >= self._solver.least_degree

    def _simplest(self, free: Degree) -> Candidate:
        """Once the error is rounding noise, further terms would only fit the noise."""
        # The exchange is slow to give up on noise, so high degrees are approached from below.
        n, m = free
        approach = []
        if n + m > 12:
            approach = [(min(n, step), min(m, step)) for step in (4, 6, 9, 12, 15, 20, 28)]
        for step in [*(each for each in approach if self._is_possible(each)), free]:
            best = self._solver.solve(step)
            if best.error <= self.problem.floor:
                break
        if best.error <= self.problem.floor:
            enough = max(best.error, self.problem.floor / 4)
            for index in (1, 0):
                for lower in range(best.degree[index]):
                    n, m = best.degree
                    trial = self._solver.solve((n, lower) if index else (lower, m))
                    if trial.error <= enough:
                        best = trial
                        break
        return best

    def _without_noise_terms(
        self, candidate: Candidate, degree: Degree
    ) -> tuple[Candidate, Evidence]:
        """Near rounding noise, only finished coefficients show whether a term gains anything."""
        floor, noise = self.problem.floor, self.problem.noise
        evidence = self._round(candidate, degree)

        def gains(longer: Evidence, shorter: Evidence) -> bool:
            return longer.max_error < min(0.6 * shorter.max_error, shorter.max_error - noise)

        n, m = candidate.degree
        if n < self._folded.free_degree(degree)[0] and noise < evidence.max_error <= floor:
            longer = self._solver.solve((n + 1, m))
            if gains(rival := self._round(longer, degree), evidence):
                return longer, rival
        for lower in range(n - 1, -1, -1):
            if candidate.error > floor or (shorter := self._solver.solve((lower, m))).error > floor:
                break
            if gains(evidence, rival := self._round(shorter, degree)):
                break
            candidate, evidence = shorter, rival
        return candidate, evidence

    def _round(self, candidate: Candidate, degree: Degree) -> Evidence:
        def judge(coefficients: Coefficients) -> Evidence:
            return examine(self.problem, coefficients, degree, candidate.reference)

        trials = []
        for coefficients in roundings(self._folded, candidate, degree, np.float64):
            trials.append(judge(coefficients))
            if trials[-1].is_within(1e-6, self.problem.floor / 4):
                break
        best = min(trials, key=lambda trial: trial.max_error)
        if candidate.degree[0] >= 0 and candidate.error <= self.problem.floor:
            smooth = polish(self._folded, candidate, trials[0].coefficients)
            trials += map(judge, roundings(self._folded, smooth, degree, np.float64))
            best = min(trials, key=lambda trial: trial.max_error)
        if candidate.error <= self.problem.floor:
            # The function may be of this very form, with short coefficients.
            for digits in (6, 11):
                tidy = judge(trials[0].coefficients.tidied(digits, self.problem.interval))
                if tidy.max_error <= max(best.max_error, 2 * self.problem.noise):
                    return tidy
        return best

    def _refuse_weak_poles(self, candidate: Candidate, evidence: Evidence) -> None:
        """A pole that hides behind the function's slope stands out in the error."""
        problem = self.problem
        suspects = np.nan_to_num([*candidate.peaks.x, evidence.worst_input])
        grid = np.union1d(np.clip(suspects, *problem.interval), problem.coarse_grid)
        refuse_poles(problem.name, problem.function, grid)

    def _failure(
        self, degree: Degree, candidate: Candidate, evidence: Evidence, is_solved: bool
    ) -> MactError:
        label = degree_label(degree)
        subject = f"the fit of {self.problem.name} at degree {label} did not converge"
        if not is_solved or evidence.max_error < 1.01 * candidate.error:
            proved = f"only {evidence.lower_bound:.4g}" if evidence.lower_bound else "nothing"
            text = (
                f"{subject}: it reached an error of {evidence.max_error:.4g}, and {proved} is "
                "proved unavoidable; try another degree or a shorter interval"
            )
            # Rounding can also spoil just the proof, and the exchange has more digits near 0.
            origin = self._best_origin(candidate)
            return NeedsShift(text, "", origin) if origin else MactError(text)
        outcome = "give it a pole or overflow"
        if evidence.max_error < np.inf:
            outcome = f"raise its error from {candidate.error:.4g} to {evidence.max_error:.4g}"
        text = f"{subject}: float64 coefficients {outcome}; lower the degree"
        if origin := self._best_origin(candidate):
            return NeedsShift(text, f", or shift x: {shift_advice(self.options, origin)}", origin)
        return MactError(text)

    def _best_origin(self, candidate: Candidate) -> float:
        """Powers of x serve best about the place where the peaks crowd, if there is one."""
        low, high = self.problem.interval
        x = candidate.reference
        gaps = np.diff(x)
        if len(gaps) and gaps.min() < (high - low) / len(x) ** 2 / 4:
            place, width = x[gaps.argmin()], gaps.min()
        else:
            place, width = (low + high) / 2, (high - low) / 100
        nearby = [low, high, *(round(float(place), digits) for digits in range(-30, 40))]
        return next(origin for origin in nearby if abs(origin - place) <= 3 * width)

    def _cheapest(self, goal: float) -> Approximant:
        folded, highest = self._folded, self.options.degree
        precision, limit = "float64", self.problem.noise
        if self.options.float32:
            precision, limit = "float32", max(limit, self.problem.scale * 2.0**-25)
        if goal < limit:
            raise MactError(
                f"{precision} resolves {folded.name} only to about {limit:.2g}; raise --max-error"
            )
        free = folded.free_degree(highest)
        setbacks: list[MactError] = []
        # Below the floor, only finished coefficients show whether the goal is met.
        promising = max(goal, self.problem.floor)

        def may_meet(degree: Degree) -> bool:
            return self._is_possible(degree) and self._solver.solve(degree).error <= promising

        for n, m in by_cost(free, may_meet):
            degree = (folded.lowest_power + folded.stride * n, folded.stride * m)
            try:
                fit = self._at(degree)
            except MactError as error:
                setbacks.append(error)
            else:
                if fit.max_error <= goal:
                    return fit
                text = f"degree {degree_label(degree)} has {fit.max_error:.3g} in {precision}"
                setbacks.append(MactError(f"{text}; raise --max-error"))
            if len(setbacks) == _MOST_SETBACKS:
                break
        preface = f"found no fit within {goal:g} once rounded: "
        for setback in setbacks:
            if isinstance(setback, NeedsShift):
                raise NeedsShift(preface + setback.without_advice, setback.advice, setback.origin)
        if setbacks:
            raise MactError(f"{preface}{setbacks[0]}{self._rational_advice(goal)}")
        raise MactError(
            f"no degree up to {degree_label(highest)} met {goal:g}; the least error was "
            f"{self._solver.solve(free).error:.4g}, so raise --max-error or split the interval"
            f"{self._rational_advice(goal)}"
        )

    def _rational_advice(self, goal: float) -> str:
        """Where only polynomials were allowed: a rational function that does meet the goal."""
        if self.options.degree[1]:
            return ""
        folded = self._folded
        for step in _SUGGESTED_DEGREES:
            degree = (folded.lowest_power + folded.stride * step, folded.stride * step)
            error = self._solver.solve((step, step)).error
            if error <= goal:
                return (
                    f";\na rational function reaches {error:.3g}: "
                    f"give --degree {degree_label(degree)}"
                )
        return f";\na rational function of degree {degree_label(degree)} reaches {error:.3g}"
