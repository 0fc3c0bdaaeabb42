"""A camera's way to XYZ, which stands where a profile does."""

from dataclasses import dataclass

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.profile_steps import Affine, ChannelCurve, CurveSet, ProfileSteps, RootMix
from mact_cli.color.rendering import Rendering
from mact_cli.color.whites import CONNECTION_WHITE, adaptation, white_xyz
from mact_cli.device.camera import CameraResponse
from mact_cli.device.charts.place import ChartPlace

_CURVE_SAMPLES = 8192
# Float samples may pass 1. They are followed to so many times the chart's brightest.
_HEADROOM = 16
_D50 = white_xyz("d50")
# Steps end in XYZ over ICC's white, which is not quite D50.
_TO_CONNECTION = adaptation(_D50, CONNECTION_WHITE) * _D50 / CONNECTION_WHITE[:, None]


@dataclass(frozen=True, eq=False)
class Calibration:
    """A `TableProfile` for input. `error` is its cross-validated mean ΔE00.

    `place` is where the chart lies in the picture at hand, or None if it is not there.
    `encoding` names what the chart's photograph declared: the values of another mean other colours.
    """

    name: str
    response: CameraResponse
    error: float
    place: ChartPlace | None
    encoding: str

    channels = 3
    is_calibration = True
    compensates_black = False
    data = b""

    def to_xyz(self, device: Array) -> Array:
        relative = self.response.relative(np.minimum(device.astype(np.float64), self._reach))
        return np.asarray(relative * _D50, np.float32)

    def input_steps(self) -> ProfileSteps:
        response = self.response
        values = self._reach * np.linspace(0, 1, _CURVE_SAMPLES)[:, None] ** 2
        curves = tuple(ChannelCurve(each, is_rooted=True) for each in response.linear(values).T)
        mix = np.zeros((7, 3))
        mix[: len(response.mix) - 1], mix[-1] = response.mix[:-1], response.mix[-1]
        return (
            Affine.scaling(1 / self._reach),
            CurveSet(curves),
            RootMix(mix @ _TO_CONNECTION.T, response.knee),
        )

    @property
    def _reach(self) -> float:
        return max(1.0, _HEADROOM * self.response.brightest)

    def as_origin(self, rendering: Rendering) -> "Calibration":
        return self

    def from_xyz(self, xyz: Array) -> Array:
        raise NotImplementedError("a calibration is never a target")

    def output_steps(self) -> None:
        return None

    def as_target(self, rendering: Rendering) -> "Calibration":
        raise NotImplementedError("a calibration is never a target")
