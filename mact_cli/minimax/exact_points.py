"""Points at which a fit has no error, and how rounded coefficients are held to them."""

import itertools
from typing import Any

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.errors import MactError
from mact_cli.minimax.evidence import run
from mact_cli.minimax.horner import horner
from mact_cli.minimax.powers import Coefficients
from mact_cli.minimax.problem import Problem

# So many of the lowest coefficients are moved, each by up to so many steps of its precision.
_MOST_MOVED = 4
_MOST_STEPS = 3


def misses(problem: Problem, fit: Coefficients, kind: type[np.floating[Any]]) -> Floats:
    """How far Horner's rule, in this precision, lands from the rounded function at each point."""
    x = np.array(problem.exact_at)
    if not len(x):
        return x
    miss = run(fit, x.astype(kind)) - problem.function(x).astype(kind)
    return np.asarray(np.abs(miss), np.float64)


def check_exact_points(problem: Problem, highest_degree: int) -> None:
    """Each point takes one coefficient of the numerator."""
    count = len(problem.nodes[0])
    needed = problem.lowest_power + problem.stride * (count - 1)
    if highest_degree < needed:
        raise MactError(
            f"to be exact at {len(problem.exact_at)} points, the numerator needs a degree of at "
            f"least {needed}"
        )


def pinned(problem: Problem, fit: Coefficients, kind: type[np.floating[Any]]) -> Coefficients:
    """The nearest coefficients that miss the exact points least. Most often they hit them."""
    if not problem.exact_at or not np.isfinite([*fit.numerator, *fit.denominator]).all():
        return fit
    terms = np.array(_corrected(problem, fit), kind)
    is_held = 0 in problem.exact_at
    if is_held:
        terms[0] = problem.function(np.zeros(1))[0] * fit.denominator[0]
    movable = [power for power in np.flatnonzero(terms) if power or not is_held][:_MOST_MOVED]
    steps = np.spacing(np.abs(terms[movable]))
    moves = itertools.product(range(-_MOST_STEPS, _MOST_STEPS + 1), repeat=len(movable))

    best, least = fit, np.inf
    for move in sorted(moves, key=lambda move: sum(map(abs, move))):
        moved = terms.copy()
        moved[movable] += steps * np.array(move, kind)
        trial = Coefficients(tuple(moved.tolist()), fit.denominator)
        if (miss := misses(problem, trial, kind).sum()) < least:
            best, least = trial, miss
        if not least:
            break
    return best


def _corrected(problem: Problem, fit: Coefficients) -> Floats:
    """The numerator, with what it misses made up by its lowest coefficients."""
    x = problem.node_inputs
    terms = np.array(fit.numerator)
    powers = problem.lowest_power + problem.stride * np.arange(len(x))
    missing = (problem.function(x) - fit.evaluate(x)) * horner(fit.denominator, x) if len(x) else x
    terms[powers] += np.linalg.lstsq(x[:, None] ** powers, missing)[0]
    return terms
