"""What CICP codes declare, in whatever container they stand."""

from dataclasses import replace

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.cicp import UNSPECIFIED, CodePoints, encoding_of, transfer_curve
from mact_cli.color.curves import SampledCurve
from mact_cli.color.encodings import ENCODINGS, Encoding
from mact_cli.color.whites import white_xyz
from mact_cli.engine.resolve.declared import DeclaredColors, stated
from mact_cli.notices import Notice

_BT709, _SRGB_CURVE, _DIGITAL_CINEMA = 1, 13, 17
# One curve under four numbers: those of BT.709, BT.601, and BT.2020 at two depths.
_CAMERA_CURVES = (1, 6, 14, 15)
_BT601_PRIMARIES = (5, 6)


def cicp_colors(points: CodePoints, where: str, otherwise: DeclaredColors) -> DeclaredColors:
    """The literal reading.

    `where` names their place, such as "cICP chunk". `otherwise` is what else the file says.
    """
    meaning = _meaning(points, points, where, otherwise)
    if meaning is otherwise or meaning.obstacle or points.transfer not in _CAMERA_CURVES:
        return meaning
    shown = _name(points._replace(transfer=_SRGB_CURVE)) or "FILE.icc"
    text = (
        f"its {where} names a video camera's curve, which is inverted as written; "
        f"for the darker picture that most viewers show, say --from {shown}"
    )
    if shown == "srgb":
        text += ", and for a video display's, --from bt1886"
    return replace(meaning, doubts=(Notice("note", text),))


def photo_colors(
    points: CodePoints, where: str, otherwise: DeclaredColors, in_codec: bool
) -> DeclaredColors:
    """As viewers read HEIC and AVIF. Phones leave their video encoder's codes on sRGB pixels."""
    has_video_primaries = in_codec and points.primaries in _BT601_PRIMARIES and not points.is_hdr
    has_camera_curve = points.transfer in _CAMERA_CURVES
    literal = points._replace(primaries=_BT709) if has_video_primaries else points
    meant = literal._replace(transfer=_SRGB_CURVE) if has_camera_curve else literal
    meaning = _meaning(meant, points, where, otherwise)
    if meant == points or meaning is otherwise or meaning.obstacle:
        return meaning
    parts = ["primaries"] * has_video_primaries + ["curve"] * has_camera_curve
    reason = f"{meaning.reason}; as in viewers, sRGB's {' and '.join(parts)} in place of video's"
    if has_camera_curve and (name := _name(literal)):
        reason += f"; --from {name} reads the curve as written"
    return replace(meaning, reason=reason)


def cinema_colors() -> DeclaredColors:
    """SMPTE ST 428-1's X, Y and Z. They name no white, so they stand as they are under D65."""
    curve, white = transfer_curve(_DIGITAL_CINEMA), white_xyz("d65")
    assert curve
    light = curve.decode(np.linspace(0, 1, 1 << 12))
    x, y, z = (SampledCurve(light / share) for share in white)
    encoding = Encoding.from_matrix("cinema XYZ", (x, y, z), np.diag(white))
    text = (
        "it is a digital cinema frame, and is read as XYZ with 48 cd/m² as white; "
        "if it holds RGB, name its encoding with --from"
    )
    return replace(stated(encoding, "its digital cinema profile"), doubts=(Notice("note", text),))


def _name(points: CodePoints) -> str | None:
    """What `--from` calls them."""
    encoding = encoding_of(points.completed())
    return encoding.name if encoding and encoding.name in ENCODINGS else None


def _meaning(
    points: CodePoints, written: CodePoints, where: str, otherwise: DeclaredColors
) -> DeclaredColors:
    """Codes that are half unspecified yield to `otherwise`, unless they say HDR."""
    unspecified = (points.primaries, points.transfer).count(UNSPECIFIED)
    if unspecified == 2 or (unspecified and otherwise.colors and not points.is_hdr):
        return otherwise
    encoding = encoding_of(points.completed())
    if encoding is None:
        return DeclaredColors(
            obstacle=f"mact does not know the encoding in its {where} ({written}); "
            "name one with --from"
        )
    meaning = stated(encoding, f"{where} ({written})")
    if unspecified:
        return replace(meaning, reason=f"{meaning.reason}; the unspecified half is assumed")
    return meaning


def widen(block: Array, channels: int, bits: int) -> Array:
    """Stretch the narrow range, 16 to 235 in 8 bits, over the full one, as float32.

    Only the first `channels` change: alpha always has the full range.
    """
    step = 2.0 ** (bits - 8)
    wide = block.astype(np.float32)
    wide[..., :channels] = (wide[..., :channels] - 16 * step) * ((2**bits - 1) / (219 * step))
    return wide
