"""The list of stages for one route, and what is known about the values so far."""

import math
from dataclasses import field
from typing import Any, NamedTuple

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.engine.native import rounding
from mact_cli.engine.resolve.fits import Fits
from mact_cli.kernels.binding import Stage
from mact_cli.quick_dataclass import dataclass

# A channel below this share of the strongest has lost two digits to cancellation.
_LEAST_SHARE = 0.01
# A bound this far below zero is only the rounding of a matrix.
_ROUNDING = 1e-9


class Planes(NamedTuple):
    """Neighbouring planes of a block."""

    first: int
    size: int


COLOR_PLANES = Planes(first=0, size=3)
SPARE_PLANE = Planes(first=3, size=1)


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

    @property
    def holds_codes(self) -> bool:
        """Whether the planes still hold integer samples."""
        return self.samples in ("uint8", "uint16")

    def add(self, name: str, /, **arguments: Any) -> None:
        """Append `Stage(name, **arguments)`."""
        self.stages.append(Stage(name, **arguments))
        if not name.startswith("guard"):
            self.samples = None

    def reciprocal(self, value: float) -> float:
        return 1 / value if self.is_exact else rounding.reciprocal(value)

    def to_unit_scale(self) -> None:
        if self.unit != 1:
            self.add("scale", factor=[self.reciprocal(self.unit)] * 3)
            self.unit = 1.0

    def mix(self, matrix: Floats) -> None:
        self.add("mix", row=matrix)
        gains = np.maximum(matrix, 0).sum(axis=1)
        losses = np.minimum(matrix, 0).sum(axis=1)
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
        self.add("guard_range", low=low, high=high, is_angle=is_angle, tracks_peak=tracks_peak)

    def guard_balance(self, allows_negative: bool) -> None:
        """Before a step that is steep near zero, where cancellation may have left few digits."""
        if not self.is_exact and self.low < -_ROUNDING:
            self.add("guard_balance", least_share=_LEAST_SHARE, allows_negative=allows_negative)


_CACHE_LINE = 64


def aligned_zeros(shape: tuple[int, ...]) -> Array:
    """Float32 that starts on a cache line, so that no node straddles two."""
    size = 4 * math.prod(shape)
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(np.float32).reshape(shape)
