"""Images that belong together as a stack, and what their description says of them all."""

import math
from dataclasses import replace
from itertools import product

from mact_cli.engine.resolve.declared import Axis
from mact_cli.quick_dataclass import dataclass

CHANNEL_AXIS = "C"
_MICRONS = {
    **dict.fromkeys(("µm", "μm", "um", "\\u00b5m", "micron", "microns", "micrometer"), 1.0),
    **{"pm": 1e-6, "å": 1e-4, "nm": 1e-3, "mm": 1e3, "cm": 1e4, "m": 1e6, "meter": 1e6},
    **dict.fromkeys(("in", "inch", "inches"), 25400.0),
}
_CENTIMETRE = 3


@dataclass(frozen=True)
class Series:
    # Places in the file's list of pictures, in the order of `axes`, of which the last is fastest.
    members: tuple[int, ...]
    axes: tuple[Axis, ...] = ()
    channel_names: tuple[str, ...] = ()
    resolution: tuple[float, float, int] | None = None
    significant_bits: int | None = None

    @property
    def channel_count(self) -> int:
        """How many channels are stored as pages of their own."""
        return next((axis.size for axis in self.axes if axis.name == CHANNEL_AXIS), 1)

    def with_axes(self, axes: list[Axis]) -> "Series":
        """Only if they account for its members: other programs copy descriptions."""
        if math.prod(axis.size for axis in axes) != len(self.members):
            return self
        return replace(self, axes=tuple(axis for axis in axes if axis.size > 1))

    def by_channel(self) -> list[list[int]]:
        """For each place on the other axes, the members that are its channels."""
        groups: dict[tuple[int, ...], list[int]] = {}
        places = product(*(range(axis.size) for axis in self.axes))
        for member, place in zip(self.members, places, strict=True):
            pairs = zip(place, self.axes, strict=True)
            others = tuple(index for index, axis in pairs if axis.name != CHANNEL_AXIS)
            groups.setdefault(others, []).append(member)
        return list(groups.values())


def positive(text: object) -> float | None:
    try:
        value = float(str(text).replace(",", "."))
    except ValueError:
        return None
    return value if 0 < value < math.inf else None


def microns(length: object, unit: str) -> float | None:
    value, factor = positive(length), _MICRONS.get(unit.strip().lower())
    return value * factor if value and factor else None


def per_centimetre(width: float | None, height: float | None) -> tuple[float, float, int] | None:
    """The resolution of pixels whose size is in microns."""
    return (1e4 / width, 1e4 / (height or width), _CENTIMETRE) if width else None
