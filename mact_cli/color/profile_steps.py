"""The tables of an ICC profile, as steps between device values and XYZ relative to its white."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from typing import TypeAlias

import numpy as np

from mact_cli.arrays import Floats

# One code of a 16-bit table.
_ROUNDING = 1.6e-5


@dataclass(frozen=True, eq=False)
class ChannelCurve:
    """Straight lines through evenly spaced samples. Inputs are clamped to 0-1.

    If `is_rooted`, the spacing is even in the input's square root, which suits a steep start.
    """

    samples: Floats
    is_rooted: bool = False

    def scaled(self, scale: float, offset: float) -> "ChannelCurve":
        return ChannelCurve(scale * self.samples + offset, self.is_rooted)

    @property
    def is_identity(self) -> bool:
        places = np.linspace(0, 1, len(self.samples)) ** (2 if self.is_rooted else 1)
        return bool(np.abs(self.samples - places).max() <= _ROUNDING)


IDENTITY = ChannelCurve(np.array([0.0, 1.0]))


@dataclass(frozen=True, eq=False)
class CurveSet:
    curves: tuple[ChannelCurve, ...]


@dataclass(frozen=True, eq=False)
class InkGrid:
    """`values` has an axis for each of three or four inputs, then one for the outputs.

    Inputs are clamped to 0-1. Interpolation is tetrahedral unless `is_trilinear`.
    """

    values: Floats
    is_trilinear: bool = False


@dataclass(frozen=True, eq=False)
class Affine:
    matrix: Floats
    offset: Floats

    @classmethod
    def scaling(cls, scale: Floats | float, offset: Floats | float = 0.0) -> "Affine":
        return cls(np.diag(np.ones(3) * scale), np.ones(3) * offset)

    @property
    def is_scaling(self) -> bool:
        return np.array_equal(self.matrix, np.diag(np.diag(self.matrix)))

    def __call__(self, values: Floats) -> Floats:
        return values @ self.matrix.T + self.offset

    def inverse(self) -> "Affine":
        matrix = np.asarray(np.linalg.inv(self.matrix), np.float64)
        return Affine(matrix, -matrix @ self.offset)


@dataclass(frozen=True, eq=False)
class RootMix:
    """A camera's root-polynomial, of values that are not negative.

    `weights` (7, 3) has a row for each of r, g, b, (√r - √g)², (√g - √b)², (√b - √r)² and an
    offset. The offset fades to nothing as r + g + b falls from `knee` to 0.
    """

    weights: Floats
    knee: float


class FixedStep(Enum):
    TO_LAB = "relative XYZ to Lab"
    FROM_LAB = "Lab to relative XYZ"
    ROUND = "0-1 to the nearest 16-bit code"


ProfileStep: TypeAlias = CurveSet | InkGrid | Affine | RootMix | FixedStep
ProfileSteps: TypeAlias = tuple[ProfileStep, ...]


def simplified(steps: Iterable[ProfileStep]) -> ProfileSteps:
    """The same function in fewer steps."""
    kept: list[ProfileStep] = []
    for step in steps:
        last = kept[-1] if kept else None
        if isinstance(step, Affine) and isinstance(last, Affine):
            kept[-1] = Affine(step.matrix @ last.matrix, step(last.offset))
        elif isinstance(step, Affine) and isinstance(last, InkGrid):
            kept[-1] = InkGrid(step(last.values), last.is_trilinear)
        elif isinstance(step, Affine) and isinstance(last, CurveSet) and step.is_scaling:
            lines = zip(last.curves, np.diag(step.matrix), step.offset, strict=True)
            kept[-1] = CurveSet(tuple(curve.scaled(*line) for curve, *line in lines))
        elif isinstance(step, InkGrid) and _only_clamps(last):
            kept[-1] = step
        elif not (_only_clamps(step) and _stays_in_range(last)):
            kept.append(step)
    return tuple(kept)


def _only_clamps(step: ProfileStep | None) -> bool:
    return isinstance(step, CurveSet) and all(curve.is_identity for curve in step.curves)


def _stays_in_range(step: ProfileStep | None) -> bool:
    if isinstance(step, CurveSet):
        return all(_is_in_range(curve.samples) for curve in step.curves)
    return _is_in_range(step.values) if isinstance(step, InkGrid) else step is FixedStep.ROUND


def _is_in_range(values: Floats) -> bool:
    return bool(values.min() >= 0 and values.max() <= 1)
