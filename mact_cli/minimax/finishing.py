"""The best fit in the arithmetic that was asked for, with its error in that arithmetic's units."""

from dataclasses import replace

import numpy as np

from mact_cli.errors import MactError
from mact_cli.minimax.evidence import error_in_ulp
from mact_cli.minimax.fixed_point import fixed_inputs
from mact_cli.minimax.fixed_tuning import to_fixed
from mact_cli.minimax.powers import Coefficients
from mact_cli.minimax.screening import pose
from mact_cli.minimax.settings import FitOptions
from mact_cli.minimax.shifting import Fitted, best_fit
from mact_cli.notices import collected

# The shares of what rounding leaves of --max-error that the fit itself may take, tried in turn.
_SHARES = (1.0, 0.5, 0.1)


@np.errstate(all="ignore")
def finished_fit(options: FitOptions) -> Fitted:
    if options.fixed is not None:
        return _in_integers(options, options.fixed)
    fitted = best_fit(options)
    if not options.float32:
        return fitted
    fit = fitted.fit
    coefficients = Coefficients(fit.numerator, fit.denominator)
    ulp = error_in_ulp(fitted.problem, coefficients, np.array(fit.alternation))
    return replace(fitted, fit=replace(fit, max_ulp=ulp))


def _in_integers(options: FitOptions, bits: int) -> Fitted:
    fixed_inputs(pose(options), bits)
    goal, half_step = options.max_error, 2.0**-bits / 2
    if goal is not None and goal <= half_step:
        raise MactError(
            f"rounding to {bits} fraction bits errs by {half_step:.3g}; "
            "raise --max-error or --fixed"
        )
    for share in _SHARES:
        # Posing has told all that holds for the integers too.
        with collected():
            fitted = best_fit(replace(options, max_error=goal and (goal - half_step) * share))
        fixed = to_fixed(fitted.problem, fitted.fit, bits)
        fit = fixed.applied_to(fitted.fit)
        if goal is None or fit.max_error <= goal:
            return replace(fitted, fit=fit, program=fixed.program)
    raise MactError(
        f"found no fit within {goal:g} in integers, only {fit.max_error:.3g}; raise --max-error"
    )
