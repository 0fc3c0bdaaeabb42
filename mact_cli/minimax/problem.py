"""What is to be fitted: a function, an interval, a measure of error and a form."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.minimax.extrema import Function, Peaks, chebyshev_points, subdivide
from mact_cli.minimax.horner import EPSILON

Degree: TypeAlias = tuple[int, int]

# A relative error is 0/0 at a zero of the function. It is taken this share of the interval away.
_BESIDE_ZERO = 2.0**-40


@dataclass(frozen=True)
class Problem:
    """The fit has the form x^lowest_power P(t) / Q(t), where t = x^stride.

    So an odd fit has (lowest_power, stride) = (1, 2), and an even one (0, 2). The degrees of P
    and Q are the "free" degrees. The fit has no error at the points `exact_at`.
    """

    name: str
    function: Function
    interval: tuple[float, float]
    weight: Function | None = None
    relative: bool = False
    lowest_power: int = 0
    stride: int = 1
    exact_at: tuple[float, ...] = ()

    @property
    def error_kind(self) -> str:
        if self.relative:
            return "relative"
        return "weighted" if self.weight else "absolute"

    @cached_property
    def domain(self) -> tuple[float, float]:
        """The part of the interval that decides the fit: one side of zero, if it is symmetric."""
        low, high = self.interval
        if self.stride == 2 and low < 0 < high:
            return (0.0, high) if high >= -low else (low, 0.0)
        return low, high

    @cached_property
    def scale(self) -> float:
        """The error of the zero function."""
        values, weights = self.sample(self.coarse_grid)
        return float(np.abs(values * weights).max())

    @cached_property
    def noise(self) -> float:
        """The error that one rounding amounts to; more, if the function's values are rougher."""
        # Sixth differences over short, exactly even steps leave nothing but rounding errors.
        low, high = self.domain
        unit = np.spacing(max(-low, high))
        starts = np.round(np.linspace(low, high, 102)[1:-1] / unit) * unit
        x = starts[:, None] + np.round((high - low) * 1e-5 / unit) * unit * np.arange(7)
        values, weights = (part.reshape(x.shape) for part in self.sample(self.off_zero(x.ravel())))
        roughness = np.quantile(np.abs(np.diff(values, 6)[:, 0] * weights[:, 3]), 0.9) / 64
        one_rounding = EPSILON * self.scale
        # Anything rougher is the function's own shape.
        is_rounding = roughness < 1e-6 * self.scale
        return max(one_rounding, float(roughness)) if is_rounding else one_rounding

    @property
    def floor(self) -> float:
        """Errors that differ by less than this cannot be told apart."""
        return 16 * self.noise

    @cached_property
    def coarse_grid(self) -> Floats:
        return self.grid(600, 1)

    @cached_property
    def node_inputs(self) -> Floats:
        """The exact points that bind P / Q: one for each t, and none where every fit is 0."""
        x = np.array([point for point in self.exact_at if point or not self.lowest_power])
        return x[np.unique(self.variable(x), return_index=True)[1]]

    @cached_property
    def nodes(self) -> tuple[Floats, Floats]:
        """The values of t at which P / Q is prescribed, and its values there."""
        x = self.node_inputs
        return self.variable(x), (self.function(x) / x**self.lowest_power if len(x) else x)

    def turned(self, peaks: Peaks) -> Peaks:
        """With the sign turned at each node. So the error of the best fit alternates again."""
        passed = np.searchsorted(self.nodes[0], self.variable(peaks.x))
        return Peaks(peaks.x, peaks.error * (-1.0) ** passed)

    def free_degree(self, degree: Degree) -> Degree:
        return (degree[0] - self.lowest_power) // self.stride, degree[1] // self.stride

    def variable(self, x: Floats) -> Floats:
        return x * x if self.stride == 2 else x

    def grid(self, count: int, per_octave: int) -> Floats:
        """Chebyshev points, and more towards the ends and zero, where singularities lie."""
        low, high = self.domain
        steps = (high - low) * 2.0 ** -np.linspace(8, 52, 44 * per_octave)
        parts = [chebyshev_points(low, high, count), low + steps, high - steps]
        if low <= 0 <= high:
            tiny = np.append(steps, (high - low) * 2.0 ** -np.linspace(54, 200, 20 * per_octave))
            parts += [tiny, -tiny, np.zeros(1)]
        x = np.unique(self.off_zero(np.concatenate(parts)))
        return x[(low <= x) & (x <= high)]

    def grid_around(self, points: Floats, base: Floats, parts: int) -> Floats:
        ends = np.unique(np.concatenate([points, self.domain]))
        return np.unique(np.append(base, self.off_zero(subdivide(ends, parts))))

    def off_zero(self, x: Floats) -> Floats:
        """Move points away from x = 0, if every fit of this form vanishes there."""
        low, high = self.domain
        if not self.lowest_power or not low <= 0 <= high:
            return x
        gap = (high - low) * (_BESIDE_ZERO if self.relative else 2.0**-100)
        return np.where(np.abs(x) < gap, math.copysign(gap, low + high), x)

    def sample(self, x: Floats) -> tuple[Floats, Floats]:
        """The function's values, and what the errors there are multiplied by."""
        values = self.function(x)
        if self.relative:
            return values, 1 / values
        return values, self.weight(x) if self.weight else np.ones_like(x)

    def free_sample(self, x: Floats) -> tuple[Floats, Floats]:
        """The values and positive weights that P / Q is fitted to."""
        values, weights = self.sample(x)
        factor = x**self.lowest_power
        return values / factor, np.abs(weights * factor)

    def error_of(self, fit: Function) -> Function:
        def error(x: Floats) -> Floats:
            x = self.off_zero(x)
            values, weights = self.sample(x)
            return (fit(x) - values) * weights

        return error
