"""The code points of ITU-T H.273, by which PNG, HEIF, JPEG XL and ICC name an encoding."""

from functools import cache
from typing import NamedTuple

import numpy as np

from mact_cli.color import curves
from mact_cli.color.curves import Curve, PowerCurve, SampledCurve
from mact_cli.color.encodings import (
    BT2020_PRIMARIES,
    ENCODINGS,
    P3_PRIMARIES,
    SRGB_PRIMARIES,
    Encoding,
)
from mact_cli.color.hdr import REFERENCE_WHITE, HlgCurve, PqCurve
from mact_cli.color.whites import Chromaticity, White

UNSPECIFIED = 2

_ILLUMINANT_C = (0.310, 0.316)
_SMPTE_170 = ((0.630, 0.340), (0.310, 0.595), (0.155, 0.070))
PRIMARIES: dict[int, tuple[tuple[Chromaticity, ...], White]] = {
    1: (SRGB_PRIMARIES, "d65"),
    4: (((0.67, 0.33), (0.21, 0.71), (0.14, 0.08)), _ILLUMINANT_C),  # NTSC of 1953
    5: (((0.64, 0.33), (0.29, 0.60), (0.15, 0.06)), "d65"),  # PAL
    6: (_SMPTE_170, "d65"),
    7: (_SMPTE_170, "d65"),
    8: (((0.681, 0.319), (0.243, 0.692), (0.145, 0.049)), _ILLUMINANT_C),  # film
    9: (BT2020_PRIMARIES, "d65"),
    10: (((1.0, 0.0), (0.0, 1.0), (0.0, 0.0)), (1 / 3, 1 / 3)),  # XYZ
    11: (P3_PRIMARIES, (0.314, 0.351)),  # DCI-P3
    12: (P3_PRIMARIES, "d65"),
    22: (((0.630, 0.340), (0.295, 0.605), (0.155, 0.077)), "d65"),  # EBU 3213
}
_FORMULAS: dict[int, Curve] = {
    1: curves.BT709_CURVE,
    4: PowerCurve(2.2),
    5: PowerCurve(2.8),
    6: curves.BT709_CURVE,
    7: PowerCurve(1 / 0.45, offset=0.1115, slope=4.0, knee=0.0912),  # SMPTE 240M
    8: curves.LINEAR_CURVE,
    # xvYCC and BT.1361, which extend BT.709 beyond 0-1.
    11: curves.BT709_CURVE,
    12: curves.BT709_CURVE,
    13: curves.SRGB_CURVE,
    14: curves.BT2020_CURVE,
    15: curves.BT2020_CURVE,
    16: PqCurve(),
    18: HlgCurve(),
}
# The logarithmic curves, by the powers of ten that they span.
_DECADES = {9: 2.0, 10: 2.5}
_DIGITAL_CINEMA = 17
_SAMPLES = 1 << 16


class CodePoints(NamedTuple):
    """In the order of PNG's cICP chunk and ICC's cicp tag, so `bytes(points)` is their content."""

    primaries: int
    transfer: int
    # From YCbCr to RGB. 0 is for samples that are RGB already.
    matrix: int = 0
    is_full_range: bool = True

    def __str__(self) -> str:
        return f"primaries {self.primaries}, transfer {self.transfer}"

    @property
    def is_hdr(self) -> bool:
        return isinstance(_FORMULAS.get(self.transfer), PqCurve | HlgCurve)

    def completed(self) -> "CodePoints":
        """What is unspecified becomes sRGB's, or BT.2100's with an HDR curve."""
        usual_primaries = 9 if self.is_hdr else 1
        return self._replace(
            primaries=usual_primaries if self.primaries == UNSPECIFIED else self.primaries,
            transfer=13 if self.transfer == UNSPECIFIED else self.transfer,
        )


@cache
def transfer_curve(code: int) -> Curve | None:
    """None for a code that is unspecified or reserved."""
    if code not in (*_DECADES, _DIGITAL_CINEMA):
        return _FORMULAS.get(code)
    stored = np.linspace(0, 1, _SAMPLES)
    if code == _DIGITAL_CINEMA:
        # SMPTE ST 428-1: full scale is 52.37 cd/m², and white is 48.
        return SampledCurve(52.37 / 48 * stored**2.6)
    return SampledCurve(np.where(stored > 0, 10 ** (_DECADES[code] * (stored - 1)), 0.0))


def encoding_of(points: CodePoints) -> Encoding | None:
    """A named encoding where there is one. None if a code is unspecified or reserved."""
    curve = transfer_curve(points.transfer)
    if curve is None or points.primaries not in PRIMARIES:
        return None
    name = f"cICP {points.primaries}/{points.transfer}"
    encoding = Encoding.from_primaries(name, curve, *PRIMARIES[points.primaries])
    # The BT.709 and BT.2020 curves are one, printed to different numbers of digits.
    same_curves: set[Curve] = {curves.BT709_CURVE, curves.BT2020_CURVE}
    if curve not in same_curves:
        same_curves = {curve}
    for named in ENCODINGS.values():
        if named.rows == encoding.rows and named.curves[0] in same_curves:
            return named
    return encoding


def code_points_of(encoding: Encoding) -> CodePoints | None:
    """The codes that say just this encoding, if there are any."""
    curve, *others = encoding.with_reference_white(REFERENCE_WHITE).curves
    transfer = next((code for code, known in _FORMULAS.items() if known == curve), None)
    if transfer is None or others != [curve, curve]:
        return None
    for code, (primaries, white) in PRIMARIES.items():
        if Encoding.from_primaries("", curve, primaries, white).rows == encoding.rows:
            return CodePoints(code, transfer)
    return None
