"""Coefficients for float32 arithmetic, tuned after rounding."""

from collections.abc import Iterator

import numpy as np

from mact_cli.arrays import Array
from mact_cli.errors import MactError
from mact_cli.minimax.evaluation import HornerProgram, float32_error, float32_inputs, run
from mact_cli.minimax.evidence import dense_grid
from mact_cli.minimax.powers import Coefficients, has_root
from mact_cli.minimax.problem import Problem

_MOST_MOVES = 40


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

    best = min(starts, key=score)
    lowest = score(best)
    for _ in range(_MOST_MOVES):
        scores = {fit: score(fit) for fit in _neighbours(best)}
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
