"""What the numbers in a pixel mean."""

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.encodings import SRGB, Encoding, TableProfile
from mact_cli.color.space import FULL_TURN, Space
from mact_cli.color.whites import White, adaptation
from mact_cli.quick_dataclass import dataclass


@dataclass(frozen=True)
class Representation:
    """Device values (`space` is None), or coordinates in a space.

    `encoding` is that of the RGB values, of the values that HSI or SCT reshape, or for another
    space the one that its colours came from. A `profile` takes the encoding's place for device
    values that no matrix describes, reshaped or not. `angles` is None for the space's own unit.
    """

    space: Space | None = None
    encoding: Encoding = SRGB
    white: White = "d65"
    angles: str | None = None
    profile: TableProfile | None = None

    @property
    def name(self) -> str:
        return (self.space or self.profile or self.encoding).name

    @property
    def channel_names(self) -> tuple[str, ...]:
        if self.space:
            return tuple(channel.name for channel in self.space.channels)
        if self.profile and self.profile.channels == 1:
            return ("grey",)
        return tuple("CMYK" if self.profile and self.profile.channels == 4 else "RGB")

    @property
    def device(self) -> TableProfile | None:
        """The profile whose own values these are, not reshaped."""
        return None if self.space else self.profile

    @property
    def holds_stored_values(self) -> bool:
        """Whether it is RGB, or RGB reshaped."""
        return self.space is None or self.space.reshapes_rgb

    @property
    def can_be_reshaped(self) -> bool:
        """Whether HSV and its kin are made of these values as they are stored."""
        profile = self.profile
        return profile is None or (profile.channels == 3 and not profile.is_calibration)

    @property
    def angle_unit(self) -> str | None:
        """The unit in use, or None if no channel is an angle."""
        return (self.angles or self.space.angles) if self.space and self.space.angles else None

    @property
    def white_in_use(self) -> White | None:
        """None if the values do not depend on a white."""
        return self.white if self.space and self.space.has_white else None

    @property
    def full_turn(self) -> float:
        return FULL_TURN[self.angle_unit or "radians"]

    def basis(self) -> tuple[Floats, Floats]:
        """The matrix from XYZ to its linear responses, and the XYZ of its white."""
        if self.space is None or self.space.reshapes_rgb:
            matrix, white = np.linalg.inv(self.encoding.matrix), self.encoding.white
        else:
            matrix, white = self.space.basis(self.white)
        return matrix / (matrix @ white)[:, None], white


def bridge(origin: Representation, target: Representation) -> Floats | None:
    """The matrix between two sets of linear responses, or None if they are the same set.

    White goes to white, so each row sums to 1.
    """
    (from_xyz, origin_white), (to_target, target_white) = origin.basis(), target.basis()
    matrix = to_target @ adaptation(origin_white, target_white) @ np.linalg.inv(from_xyz)
    return None if np.abs(matrix - np.eye(3)).max() < 1e-12 else matrix
