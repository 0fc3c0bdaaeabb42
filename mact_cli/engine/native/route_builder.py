"""The list of stages for one route, and what is known about the values so far."""

import math
from dataclasses import dataclass, field

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.engine import rounding
from mact_cli.engine.fits import Fits
from mact_cli.kernels.binding import Stage

COLOR_PLANES = (0, 3)
SPARE_PLANE = (3, 1)


@dataclass
class RouteBuilder:
    """Planning for the float32 kernels, or with `is_exact` for the float64 one."""

    is_exact: bool
    fits: Fits
    undefined_angle: float
    # The planes hold `unit` for each 1 of the definition.
    unit: float = 1.0
    # Bounds on the values, in the definition's terms.
    low: float = 0.0
    high: float = 1.0
    # The planes still hold the input's own samples, of this type.
    samples: str | None = None
    stages: list[Stage] = field(default_factory=list)

    def add(self, name: str, *constants: float, table: Floats | None = None) -> None:
        self.stages.append(Stage(name, constants, table))
        if not name.startswith("guard"):
            self.samples = None

    def reciprocal(self, value: float) -> float:
        return 1 / value if self.is_exact else rounding.reciprocal(value)

    def to_unit_scale(self) -> None:
        if self.unit != 1:
            self.add("scale", *[self.reciprocal(self.unit)] * 3)
            self.unit = 1.0

    def mix(self, matrix: Floats) -> None:
        self.add("mix", *matrix.flat)
        gains, losses = np.maximum(matrix, 0).sum(axis=1), np.minimum(matrix, 0).sum(axis=1)
        self.low, self.high = (
            float(np.min(gains * self.low + losses * self.high)),
            float(np.max(gains * self.high + losses * self.low)),
        )

    def guard_range(self, low: float, high: float) -> None:
        """Leave the values outside these bounds to the exact kernel."""
        if not self.is_exact and (self.low < low or self.high > high):
            self.guard_input([low * self.unit] * 3, [high * self.unit] * 3)
            self.low, self.high = max(self.low, low), min(self.high, high)

    def guard_input(
        self,
        low: list[float],
        high: list[float],
        is_angle: tuple[bool, ...] = (False, False, False),
        tracks_peak: bool = False,
    ) -> None:
        """The same for each channel, as stored. The exact kernel gives up on NaN and infinity."""
        if self.is_exact:
            largest = math.nextafter(math.inf, 0)
            low, high = [-largest] * 3, [largest] * 3
        self.add("guard_range", *low, *high, *is_angle, tracks_peak)

    def guard_balance(self, allows_negative: bool) -> None:
        """Before a step that is steep near zero, where cancellation may have left few digits."""
        if not self.is_exact and self.low < -1e-9:
            self.add("guard_balance", 0.01, allows_negative)
