"""Where a chart lies in a picture: a grid of cells, seen in perspective."""

from dataclasses import dataclass

import numpy as np

from mact_cli.arrays import Array, Floats

# How far a card reaches beyond the centres of its outer patches, in cells. It has its lettering
# there.
_MARGIN = 1.0


def projected(matrix: Array, points: Array) -> Floats:
    """Points (..., 2) through a homography. Those beyond its horizon are NaN."""
    moved = points @ matrix[:, :2].T + matrix[:, 2]
    return np.asarray(moved[..., :2] / np.where(moved[..., 2:] > 1e-9, moved[..., 2:], np.nan))


def homography(cells: Array, points: Floats, stiffness: float = 0.0) -> Floats:
    """The best from `cells` to `points`. `stiffness` holds back an uncertain perspective."""
    start, end = cells.mean(axis=0), points.mean(axis=0)
    scale = float(np.abs(points - end).mean()) / float(np.abs(cells - start).mean()) or 1.0
    given, wanted = cells - start, (points - end) / scale
    system = np.zeros((len(cells), 2, 8))
    system[:, 0, :3] = system[:, 1, 3:6] = np.column_stack([given, np.ones(len(cells))])
    system[:, :, 6:] = -wanted[:, :, None] * given[:, None, :]
    rows = np.vstack([system.reshape(-1, 8), stiffness * np.eye(8)[6:]])
    solution = np.linalg.lstsq(rows, np.append(wanted, [0, 0]))[0]
    return np.asarray(
        shifting(end, scale) @ np.append(solution, 1).reshape(3, 3) @ shifting(-start)
    )


def shifting(offset: Array | tuple[float, float], scale: float = 1.0) -> Floats:
    """The homography that scales a point, and then moves it."""
    return np.array([[scale, 0, offset[0]], [0, scale, offset[1]], [0, 0, 1]], np.float64)


def corner_cells(cells: Array, margin: float = 0.0) -> Floats:
    """The four corners of a layout, in turn."""
    (left, top), (right, bottom) = cells.min(axis=0) - margin, cells.max(axis=0) + margin
    return np.array([[left, top], [right, top], [right, bottom], [left, bottom]], np.float64)


@dataclass(frozen=True, eq=False)
class ChartPlace:
    """`matrix` takes a column and a row to x and y, where the first pixel's centre is (0, 0).

    `cells` has the column and the row of each patch of the reference.
    """

    matrix: Floats
    cells: Array

    @property
    def centres(self) -> Floats:
        return projected(self.matrix, self.cells)

    @property
    def outline(self) -> Floats:
        return projected(self.matrix, corner_cells(self.cells, _MARGIN))

    @property
    def pitch(self) -> float:
        """The usual distance between neighbouring patches, in pixels, the shorter way."""
        steps = self.around(np.eye(2)) - self.centres[:, None]
        return float(np.nanmedian(np.linalg.norm(steps, axis=-1).min(axis=1)))

    def around(self, offsets: Floats) -> Floats:
        """The points (patches, ..., 2) that lie so many cells (..., 2) from each patch's centre."""
        centres = self.cells.reshape(-1, *[1] * (offsets.ndim - 1), 2)
        return projected(self.matrix, centres + offsets)

    def moved(self, matrix: Floats) -> "ChartPlace":
        return ChartPlace(matrix @ self.matrix, self.cells)

    def covers(self, top: int, rows: int, width: int) -> Array:
        """True for each pixel (rows, width) of a block that lies on the card."""
        (left, upper), _, (right, lower), _ = corner_cells(self.cells, _MARGIN)
        column, row, depth = np.linalg.inv(self.matrix)
        # Each side of the card is a line, and the card is where all four of these are positive.
        sides = (column - left * depth, right * depth - column)
        sides_across = (row - upper * depth, lower * depth - row)
        ys = np.arange(top, top + rows)
        first, last = np.zeros(rows), np.full(rows, float(width))
        for per_x, per_y, constant in (*sides, *sides_across):
            crossing = -(per_y * ys + constant) / (per_x or 1e-300)
            if per_x >= 0:
                first = np.maximum(first, crossing)
            else:
                last = np.minimum(last, crossing)
        xs = np.arange(width)
        return np.asarray((xs >= first[:, None]) & (xs <= last[:, None]))
