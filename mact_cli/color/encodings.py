"""RGB encodings: what stored values mean as light."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color import curves
from mact_cli.color.curves import Curve, PowerCurve
from mact_cli.color.whites import Chromaticity, White, rgb_to_xyz_matrix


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
        return ENCODINGS.get(self.name) == self

    @property
    def shared_curve(self) -> PowerCurve | None:
        """The power curve that all three channels follow, if there is one."""
        first = self.curves[0]
        return first if isinstance(first, PowerCurve) and len(set(self.curves)) == 1 else None

    def decode(self, stored: Floats) -> Floats:
        channels = [curve.decode(stored[..., i]) for i, curve in enumerate(self.curves)]
        return np.stack(channels, axis=-1)

    def encode(self, light: Floats) -> Floats:
        channels = [curve.encode(light[..., i]) for i, curve in enumerate(self.curves)]
        return np.stack(channels, axis=-1)


@runtime_checkable
class TableProfile(Protocol):
    """A profile with no matrix and curves, which a colour management engine must apply."""

    @property
    def name(self) -> str: ...

    @property
    def channels(self) -> int:
        """3 for RGB, 4 for CMYK."""

    def to_xyz(self, device: Array) -> Array:
        """Float32 device values (n, channels) in 0-1 to XYZ under `white_xyz("d50")`."""


SRGB_PRIMARIES = ((0.64, 0.33), (0.30, 0.60), (0.15, 0.06))
_P3 = ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060))
_ADOBE = ((0.64, 0.33), (0.21, 0.71), (0.15, 0.06))
_PROPHOTO = ((0.734699, 0.265301), (0.159597, 0.840403), (0.036598, 0.000105))
_BT2020 = ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046))

ENCODINGS = {
    encoding.name: encoding
    for encoding in (
        Encoding.from_primaries("srgb", curves.SRGB_CURVE, SRGB_PRIMARIES),
        Encoding.from_primaries("bt709", curves.BT709_CURVE, SRGB_PRIMARIES),
        Encoding.from_primaries("linear", curves.LINEAR_CURVE, SRGB_PRIMARIES),
        Encoding.from_primaries("gamma2.2", PowerCurve(2.2), SRGB_PRIMARIES),
        Encoding.from_primaries("display-p3", curves.SRGB_CURVE, _P3),
        Encoding.from_primaries("adobe-rgb", curves.ADOBE_CURVE, _ADOBE),
        Encoding.from_primaries("prophoto", curves.PROPHOTO_CURVE, _PROPHOTO, "d50"),
        Encoding.from_primaries("rec2020", curves.BT2020_CURVE, _BT2020),
    )
}
SRGB = ENCODINGS["srgb"]
