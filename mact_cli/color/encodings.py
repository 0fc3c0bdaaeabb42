"""RGB encodings: what stored values mean as light."""

from dataclasses import replace
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color import curves
from mact_cli.color.curves import Curve, PowerCurve
from mact_cli.color.hdr import REFERENCE_WHITE, HlgCurve, PqCurve
from mact_cli.color.whites import Chromaticity, White, rgb_to_xyz_matrix
from mact_cli.quick_dataclass import dataclass

if TYPE_CHECKING:
    from mact_cli.color.profile_steps import ProfileSteps
    from mact_cli.color.rendering import Rendering


@dataclass(frozen=True)
class Encoding:
    """A curve for each channel, then a matrix to XYZ. Its white is the image of (1, 1, 1)."""

    name: str
    curves: tuple[Curve, Curve, Curve]
    rows: tuple[tuple[float, ...], ...]

    @classmethod
    def from_matrix(
        cls, name: str, curves: tuple[Curve, Curve, Curve], matrix: Floats
    ) -> "Encoding":
        return cls(name, curves, tuple(map(tuple, matrix.tolist())))

    @classmethod
    def from_primaries(
        cls,
        name: str,
        curve: Curve,
        primaries: tuple[Chromaticity, ...],
        white: White = "d65",
    ) -> "Encoding":
        return cls.from_matrix(name, (curve, curve, curve), rgb_to_xyz_matrix(primaries, white))

    @property
    def matrix(self) -> Floats:
        """Linear RGB to XYZ."""
        return np.array(self.rows)

    @property
    def white(self) -> Floats:
        return np.asarray(self.matrix.sum(axis=1))

    @property
    def is_named(self) -> bool:
        return ENCODINGS.get(self.name) == self.with_reference_white(REFERENCE_WHITE)

    @property
    def shared_curve(self) -> PowerCurve | None:
        """The power curve that all three channels follow, if there is one."""
        first = self.curves[0]
        return first if isinstance(first, PowerCurve) and len(set(self.curves)) == 1 else None

    @property
    def hdr_curve(self) -> PqCurve | HlgCurve | None:
        """PQ or HLG, which all three channels then follow."""
        return self.curves[0] if isinstance(self.curves[0], PqCurve | HlgCurve) else None

    @property
    def peak(self) -> float:
        """The most light that integer samples hold, where 1 is white."""
        return self.hdr_curve.peak if self.hdr_curve else 1.0

    @property
    def luminance_weights(self) -> Floats:
        """To four decimals, as the standards print them. They sum to 1."""
        red, _, blue = np.round(self.matrix[1] / self.white[1], 4)
        return np.array([red, 1 - red - blue, blue])

    def with_reference_white(self, luminance: float) -> "Encoding":
        """The same, with so many cd/m² as white. An SDR encoding has no such scale."""
        if self.hdr_curve is None:
            return self
        curve = replace(self.hdr_curve, reference_white=luminance)
        return replace(self, curves=(curve, curve, curve))

    def as_origin(self, rendering: "Rendering") -> "Encoding | TableProfile":
        """What the values mean under another intent, or with black point compensation."""
        return self

    def decode(self, stored: Floats) -> Floats:
        if isinstance(hlg := self.curves[0], HlgCurve):
            return hlg.decode_colors(stored, self.luminance_weights)
        channels = [curve.decode(stored[..., i]) for i, curve in enumerate(self.curves)]
        return np.stack(channels, axis=-1)

    def encode(self, light: Floats) -> Floats:
        if isinstance(hlg := self.curves[0], HlgCurve):
            return hlg.encode_colors(light, self.luminance_weights)
        channels = [curve.encode(light[..., i]) for i, curve in enumerate(self.curves)]
        return np.stack(channels, axis=-1)


@runtime_checkable
class TableProfile(Protocol):
    """A profile that no matrix and curves describe, under one intent."""

    @property
    def name(self) -> str: ...

    @property
    def channels(self) -> int:
        """3 for RGB, 4 for CMYK, and 1 for output in grey."""

    @property
    def data(self) -> bytes:
        """The ICC file."""

    @property
    def is_calibration(self) -> bool:
        """Whether it corrects the stored values, so that even HSV is made of its colours."""

    def to_xyz(self, device: Array) -> Array:
        """Float32 device values (n, channels) in 0-1 to XYZ under `white_xyz("d50")`."""

    def from_xyz(self, xyz: Array) -> Array:
        """The way back, which brings every colour into the device's gamut."""

    def input_steps(self) -> "ProfileSteps | None":
        """`to_xyz` for our kernel, or None if only a colour management engine gets it right."""

    def output_steps(self) -> "ProfileSteps | None":
        """The same for `from_xyz`."""

    def as_origin(self, rendering: "Rendering") -> "TableProfile":
        """The same profile under another intent, or with black point compensation."""

    def as_target(self, rendering: "Rendering") -> "Encoding | TableProfile":
        """The same for output. Where a matrix and curves serve, it is an encoding."""

    @property
    def compensates_black(self) -> bool:
        """Whether output by the perceptual and saturation intents always does, as in version 4."""


SRGB_PRIMARIES = ((0.64, 0.33), (0.30, 0.60), (0.15, 0.06))
P3_PRIMARIES = ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060))
_ADOBE = ((0.64, 0.33), (0.21, 0.71), (0.15, 0.06))
_PROPHOTO = ((0.734699, 0.265301), (0.159597, 0.840403), (0.036598, 0.000105))
BT2020_PRIMARIES = ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046))

ENCODINGS = {
    encoding.name: encoding
    for encoding in (
        Encoding.from_primaries("srgb", curves.SRGB_CURVE, SRGB_PRIMARIES),
        Encoding.from_primaries("bt709", curves.BT709_CURVE, SRGB_PRIMARIES),
        Encoding.from_primaries("linear", curves.LINEAR_CURVE, SRGB_PRIMARIES),
        Encoding.from_primaries("gamma2.2", PowerCurve(2.2), SRGB_PRIMARIES),
        Encoding.from_primaries("display-p3", curves.SRGB_CURVE, P3_PRIMARIES),
        Encoding.from_primaries("adobe-rgb", curves.ADOBE_CURVE, _ADOBE),
        Encoding.from_primaries("prophoto", curves.PROPHOTO_CURVE, _PROPHOTO, "d50"),
        Encoding.from_primaries("rec2020", curves.BT2020_CURVE, BT2020_PRIMARIES),
        # The display of BT.709 video, with a black of zero.
        Encoding.from_primaries("bt1886", PowerCurve(2.4), SRGB_PRIMARIES),
        Encoding.from_primaries("rec2100-pq", PqCurve(), BT2020_PRIMARIES),
        Encoding.from_primaries("rec2100-hlg", HlgCurve(), BT2020_PRIMARIES),
    )
}
SRGB = ENCODINGS["srgb"]
# Those whose full scale is white.
SDR_ENCODINGS = {name: each for name, each in ENCODINGS.items() if each.hdr_curve is None}
