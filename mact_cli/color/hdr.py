"""The two HDR curves of ITU-R BT.2100. They give absolute light; `reference_white` is then 1.

Negative values mirror positive ones, as in the other curves.
"""

import math
import numbers
from typing import ClassVar

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.quick_dataclass import dataclass

# In cd/m²: paper white and captions in an HDR picture (ITU-R BT.2408).
REFERENCE_WHITE = 203.0

PQ_M1 = 2610 / 16384
PQ_M2 = 2523 / 32
PQ_C1 = 107 / 128
PQ_C2 = 2413 / 128
PQ_C3 = 2392 / 128
# The slope of light against stored value at full scale, with the peak as 1.
PQ_END_SLOPE = (PQ_C2 - PQ_C1 * PQ_C3) / ((1 - PQ_C1) * PQ_M1 * PQ_M2)

HLG_A = 0.17883277
HLG_B = 1 - 4 * HLG_A
HLG_C = 0.5 - HLG_A * math.log(4 * HLG_A)
# That of a 1000 cd/m² display.
HLG_SYSTEM_GAMMA = 1.2


def is_reference_white(luminance: object) -> bool:
    return isinstance(luminance, numbers.Real) and 1 <= float(luminance) <= PqCurve.peak_luminance


@dataclass(frozen=True)
class HdrCurve:
    title: ClassVar[str]
    # What full scale stands for, in cd/m².
    peak_luminance: ClassVar[float]

    reference_white: float = REFERENCE_WHITE

    @property
    def peak(self) -> float:
        """The light at full scale."""
        return self.peak_luminance / self.reference_white


@dataclass(frozen=True)
class PqCurve(HdrCurve):
    """SMPTE ST 2084. Its formula has a pole near 2, so a straight line continues it from 1."""

    title = "PQ"
    peak_luminance = 10_000.0

    def decode(self, stored: Floats) -> Floats:
        size = np.abs(stored)
        root = np.minimum(size, 1) ** (1 / PQ_M2)
        share = (np.maximum(root - PQ_C1, 0) / (PQ_C2 - PQ_C3 * root)) ** (1 / PQ_M1)
        share = share + PQ_END_SLOPE * np.maximum(size - 1, 0)
        return np.asarray(np.copysign(self.peak * share, stored))

    def encode(self, light: Floats) -> Floats:
        share = np.abs(light) / self.peak
        root = np.minimum(share, 1) ** PQ_M1
        size = ((PQ_C1 + PQ_C2 * root) / (1 + PQ_C3 * root)) ** PQ_M2
        size = size + np.maximum(share - 1, 0) / PQ_END_SLOPE
        # Every value up to 7e-7 is black, and the formula gives the highest of them.
        return np.copysign(np.where(share == 0, 0.0, size), light)


@dataclass(frozen=True)
class HlgCurve(HdrCurve):
    """Hybrid log-gamma, as a 1000 cd/m² display with a black of zero shows it.

    The display's gamma acts on luminance, so the three channels of a colour depend on each other.
    `decode` and `encode` are the curve of greys. Colours take `decode_colors` and `encode_colors`.
    """

    title = "HLG"
    peak_luminance = 1000.0

    def decode(self, stored: Floats) -> Floats:
        return self.decode_colors(np.expand_dims(stored, -1), np.ones(1))[..., 0]

    def encode(self, light: Floats) -> Floats:
        return self.encode_colors(np.expand_dims(light, -1), np.ones(1))[..., 0]

    def decode_colors(self, stored: Floats, weights: Floats) -> Floats:
        """`weights` are the channels' shares of luminance."""
        size = np.abs(stored)
        bright = (np.exp((size - HLG_C) / HLG_A) + HLG_B) / 12
        scene = np.where(size <= 0.5, size * size / 3, bright)
        gain = self.peak * (scene @ weights) ** (HLG_SYSTEM_GAMMA - 1)
        return np.asarray(np.copysign(scene * gain[..., None], stored))

    def encode_colors(self, light: Floats, weights: Floats) -> Floats:
        shown = np.abs(light) / self.peak
        luminance = shown @ weights
        gain = np.where(luminance == 0, 1.0, luminance) ** (1 / HLG_SYSTEM_GAMMA - 1)
        scene = shown * gain[..., None]
        bright = HLG_A * np.log(np.maximum(12 * scene, 1) - HLG_B) + HLG_C
        return np.copysign(np.where(scene <= 1 / 12, np.sqrt(3 * scene), bright), light)
