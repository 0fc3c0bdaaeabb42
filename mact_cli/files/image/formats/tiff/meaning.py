"""The marks of a TIFF's grey, RGB or CMYK values: its profile, its tags and our record."""

import numpy as np
from tifffile import TiffPage

from mact_cli.arrays import Floats
from mact_cli.color.curves import SRGB_CURVE, Curve, PowerCurve, SampledCurve
from mact_cli.color.encodings import ENCODINGS, SRGB
from mact_cli.color.representation import Representation
from mact_cli.color.whites import WHITES
from mact_cli.engine.resolve.declared import DeclaredColors, doubting, stated
from mact_cli.files.image.formats.tiff.fields import ratios
from mact_cli.files.image.marks.colorimetry import (
    is_same_matrix,
    primaries_matrix,
    spelt_out_encoding,
)
from mact_cli.files.image.picture import Marks

PROFILE_TAG = 34675
RECORDED = "recorded by mact"
# TIFF's default TransferFunction.
_DEFAULT_CURVE = PowerCurve(2.2)
_SAME_WHITE = 0.002
# A table's entries are rounded to 16 bits, and gamma 2.2 may stand for Adobe's 2.199.
_SAME_LIGHT = 2e-4
_UNAPPLIED_TAGS = ("GrayResponseCurve", "TransferRange")


def device_marks(
    image: TiffPage, channels: int, profile_holder: TiffPage, recorded: Representation | None
) -> Marks:
    """All but its EXIF and XMP."""
    profile = None
    if PROFILE_TAG in profile_holder.tags:
        value = profile_holder.tags.valueof(PROFILE_TAG)
        profile = value if isinstance(value, bytes) else b""
    if channels == 4:
        return Marks(channels, profile)
    if recorded and not recorded.space and profile_holder.software.startswith("mact"):
        return Marks(channels, profile, own=DeclaredColors(recorded, RECORDED))

    unapplied = [name for name in _UNAPPLIED_TAGS if name in image.tags]
    # Other programs copy our description. Integers can no longer be the space that it names.
    may_hold = recorded and (not recorded.space or image.sampleformat == 3)
    return Marks(
        channels,
        profile,
        own=_by_tags(image, channels),
        stale_record=recorded if may_hold else None,
        own_warnings=tuple(
            f"its {name} tag is not applied; --from names a curve" for name in unapplied
        ),
    )


def _by_tags(image: TiffPage, channels: int) -> DeclaredColors | None:
    """TIFF 6.0, section 20."""
    white, points = ratios(image, "WhitePoint", 2), ratios(image, "PrimaryChromaticities", 6)
    matrix, tags = SRGB.matrix, []
    if channels == 3 and points and any(points):
        primaries = list(zip(points[::2], points[1::2], strict=True))
        found = primaries_matrix(primaries, (white[0], white[1]) if white else "d65")
        if found is None:
            text = "its PrimaryChromaticities or WhitePoint are impossible, and are ignored"
            return doubting(DeclaredColors(), text)
        # ImageMagick gives every sRGB picture these tags.
        if not is_same_matrix(found, SRGB.matrix):
            matrix, tags = found, ["PrimaryChromaticities"]
    elif channels == 3 and white and all(white) and not is_same_white(white, WHITES["d65"]):
        text = "its WhitePoint tag is not applied, as it gives no primaries; --from names them"
        return doubting(DeclaredColors(), text)

    curves: list[Curve] = [_DEFAULT_CURVE if tags else SRGB_CURVE] * 3
    if "TransferFunction" in image.tags:
        tables = np.atleast_2d(image.tags.valueof("TransferFunction", ())) / 65535
        if len(tables) not in (1, 3) or tables.shape[1] < 2 or not tables.any(axis=1).all():
            return doubting(DeclaredColors(), "its TransferFunction is impossible, and is ignored")
        curves = [_curve(table) for table in tables] * (3 // len(tables))
        tags.append("TransferFunction")
    if not tags:
        return None
    reason = f"{' and '.join(tags)} {'tags' if len(tags) > 1 else 'tag'}"
    return stated(spelt_out_encoding("TIFF colorimetry", curves, matrix), reason)


def is_same_white(first: tuple[float, ...], second: tuple[float, ...]) -> bool:
    return bool(np.abs(np.subtract(first, second)).max() < _SAME_WHITE)


def _curve(table: Floats) -> Curve:
    """The formula that the table was made from, if it is a usual one: near black it is finer."""
    stored = np.linspace(0, 1, len(table))
    known = [_DEFAULT_CURVE, *(encoding.curves[0] for encoding in ENCODINGS.values())]
    formulas = [curve for curve in known if isinstance(curve, PowerCurve)]
    nearest = min(formulas, key=lambda curve: np.abs(curve.decode(stored) - table).max())
    is_near = np.abs(nearest.decode(stored) - table).max() < _SAME_LIGHT
    return nearest if is_near else SampledCurve(table)


def shares_first_profile(first: TiffPage) -> bool:
    """Writers of stacks store a profile once. In TIFF itself, each page stands alone."""
    return first.is_ome or first.is_imagej or first.is_shaped or "tifffile" in first.software
