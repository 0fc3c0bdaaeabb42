"""Reference whites, and the matrices that are derived from them."""

from typing import TypeAlias

import numpy as np

from mact_cli.arrays import Floats

Chromaticity: TypeAlias = tuple[float, float]
White: TypeAlias = str | Chromaticity

WHITES: dict[str, Chromaticity] = {"d65": (0.3127, 0.3290), "d50": (0.3457, 0.3585)}
# ICC's D50 as XYZ, which differs in the fourth decimal from the one that its chromaticity gives.
CONNECTION_WHITE = np.array([0.9642, 1.0, 0.8249])

_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)


def chromaticity(white: White) -> Chromaticity:
    return WHITES[white] if isinstance(white, str) else white


def white_xyz(white: White) -> Floats:
    """XYZ of a named white or a chromaticity, with Y = 1."""
    x, y = chromaticity(white)
    return np.array([x / y, 1.0, (1 - x - y) / y])


def adaptation(source_white: Floats, target_white: Floats) -> Floats:
    """The Bradford matrix that carries XYZ from one white (as XYZ) to another."""
    gains = (_BRADFORD @ target_white) / (_BRADFORD @ source_white)
    return np.asarray(np.linalg.solve(_BRADFORD, gains[:, None] * _BRADFORD), np.float64)


def rgb_to_xyz_matrix(primaries: tuple[Chromaticity, ...], white: White) -> Floats:
    """The matrix from linear RGB to XYZ that takes (1, 1, 1) to the white."""
    columns = np.array([[x, y, 1 - x - y] for x, y in primaries]).T
    return np.asarray(columns * np.linalg.solve(columns, white_xyz(white)), np.float64)


def mix(matrix: Floats, values: Floats) -> Floats:
    """Apply a matrix whose rows sum to 1, so that equal channels stay exactly equal."""
    rows = []
    for row, (left, right) in enumerate([(1, 2), (0, 2), (0, 1)]):
        own = values[..., row]
        rows.append(
            own
            + matrix[row, left] * (values[..., left] - own)
            + matrix[row, right] * (values[..., right] - own)
        )
    return np.stack(rows, axis=-1)
