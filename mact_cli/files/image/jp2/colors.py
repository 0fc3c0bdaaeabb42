"""What the colr boxes of a JP2 file declare."""

from dataclasses import dataclass, field

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.cicp import CodePoints
from mact_cli.color.encodings import ENCODINGS, SRGB
from mact_cli.engine.resolve.declared import DeclaredColors
from mact_cli.files.image.boxes import Fields
from mact_cli.files.image.cicp import cicp_colors
from mact_cli.files.image.colors import device_colors, stated
from mact_cli.files.image.ycbcr import BT601, ycbcr_to_rgb

_ENUMERATED, _RESTRICTED_PROFILE, _ANY_PROFILE, _CODE_POINTS = 1, 2, 3, 5
_CMYK, _SRGB, _GREY, _SYCC, _ROMM = 12, 16, 17, 18, 21
_OTHER_SPACES = {
    **dict.fromkeys((0, 15), "bi-level"),
    **dict.fromkeys((1, 3, 4, 22, 23), "video YCbCr"),
    9: "PhotoYCC",
    11: "CMY",
    13: "YCCK",
    14: "CIELAB",
    19: "CIEJab",
    20: "e-sRGB",
    24: "e-sYCC",
}
_PROFILE_CHANNELS = {b"GRAY": 1, b"CMYK": 4}
_SYCC_TO_RGB = ycbcr_to_rgb(BT601).astype(np.float32)


@dataclass(frozen=True)
class Jp2Colors:
    channels: int
    meaning: DeclaredColors = field(default_factory=DeclaredColors)
    is_sycc: bool = False
    is_narrow: bool = False


def jp2_colors(boxes: list[bytes], count: int) -> Jp2Colors:
    """The first box that mact can honour. `count` channels are there to be colours."""
    found = [_colors(content, count) for content in boxes]
    usable = (each for each in found if not each.meaning.obstacle)
    return next(usable, found[0] if found else Jp2Colors(1 if count < 3 else 3))


def sycc_to_rgb(block: Array, bits: int) -> Array:
    """To the same depth. Any further channels stay as they are."""
    middle = np.array([0, 2 ** (bits - 1), 2 ** (bits - 1)], np.float32)
    rgb = block.copy()
    rgb[..., :3] = np.rint((block[..., :3] - middle) @ _SYCC_TO_RGB.T).clip(0, 2**bits - 1)
    return rgb


def _colors(content: bytes, count: int) -> Jp2Colors:
    fields, usual = Fields(content), 1 if count < 3 else 3
    method = fields.take(24) >> 16
    if method in (_RESTRICTED_PROFILE, _ANY_PROFILE):
        profile = fields.rest()
        channels = _PROFILE_CHANNELS.get(profile[16:20], 3)
        channels = channels if channels <= count else usual
        return Jp2Colors(channels, device_colors(channels, profile))
    if method == _CODE_POINTS:
        points = CodePoints(fields.take(16), fields.take(16), fields.take(16), bool(fields.take(1)))
        if points.matrix and usual == 3:
            return _unknown(usual, "video YCbCr")
        return Jp2Colors(usual, cicp_colors(points, "colr box"), is_narrow=not points.is_full_range)
    if method != _ENUMERATED:
        return _unknown(usual, "a vendor's own")

    space = fields.take(32)
    if space == _CMYK and count >= 4:
        return Jp2Colors(4, device_colors(4))
    if space not in (_SRGB, _GREY, _SYCC, _ROMM):
        return _unknown(usual, _OTHER_SPACES.get(space, f"number {space}"))
    channels = 1 if space == _GREY else usual
    meaning = stated(ENCODINGS["prophoto"] if space == _ROMM else SRGB, "colr box")
    return Jp2Colors(channels, meaning, is_sycc=space == _SYCC and channels == 3)


def _unknown(channels: int, name: str) -> Jp2Colors:
    obstacle = f"mact does not read its colour space, {name}; export it as RGB, or name --from"
    return Jp2Colors(channels, DeclaredColors(obstacle=obstacle))
