"""Rounding a fit's coefficients, to float64 or float32, so that it loses as little as possible."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal, localcontext
from typing import Any

import numpy as np

from mact_cli.arrays import Array
from mact_cli.errors import MactError
from mact_cli.minimax.evidence import HornerProgram, dense_grid, float32_error, float32_inputs, run
from mact_cli.minimax.exact_points import misses
from mact_cli.minimax.extrema import chebyshev_points, subdivide
from mact_cli.minimax.lagrange import basis
from mact_cli.minimax.powers import Coefficients, expand, has_root
from mact_cli.minimax.problem import Degree, Problem
from mact_cli.minimax.remez import Candidate

# Powers of x on a narrow interval are nearly dependent, and cost this many digits to tell apart.
_DIGITS = 200

_MOST_MOVES = 40


def roundings(
    problem: Problem, candidate: Candidate, degree: Degree, kind: type[np.floating[Any]]
) -> Iterator[Coefficients]:
    """First each coefficient rounded alone; then each making up for those rounded before it."""
    with localcontext(prec=_DIGITS):
        p, q = expand(candidate.numerator), expand(candidate.denominator)
        # The constant term becomes 1, unless the denominator all but vanishes at x = 0.
        is_usable = abs(q[0]) > 1e-9 * np.abs(candidate.denominator.values).min()
        unit = len(p) + (0 if is_usable else q.index(max(q, key=abs)))
        terms = [term / (p + q)[unit] for term in p + q]

    def arrange(rounded: list[float]) -> Coefficients:
        return Coefficients(
            _spread(rounded[: len(p)], problem.lowest_power, problem.stride, degree[0]),
            _spread(rounded[len(p) :], 0, problem.stride, degree[1]),
        )

    nearest = [float(kind(float(term))) for term in terms]
    yield arrange(nearest)
    if np.isfinite(nearest).all() and candidate.degree[0] >= 0:
        with localcontext(prec=_DIGITS):
            effects = _effects(problem, candidate, terms[: len(p)], terms[len(p) :])
        coarseness = [abs(c) * np.abs(e).max() for c, e in zip(terms, effects, strict=True)]
        powers = [*range(len(p)), *range(len(q))]
        for ranks in (coarseness, powers):
            order = [int(index) for index in np.argsort(ranks) if index != unit]
            with localcontext(prec=_DIGITS):
                rounded = _round_in_turn(terms, list(effects), order, kind)
            yield arrange(rounded)


def polish(problem: Problem, candidate: Candidate, fit: Coefficients) -> Candidate:
    """For an error that is rounding noise: average it out, where the exchange would level it."""
    x = problem.off_zero(chebyshev_points(*problem.domain, 1001))
    t, (values, weights) = problem.variable(x), problem.free_sample(x)
    numerator = candidate.numerator
    effects = (weights / candidate.denominator(t))[:, None] * basis(numerator.nodes, t)
    missing = weights * (values - fit.evaluate(x) / x**problem.lowest_power)
    if not (np.isfinite(effects).all() and np.isfinite(missing).all()):
        return candidate
    is_free = ~np.isin(numerator.nodes, problem.nodes[0])
    change = np.zeros(len(is_free))
    change[is_free] = np.linalg.lstsq(effects[:, is_free], missing)[0]
    return replace(candidate, numerator=replace(numerator, values=numerator.values + change))


def _effects(
    problem: Problem, candidate: Candidate, p: list[Decimal], q: list[Decimal]
) -> list[Array]:
    """For each coefficient, how fast it changes the error at points along the interval."""
    x = problem.off_zero(subdivide(candidate.reference, 2))
    t, weights = (
        np.array([Decimal(value) for value in values])
        for values in (problem.variable(x), problem.free_sample(x)[1])
    )
    powers = [np.full(len(t), Decimal(1))]
    while len(powers) < max(len(p), len(q)):
        powers.append(powers[-1] * t)
    top, bottom = (np.array(part) @ np.array(powers[: len(part)]) for part in (p, q))
    return [weights * power / bottom for power in powers[: len(p)]] + [
        -weights * power * top / bottom**2 for power in powers[: len(q)]
    ]


def _round_in_turn(
    terms: list[Decimal], effects: list[Array], order: list[int], kind: type[np.floating[Any]]
) -> list[float]:
    """Babai's nearest plane: round the last in `order`, refit the others, and so on."""
    shares: dict[tuple[int, int], Decimal] = {}
    for place, finer in enumerate(order):
        norm = effects[finer] @ effects[finer]
        for coarser in order[place + 1 :]:
            share = effects[finer] @ effects[coarser] / norm if norm else Decimal(0)
            effects[coarser] = effects[coarser] - share * effects[finer]
            shares[finer, coarser] = share

    rounded = [1.0] * len(terms)
    changes: dict[int, Decimal] = {}
    for index in reversed(order):
        amends = sum(shares[index, done] * change for done, change in changes.items())
        rounded[index] = float(np.nan_to_num(kind(float(terms[index] - amends))))
        changes[index] = Decimal(rounded[index]) - terms[index]
    return rounded


def _spread(terms: list[float], lowest: int, stride: int, degree: int) -> tuple[float, ...]:
    spread = [0.0] * (degree + 1)
    for place, term in enumerate(terms):
        if term:
            spread[lowest + stride * place] = term
    return tuple(spread)


def tune_float32(
    problem: Problem, starts: list[Coefficients], near: Array
) -> tuple[Coefficients, float, float]:
    """The best coefficients found near `starts`, their error in float32, and its worst input."""
    x = float32_inputs(problem, dense_grid(problem, near))
    if len(x) < 2:
        raise MactError("float32 cannot resolve this interval or function; rescale it")
    values, weights = problem.sample(x.astype(np.float64))

    def score(fit: Coefficients) -> float:
        # A high norm, as the very largest of the sampled rounding errors is a matter of luck.
        errors = np.abs((run(fit, x) - values) * weights)
        highest = errors.max()
        if not 0 < highest < np.inf:
            return 0.0 if highest == 0 else np.inf
        return float(highest * np.linalg.norm(errors[errors > 0.8 * highest] / highest, 64))

    def miss(fit: Coefficients) -> float:
        return float(misses(problem, fit, np.float32).sum())

    best = min(starts, key=score)
    lowest = score(best)
    for _ in range(_MOST_MOVES):
        allowed = miss(best)
        scores = {fit: score(fit) for fit in _neighbours(best) if miss(fit) <= allowed}
        choice = min(scores, key=scores.__getitem__, default=best)
        if scores.get(choice, lowest) >= lowest * (1 - 1e-3):
            break
        best, lowest = choice, scores[choice]

    if lowest == np.inf or has_root(best.denominator, problem.interval):
        raise MactError(
            "this fit overflows or gains a pole in float32; lower the degree, or drop --float32"
        )
    return best, *float32_error(HornerProgram(problem, best, np.float32), x)


def _neighbours(fit: Coefficients) -> Iterator[Coefficients]:
    """One coefficient moved by a step of float32, or two adjacent ones moved against each other."""
    terms = np.array(fit.numerator + fit.denominator, np.float32)
    split = len(fit.numerator)
    free = [index for index in np.flatnonzero(terms) if index < split or terms[index] != 1]
    steps = np.spacing(np.abs(terms))
    for index, following in zip(free, [*free[1:], None], strict=False):
        for sign in (-1, 1):
            for is_paired in (False, True)[: 1 + (following is not None)]:
                moved = terms.copy()
                moved[index] += sign * steps[index]
                if is_paired:
                    moved[following] -= sign * max(steps[index], steps[following])
                yield Coefficients(tuple(moved[:split].tolist()), tuple(moved[split:].tolist()))
