"""What the attributes of an OpenEXR part declare. Without any, it is linear Rec. 709."""

from typing import Any

import numpy as np

from mact_cli.color.curves import LINEAR_CURVE
from mact_cli.color.encodings import BT2020_PRIMARIES, ENCODINGS, P3_PRIMARIES, SRGB
from mact_cli.color.whites import Chromaticity, rgb_to_xyz_matrix
from mact_cli.engine.resolve.declared import DeclaredColors
from mact_cli.files.image.colorimetry import is_same_matrix, primaries_matrix, spelt_out_encoding
from mact_cli.files.image.colors import doubting, stated

_ACES_WHITE = (0.32168, 0.33767)
_AP0: tuple[Chromaticity, ...] = ((0.7347, 0.2653), (0.0, 1.0), (0.0001, -0.077))
_AP1: tuple[Chromaticity, ...] = ((0.713, 0.293), (0.165, 0.830), (0.128, 0.044))
# By the names of the Color Interop Forum, with what mact calls them.
_LINEAR_SPACES = {
    "lin_rec709_scene": ("linear", SRGB.matrix),
    "lin_ap0_scene": ("ACES2065-1", rgb_to_xyz_matrix(_AP0, _ACES_WHITE)),
    "lin_ap1_scene": ("ACEScg", rgb_to_xyz_matrix(_AP1, _ACES_WHITE)),
    "lin_p3d65_scene": ("linear P3", rgb_to_xyz_matrix(P3_PRIMARIES, "d65")),
    "lin_rec2020_scene": ("linear Rec. 2020", rgb_to_xyz_matrix(BT2020_PRIMARIES, "d65")),
    "lin_adobergb_scene": ("linear Adobe RGB", ENCODINGS["adobe-rgb"].matrix),
}
# Writers round a white to three or four decimals.
_SAME_WHITE = 1e-3


def exr_colors(header: dict[str, Any]) -> DeclaredColors:
    meaning = _primaries(header)
    if meaning.colors and "adoptedNeutral" in header:
        white = meaning.colors.encoding.white
        x, y = header["adoptedNeutral"]
        if np.abs(white[:2] / white.sum() - (x, y)).max() > _SAME_WHITE:
            return doubting(
                meaning,
                f"its adoptedNeutral, x {x:.4f} and y {y:.4f}, is not applied: "
                "equal R, G and B are read as neutral",
            )
    return meaning


def _primaries(header: dict[str, Any]) -> DeclaredColors:
    name = str(header.get("colorInteropID") or "unknown")
    if name in _LINEAR_SPACES:
        title, matrix = _LINEAR_SPACES[name]
        return stated(spelt_out_encoding(title, LINEAR_CURVE, matrix), f"colorInteropID {name}")
    is_linear = name == "unknown" or name.startswith("lin_")
    if is_linear and "chromaticities" in header:
        return _from_chromaticities(header["chromaticities"])
    if name != "unknown":
        return DeclaredColors(
            obstacle=f"mact does not know its colorInteropID, {name!r:.60}; "
            "name an encoding with --from"
        )
    return stated(ENCODINGS["linear"], "OpenEXR's default: it has no chromaticities")


def _from_chromaticities(values: tuple[float, ...]) -> DeclaredColors:
    *corners, white = zip(values[::2], values[1::2], strict=True)
    matrix = primaries_matrix(corners, white)
    if matrix is None:
        warning = "its chromaticities are impossible, so those of Rec. 709 are assumed"
        return doubting(stated(ENCODINGS["linear"], "assumed"), warning)
    titles = (title for title, known in _LINEAR_SPACES.values() if is_same_matrix(known, matrix))
    title = next(titles, "linear, its own primaries")
    return stated(spelt_out_encoding(title, LINEAR_CURVE, matrix), "chromaticities")
