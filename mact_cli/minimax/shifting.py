"""A fit in powers of x - c, for when powers of x cannot hold it."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.errors import MactError
from mact_cli.minimax.approximant import Approximant, variable_label
from mact_cli.minimax.extrema import Function
from mact_cli.minimax.fitter import Fitter, NeedsShift
from mact_cli.minimax.horner import EPSILON
from mact_cli.minimax.problem import Problem
from mact_cli.minimax.settings import FitOptions, Named
from mact_cli.notices import note

if TYPE_CHECKING:
    from mact_cli.minimax.fixed_point import FixedProgram


@dataclass(frozen=True)
class Fitted:
    """`problem` is in x. `fitter` worked in x less the fit's shift, and made `unshifted`."""

    fit: Approximant
    problem: Problem
    fitter: Fitter
    unshifted: Approximant
    # Of a fit in integers.
    program: "FixedProgram | None" = None

    def computed_error(self) -> float:
        """A bound for the fit as a program computes it, with the rounding of the subtraction."""
        bound = self.fitter.computed_error(self.unshifted)
        if not self.fit.shift:
            return bound
        problem, step = self.fitter.problem, 1e-7
        t = problem.coarse_grid
        slopes = (self.unshifted(t * (1 - step)) - self.unshifted(t)) / step
        return bound + EPSILON * float(np.abs(slopes * problem.sample(t)[1]).max())


def best_fit(options: FitOptions) -> Fitted:
    fitter = Fitter(options)
    problem = fitter.problem
    try:
        fit = fitter.fit()
    except NeedsShift as failure:
        # Symmetry and a shared zero are about x = 0, and float32 would round the subtraction.
        if options.float32 or problem.stride == 2 or problem.lowest_power:
            raise
        try:
            return _shifted(options, problem, failure.origin)
        except MactError:
            raise MactError(failure.without_advice) from None
    return Fitted(fit, problem, fitter, fit)


def _shifted(options: FitOptions, problem: Problem, origin: float) -> Fitted:
    low, high = options.interval

    def unshift(t: Floats) -> Floats:
        return np.clip(t + origin, low, high)

    def in_t(name: str, function: Function) -> Named:
        return Named(name, lambda t: function(unshift(t)))

    weight = options.weight
    fitter = Fitter(
        replace(
            options,
            function=in_t(problem.name, problem.function),
            weight=in_t(weight.name, problem.weight) if weight and problem.weight else None,
            interval=(low - origin, high - origin),
            exact_at=tuple(point - origin for point in options.exact_at),
        )
    )
    plain = fitter.fit()
    worst, *alternation = unshift(np.array([plain.worst_input, *plain.alternation])).tolist()
    fit = replace(
        plain,
        interval=options.interval,
        shift=origin,
        exact_at=options.exact_at,
        worst_input=worst,
        alternation=tuple(alternation),
    )
    note(
        f"float64 cannot hold this fit in powers of x, so the coefficients belong to powers of "
        f"{variable_label(origin)}"
    )
    return Fitted(fit, problem, fitter, plain)
