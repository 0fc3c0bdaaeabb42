"""ICC profiles. Little CMS reads them; those with a matrix and curves then run on our kernel."""

import struct
from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.encodings import Encoding, TableProfile
from mact_cli.color.whites import adaptation, white_xyz
from mact_cli.errors import MactError
from mact_cli.files.icc.matching import matching_encoding
from mact_cli.files.icc.writing import CONNECTION_WHITE, build_profile

MAX_PROFILE_BYTES = 64 << 20

_CHANNELS = {b"GRAY": 1, b"RGB ": 3, b"CMYK": 4}
_LITTLE_CMS_NAMES = {1: "gray", 3: "rgb", 4: "cmyk"}
_RELATIVE_COLORIMETRIC = 1
_TO_D50 = adaptation(CONNECTION_WHITE, white_xyz("d50")).T.astype(np.float32)


@dataclass(frozen=True)
class LittleCmsProfile:
    """A `TableProfile`. It is only bytes, so threads and processes can share it."""

    name: str
    channels: int
    data: bytes = field(repr=False)

    def to_xyz(self, device: Array) -> Array:
        import imagecodecs

        values = np.nan_to_num(np.asarray(device, np.float32)).clip(0, 1)
        if not len(values):
            return np.empty((0, 3), np.float32)
        if self.channels == 4:
            # Little CMS takes float ink in percent.
            values *= 100
        xyz = imagecodecs.cms_transform(
            values.reshape(1, -1) if self.channels == 1 else values[None],
            self.data,
            _xyz_profile(),
            colorspace=_LITTLE_CMS_NAMES[self.channels],
            outcolorspace="xyz",
            planar=False,
            outdtype=np.float32,
            intent=_RELATIVE_COLORIMETRIC,
        )
        return np.asarray(xyz.reshape(-1, 3) @ _TO_D50)


@dataclass(frozen=True)
class ProfileEncoding(Encoding):
    """An encoding that remembers the profile it came from."""

    device_channels: int
    data: bytes = field(repr=False)


@dataclass(frozen=True)
class Profile:
    description: str
    # 1 for grey, whose `source` applies the grey curve to R, G and B alike.
    channels: int
    source: Encoding | TableProfile


def read_profile(path: Path) -> Encoding | TableProfile:
    """What the device values of an ICC file mean."""
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_PROFILE_BYTES)
    except OSError as error:
        raise MactError(f"{path}: {error.strerror}") from error
    if data[36:40] != b"acsp":
        raise MactError(f"{path}: it is not an ICC profile; --from takes a name or an .icc file")
    try:
        profile = parse_profile(data)
    except MactError as error:
        raise MactError(f"{path}: the ICC profile {error}") from error
    if profile.channels == 1 and isinstance(grey := profile.source, Encoding):
        # Even if it equals a named encoding, it says nothing about colour pictures.
        return ProfileEncoding(profile.description, grey.curves, grey.rows, 1, data)
    return profile.source


@lru_cache(maxsize=16)
def parse_profile(data: bytes) -> Profile:
    """An error's message continues the words "the profile"."""
    if len(data) < 132 or data[36:40] != b"acsp":
        raise MactError("is damaged")
    if data[16:20] not in _CHANNELS or data[12:16] in (b"link", b"abst", b"nmcl"):
        raise MactError("does not describe a grey, RGB or CMYK device")
    channels, description = _CHANNELS[data[16:20]], _description(data)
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


def profile_bytes(encoding: Encoding) -> bytes:
    """A profile to tag RGB values with: the one that the encoding came from, or a new one."""
    if isinstance(encoding, ProfileEncoding) and encoding.device_channels == 3:
        return encoding.data
    return build_profile(encoding)


@cache
def _xyz_profile() -> bytes:
    import imagecodecs

    return imagecodecs.cms_profile("xyz")


def _description(data: bytes) -> str:
    """The text of the `desc` tag, which imagecodecs does not give."""
    count = min(int.from_bytes(data[128:132]), (len(data) - 132) // 12)
    text = ""
    for name, offset, size in struct.iter_unpack(">4s2I", data[132 : 132 + 12 * count]):
        tag = data[offset : offset + size] if name == b"desc" else b""
        if tag.startswith(b"desc"):
            text = tag[12:].decode("latin-1")
        elif tag.startswith(b"mluc"):
            length, start = int.from_bytes(tag[20:24]), int.from_bytes(tag[24:28])
            text = tag[start : start + length].decode("utf-16-be", "replace")
    return " ".join(text.partition("\0")[0].split())[:100] or "unnamed profile"
