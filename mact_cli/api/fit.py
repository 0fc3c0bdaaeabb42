"""The public `fit`."""

from collections.abc import Callable, Sequence
from typing import Any

from mact_cli.minimax.approximant import Approximant
from mact_cli.minimax.finishing import finished_fit
from mact_cli.minimax.settings import FitOptions


def fit(
    function: str | Callable[..., Any],
    degree: int | tuple[int, int] | str | None = None,
    interval: tuple[float, float] | str | None = None,
    *,
    max_error: float | None = None,
    relative: bool = False,
    weight: str | Callable[..., Any] | None = None,
    odd: bool = False,
    even: bool = False,
    float32: bool = False,
    exact_at: float | Sequence[float] | str | None = None,
    fixed: int | None = None,
) -> Approximant:
    """The polynomial or rational function whose largest error on an interval is the smallest.

    `function` is a formula in x, a named target such as "cbrt" (which brings its own interval),
    or a callable that takes a float or an array. `degree` is n for a polynomial, or (n, m) for a
    rational function. With `max_error`, the cheapest degree that meets it is found, and `degree`
    is the highest to try. `degree` and `interval` may also be text, such as "4/4" and "0:pi".

    The error is absolute, `relative`, or multiplied by `weight`. `odd` and `even` keep only such
    powers of x. `float32` gives float32 coefficients and the error of evaluating them in float32.
    `fixed` gives integer ones, for an input and an output with that many fraction bits. The fit has
    no error at the points `exact_at`.

    A fit that cannot be proved near the best possible raises `MactError`, as does a pole or a NaN
    in the interval. A removable point, such as that of sin(x)/x, takes its limit.

    >>> approximant = fit("exp(x)", degree=5, interval=(0, 1))
    >>> f"{approximant.max_error:.4e} {approximant(0.5):.5f}"
    '1.1296e-06 1.64872'
    """
    options = FitOptions.read(
        function,
        degree,
        interval,
        max_error,
        weight,
        exact_at,
        fixed,
        relative=relative,
        odd=odd,
        even=even,
        float32=float32,
    )
    return finished_fit(options).fit
