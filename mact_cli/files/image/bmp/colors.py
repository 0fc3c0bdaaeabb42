"""What the colour space fields of a BMP declare."""

import struct

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.curves import SRGB_CURVE, Curve, PowerCurve
from mact_cli.color.encodings import SRGB
from mact_cli.engine.resolve.declared import DeclaredColors
from mact_cli.files.image.bmp.header import FILE_HEADER_BYTES, BmpHeader
from mact_cli.files.image.colorimetry import (
    is_possible_gamma,
    is_possible_matrix,
    primaries_matrix,
    spelt_out_encoding,
)
from mact_cli.files.image.colors import device_colors, doubting, stated
from mact_cli.files.image.file import ImageFile

_CALIBRATED = bytes(4)
# As the file holds them: backwards.
_EMBEDDED, _LINKED, _SRGB, _WINDOWS = b"DEBM", b"KNIL", b"BGRs", b" niW"
_LONGEST_PATH = 260
_ASSUMED = "so srgb is assumed; --from names another encoding or a profile"


def bmp_colors(file: ImageFile, header: BmpHeader) -> DeclaredColors:
    fields = header.color_fields
    kind = fields[:4]
    if not fields:
        return DeclaredColors()
    if kind == _CALIBRATED:
        return _calibrated(fields)
    if kind in (_SRGB, _WINDOWS):
        return stated(SRGB, "its header says sRGB")
    offset, size = struct.unpack_from("<2I", fields, 56)
    start = FILE_HEADER_BYTES + offset
    content = file.read(start, size) if start + size <= file.size else b""
    if kind == _EMBEDDED:
        return device_colors(3, content)
    if kind == _LINKED:
        # A picture does not get to choose which other files are opened.
        path = content[:_LONGEST_PATH].partition(b"\0")[0].decode("cp1252", "replace")
        return doubting(DeclaredColors(), f"it only links to its profile, {path!r}, {_ASSUMED}")
    # Early headers of Windows had 1 for "the device's own RGB".
    if int.from_bytes(kind, "little") == 1:
        return DeclaredColors()
    return doubting(DeclaredColors(), f"its colour space {kind[::-1]!r} is unknown, {_ASSUMED}")


def _calibrated(fields: bytes) -> DeclaredColors:
    primaries = np.frombuffer(fields, "<i4", 9, 4).reshape(3, 3) / 2**30
    gammas = np.frombuffer(fields, "<u4", 3, 40) / 2**16
    # Many writers just leave the fields empty.
    if not primaries.any() and not gammas.any():
        return DeclaredColors()
    matrix = _matrix(primaries)
    if matrix is None or not all(gamma == 0 or is_possible_gamma(gamma) for gamma in gammas):
        return doubting(DeclaredColors(), f"its calibrated colours are impossible, {_ASSUMED}")
    # Some writers give the exponent that encodes.
    exponents = [max(gamma, 1 / gamma) if gamma else 0 for gamma in gammas.tolist()]
    curves: list[Curve] = [PowerCurve(each) if each else SRGB_CURVE for each in exponents]
    encoding = spelt_out_encoding("calibrated RGB", curves, matrix)
    return stated(encoding, "the calibrated primaries and gamma in its header")


def _matrix(primaries: Floats) -> Floats | None:
    """`primaries` should be the XYZ of each. Most writers give x, y and z, which name no white."""
    if not primaries.any():
        return SRGB.matrix
    if np.allclose(primaries.sum(axis=1), 1, atol=0.01):
        return primaries_matrix([(x, y) for x, y, _ in primaries.tolist()], "d65")
    return primaries.T / primaries[:, 1].sum() if is_possible_matrix(primaries.T) else None
