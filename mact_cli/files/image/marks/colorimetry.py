"""Encodings that a file spells out in numbers: chromaticities, a matrix, gammas."""

from collections.abc import Sequence

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.curves import Curve
from mact_cli.color.encodings import ENCODINGS, Encoding
from mact_cli.color.whites import Chromaticity, White, rgb_to_xyz_matrix

# Writers round chromaticities in their own ways, which moves a matrix by less than this.
_SAME_MATRIX = 5e-4
_SAME_CURVE = 2e-4
_WORST_CONDITION = 1e3


def primaries_matrix(primaries: Sequence[Chromaticity], white: White) -> Floats | None:
    """Linear RGB to XYZ, or None if no device could have these."""
    try:
        matrix = rgb_to_xyz_matrix(tuple(primaries), white)
    except (ZeroDivisionError, np.linalg.LinAlgError):
        return None
    return matrix if is_possible_matrix(matrix) else None


def is_possible_matrix(matrix: Floats) -> bool:
    if not np.isfinite(matrix).all() or matrix.sum(axis=1).min() <= 0:
        return False
    return bool(np.linalg.cond(matrix) < _WORST_CONDITION)


def is_same_matrix(first: Floats, second: Floats) -> bool:
    return bool(np.abs(first - second).max() < _SAME_MATRIX)


def spelt_out_encoding(name: str, curves: Curve | Sequence[Curve], matrix: Floats) -> Encoding:
    """A named encoding if one is the same but for rounding, else a new one."""
    red, green, blue = curves if isinstance(curves, Sequence) else [curves] * 3
    ramp = np.linspace(0, 1, 256)
    lights = np.array([curve.decode(ramp) for curve in (red, green, blue)])
    for named in ENCODINGS.values():
        if is_same_matrix(named.matrix, matrix):
            if np.abs(named.curves[0].decode(ramp) - lights).max() < _SAME_CURVE:
                return named
            matrix = named.matrix
    return Encoding.from_matrix(name, (red, green, blue), matrix)


def is_possible_gamma(gamma: float) -> bool:
    return 0.1 <= gamma <= 10


def stands_for_srgb(gamma: float) -> bool:
    """ImageMagick and others mark sRGB pictures with a gamma of 1/2.2."""
    return abs(gamma - 1 / 2.2) < 1e-4
