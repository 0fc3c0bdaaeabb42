"""ICC profiles: as an encoding where a matrix and curves describe one, else as a table profile."""

from dataclasses import field, replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.encodings import Encoding, TableProfile
from mact_cli.color.rendering import RELATIVE, Rendering
from mact_cli.color.representation import Representation
from mact_cli.color.whites import CONNECTION_WHITE, adaptation, white_xyz
from mact_cli.errors import MactError, UsageError
from mact_cli.files.icc.little_cms import device_to_xyz, xyz_to_device
from mact_cli.files.icc.matching import matcher, matching_encoding, probe_colors
from mact_cli.files.icc.tags import ProfileTags
from mact_cli.files.icc.writing import build_profile
from mact_cli.notices import warn
from mact_cli.quick_dataclass import dataclass

if TYPE_CHECKING:
    from mact_cli.color.profile_steps import ProfileSteps

MAX_PROFILE_BYTES = 64 << 20

_TO_D50 = adaptation(CONNECTION_WHITE, white_xyz("d50")).T.astype(np.float32)
_FROM_D50 = np.linalg.inv(_TO_D50)
# A rendering that moves XYZ less than this, about ΔE 0.05 near black, changes nothing.
_SAME_LIGHT = 5e-5
# The ΔE within which a profile says the same as its cicp tag, given the rounding of its curves.
_CODE_TOLERANCE = 0.5


@dataclass(frozen=True)
class LittleCmsProfile:
    """A `TableProfile`. It is only bytes, so threads and processes can share it."""

    name: str
    channels: int
    data: bytes = field(repr=False)
    rendering: Rendering = RELATIVE

    is_calibration = False

    @property
    def compensates_black(self) -> bool:
        return ProfileTags(self.data).is_version_4

    def to_xyz(self, device: Array) -> Array:
        return np.asarray(device_to_xyz(self.data, device, self.rendering) @ _TO_D50)

    def from_xyz(self, xyz: Array) -> Array:
        with np.errstate(all="ignore"):
            return xyz_to_device(self.data, xyz @ _FROM_D50, self.rendering)

    def input_steps(self) -> "ProfileSteps | None":
        from mact_cli.files.icc.checking import checked_input_steps

        return checked_input_steps(self.data, self.rendering)

    def output_steps(self) -> "ProfileSteps | None":
        from mact_cli.files.icc.checking import checked_output_steps

        return checked_output_steps(self.data, self.rendering)

    def as_origin(self, rendering: Rendering) -> TableProfile:
        rendered = replace(self, rendering=rendering)
        try:
            rendered.to_xyz(np.zeros((1, self.channels)))
        except RuntimeError as error:
            raise MactError(
                f"the {rendering.intent} table of {self.name} is damaged; try another --intent"
            ) from error
        return rendered

    def as_target(self, rendering: Rendering) -> Encoding | TableProfile:
        rendered = replace(self, rendering=rendering)
        source = parse_profile(self.data).source
        if isinstance(source, Encoding) and self.channels == 3:
            has_tables = any(b"B2A%d" % intent in ProfileTags(self.data) for intent in range(3))
            if source.hdr_curve or not (has_tables or _changes_colors(rendered)):
                return ProfileEncoding(self.name, source.curves, source.rows, 3, self.data)
        try:
            rendered.from_xyz(np.zeros((1, 3)))
        except RuntimeError as error:
            raise UsageError(
                f"the ICC profile {self.name} has no usable table for output; it can only serve "
                "in --from"
            ) from error
        return rendered


@dataclass(frozen=True)
class ProfileEncoding(Encoding):
    """An encoding that remembers the profile it came from."""

    device_channels: int
    data: bytes = field(repr=False)

    def as_origin(self, rendering: Rendering) -> Encoding | TableProfile:
        # Grey arrives as three equal channels.
        rendered = LittleCmsProfile(self.name, 3, self.data).as_origin(rendering)
        return rendered if _changes_colors(rendered) else self


@dataclass(frozen=True)
class Profile:
    description: str
    # 1 for grey, whose `source` applies the grey curve to R, G and B alike.
    channels: int
    source: Encoding | TableProfile
    # The codes of its cicp tag, if `source` comes from them.
    code_points: str | None = None
    # What we saw but cannot honour. It continues the words "the profile".
    doubt: str | None = None


def read_profile(path: Path) -> Encoding | TableProfile:
    """What the device values of an ICC file mean."""
    data, profile = _load(path, "--from")
    if profile.channels == 1 and isinstance(grey := profile.source, Encoding):
        # Even if it equals a named encoding, it says nothing about colour pictures.
        return ProfileEncoding(profile.description, grey.curves, grey.rows, 1, data)
    return profile.source


def read_destination(path: Path) -> TableProfile:
    """An ICC file to convert to. `as_target` then says how."""
    data, profile = _load(path, "--to")
    return LittleCmsProfile(profile.description, profile.channels, data)


def _load(path: Path, option: str) -> tuple[bytes, Profile]:
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_PROFILE_BYTES)
    except OSError as error:
        raise MactError(f"{path}: {error.strerror}") from error
    if data[36:40] != b"acsp":
        raise MactError(f"{path}: it is not an ICC profile; {option} takes a name or an .icc file")
    try:
        profile = parse_profile(data)
    except MactError as error:
        raise MactError(f"{path}: the ICC profile {error}") from error
    if profile.doubt:
        warn(f"{path}: the ICC profile {profile.doubt}")
    return data, profile


@lru_cache(maxsize=16)
def parse_profile(data: bytes) -> Profile:
    """An error's message continues the words "the profile"."""
    if len(data) < 132 or data[36:40] != b"acsp":
        raise MactError("is damaged")
    tags = ProfileTags(data)
    if not tags.channels or data[12:16] in (b"link", b"abst", b"nmcl"):
        raise MactError("does not describe a grey, RGB or CMYK device")
    if tags.code_points and tags.channels == 3:
        return _by_code_points(tags, data, tags.code_points)
    return _by_tables(tags, data)


def _by_tables(tags: ProfileTags, data: bytes) -> Profile:
    channels, description = tags.channels, tags.description
    table = LittleCmsProfile(description, channels, data)
    try:
        corners = table.to_xyz(np.array([[0.0] * channels, [1.0] * channels]))
    except RuntimeError as error:
        raise MactError("is damaged") from error
    if not (np.abs(corners) < 100).all() or abs(corners[1, 1] - corners[0, 1]) < 0.01:
        raise MactError("is damaged")
    if channels == 4:
        return Profile(description, channels, table)
    encoding = matching_encoding(table)
    if encoding is None and channels == 1:
        raise MactError("is for a tinted grey, which mact does not read")
    if encoding and not encoding.is_named:
        encoding = ProfileEncoding(description, encoding.curves, encoding.rows, channels, data)
    return Profile(description, channels, encoding or table)


def _by_code_points(tags: ProfileTags, data: bytes, codes: tuple[int, ...]) -> Profile:
    """Curves and tables end at white, so for HDR they are only a stand-in for the cicp tag."""
    from mact_cli.color.cicp import UNSPECIFIED, CodePoints, encoding_of

    points = CodePoints(codes[0], codes[1])
    encoding = encoding_of(points.completed() if points.is_hdr else points)
    if encoding and encoding.hdr_curve:
        profile = Profile(tags.description, 3, encoding, str(points))
    else:
        profile = _by_tables(tags, data)
        table = LittleCmsProfile(tags.description, 3, data)
        if encoding and not matcher(table, _CODE_TOLERANCE)(encoding):
            doubt = f"has curves or colours that differ from its cicp tag ({points}), which is used"
            profile = Profile(tags.description, 3, encoding, str(points), doubt)
        elif encoding is None and UNSPECIFIED not in codes[:2]:
            doubt = f"has a cicp tag that mact does not know ({points}), so its curves are used"
            profile = replace(profile, doubt=doubt)
    if not codes[3]:
        doubt = "says in its cicp tag that samples have the narrow range, but they are read as full"
        profile = replace(profile, doubt=doubt)
    return profile


def _changes_colors(profile: TableProfile) -> bool:
    """Whether its rendering gives other colours than the relative intent does."""
    probes = probe_colors(3)[::61]
    plain = profile.as_origin(RELATIVE).to_xyz(probes)
    return not np.allclose(profile.to_xyz(probes), plain, rtol=1e-4, atol=_SAME_LIGHT)


def profile_bytes(encoding: Encoding) -> bytes:
    """A profile to tag RGB values with: the one that the encoding came from, or a new one."""
    if isinstance(encoding, ProfileEncoding) and encoding.device_channels == 3:
        return encoding.data
    return build_profile(encoding)


def embedded_profile(colors: Representation) -> bytes:
    """The profile to store beside device values."""
    return colors.device.data if colors.device else profile_bytes(colors.encoding)
