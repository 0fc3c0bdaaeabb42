"""Transfer curves: stored values in 0-1 to linear light, and back."""

from functools import cached_property
from typing import Protocol

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.quick_dataclass import dataclass

# A line that rises less than this counts as level, so that its inverse stays within float32.
_LEVEL = 1e-20


class Curve(Protocol):
    """One channel's transfer function. It is hashable, and takes arrays of any shape and range."""

    def decode(self, stored: Floats) -> Floats:
        """Stored values to linear light, where 1 is white."""

    def encode(self, light: Floats) -> Floats:
        """The inverse of `decode`. It never falls as the light rises."""


@dataclass(frozen=True)
class PowerCurve:
    """((x + offset) / (1 + offset)) ^ exponent, with the line x / slope below the knee.

    Negative values mirror positive ones, and values above 1 follow the formula.
    """

    exponent: float
    offset: float = 0.0
    slope: float = 1.0
    knee: float = 0.0

    @property
    def is_linear(self) -> bool:
        return self.exponent == 1 and self.offset == 0 and self.knee == 0

    def decode(self, stored: Floats) -> Floats:
        if self.is_linear:
            return stored
        size = np.abs(stored)
        curved = ((size + self.offset) / (1 + self.offset)) ** self.exponent
        return np.copysign(np.where(size < self.knee, size / self.slope, curved), stored)

    def encode(self, light: Floats) -> Floats:
        if self.is_linear:
            return light
        size = np.abs(light)
        curved = (1 + self.offset) * size ** (1 / self.exponent) - self.offset
        is_toe = size < self.knee / self.slope
        return np.copysign(np.where(is_toe, size * self.slope, curved), light)


@dataclass(frozen=True, eq=False)
class SampledCurve:
    """Linear light at evenly spaced stored values from 0 to 1, joined by straight lines.

    Beyond 0-1 the first and last lines continue. With 65,536 samples, every 8- and 16-bit code
    falls on one.
    """

    samples: Floats

    def decode(self, stored: Floats) -> Floats:
        position = stored * (len(self.samples) - 1)
        index = np.clip(np.nan_to_num(position), 0, len(self.samples) - 2).astype(np.intp)
        fraction = position - index
        return (1 - fraction) * self.samples[index] + fraction * self.samples[index + 1]

    def encode(self, light: Floats) -> Floats:
        """The least stored value that reaches the light, except that white is always 1."""
        rising = self.rising_samples
        lines = len(rising) - 1
        index = np.clip(np.searchsorted(rising, light) - 1, 0, lines - 1)
        rise = rising[index + 1] - rising[index]
        # A level line is found only for light beyond the samples, which is replaced below.
        fraction = (light - rising[index]) / np.where(rise > 0, rise, 1)
        stored = (index + fraction) / lines

        slope_below, slope_above = self.outer_slopes
        stored = np.where(light <= rising[0], (light - rising[0]) * slope_below, stored)
        return np.where(light >= rising[-1], 1 + (light - rising[-1]) * slope_above, stored)

    @cached_property
    def rising_samples(self) -> Floats:
        """The samples with every dip filled, since a measured curve may have no inverse."""
        return np.maximum.accumulate(self.samples)

    @property
    def outer_slopes(self) -> tuple[float, float]:
        """Of `encode`, below the first sample and above the last."""
        rising = self.rising_samples
        step = 1 / (len(rising) - 1)
        first, last = float(rising[1] - rising[0]), float(rising[-1] - rising[-2])
        # Past a level end any slope would do. One that is not 0 keeps such light out of gamut.
        below = step / first if first > _LEVEL else 1.0
        above = step / last if last > _LEVEL else 1.0
        return below, above


LINEAR_CURVE = PowerCurve(1.0)
SRGB_CURVE = PowerCurve(2.4, offset=0.055, slope=12.92, knee=0.04045)
BT709_CURVE = PowerCurve(1 / 0.45, offset=0.099, slope=4.5, knee=0.081)
BT2020_CURVE = PowerCurve(1 / 0.45, 0.09929682680944, slope=4.5, knee=4.5 * 0.018053968510807)
PROPHOTO_CURVE = PowerCurve(1.8, slope=16.0, knee=1 / 32)
ADOBE_CURVE = PowerCurve(563 / 256)
