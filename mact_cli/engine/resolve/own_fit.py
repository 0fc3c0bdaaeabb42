"""Whether a user's own fit can stand in for one of a space's functions."""

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.errors import MactError
from mact_cli.minimax.approximant import Approximant
from mact_cli.minimax.expression import parse_expression
from mact_cli.minimax.targets import TARGETS
from mact_cli.notices import warn

# An interval typed to six digits, such as 0.707107 for the root of a half, is long enough.
_INTERVAL_SLACK = 1e-6


def function_served(fit: Approximant, names: list[str], space: str) -> str:
    """Which of the named functions the fit approximates. It is judged by values, not spelling."""
    name = next((name for name in names if _approximates(fit, name)), None)
    if name is None:
        degree = "4,4" if names[0] == "cbrt" else "5"
        raise MactError(
            f"the coefficients are a fit of {fit.function}, but {space} needs "
            f"{' or '.join(names)}; "
            f"make one with: mact fit {names[0]} --degree {degree} -o fit.json"
        )
    if fit.shift:
        raise MactError(
            "the coefficients belong to a shifted x, which a conversion cannot take; "
            "fit a lower degree"
        )
    low, high = TARGETS[name].interval
    if fit.interval[0] > low + _INTERVAL_SLACK or fit.interval[1] < high - _INTERVAL_SLACK:
        raise MactError(
            f"the coefficients hold on the interval [{fit.interval[0]:g}, {fit.interval[1]:g}], "
            f"but {space} needs [{low:g}, {high:g}]; fit {name} again without --interval"
        )
    _check_evaluation(fit, np.linspace(low, high, 4097))
    return name


def _approximates(fit: Approximant, name: str) -> bool:
    target = TARGETS[name]
    x = np.linspace(*target.interval, 65)
    wanted = target.function(x)
    with np.errstate(all="ignore"):
        claimed = _claimed_values(fit, x)
        if claimed is not None:
            return bool(np.allclose(claimed, wanted, rtol=0, atol=1e-6))
        # A fit of a Python callable has only its coefficients to show.
        x = np.clip(x, *fit.interval)
        return bool(np.abs(fit(x) - target.function(x)).max() <= 2 * fit.max_error + 1e-9)


def _claimed_values(fit: Approximant, x: Floats) -> Floats | None:
    if target := TARGETS.get(fit.function.lower()):
        return target.function(x)
    try:
        return parse_expression(fit.function)(x)
    except MactError:
        return None


def _check_evaluation(fit: Approximant, x: Floats) -> None:
    with np.errstate(all="ignore"):
        numerator, denominator = (
            np.polyval(np.array(terms[::-1], np.float32), x.astype(np.float32))
            for terms in (fit.numerator, fit.denominator)
        )
        loss = np.abs(numerator / denominator - fit(x)).max()
    if not np.isfinite(loss) or denominator.min() * denominator.max() <= 0:
        raise MactError("the coefficients have a pole in their interval, or overflow; fit again")
    if loss > max(fit.max_error, 1e-5):
        warn(
            f"the kernel works in float32, where this fit is off by {loss:.1e} and not "
            f"{fit.max_error:.1e}; a rational of lower degree will do better"
        )
