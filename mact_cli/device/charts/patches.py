"""Reads a chart's patches, and tells by their looks alone which of them cannot be trusted."""

from dataclasses import dataclass

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.device.charts.place import ChartPlace

# The share of a cell's width and height that is read. The rest may be the frame, or blurred by it.
READ_SHARE = 0.5
CUT_OFF, COVERED, UNEVEN, GLARING, CLIPPED = "cut off", "covered", "uneven", "glaring", "clipped"

# A patch is read as so many parts a side, each the mean of some pixels, so that noise evens out.
_PARTS = 5
# The next three are shares of the chart's white, in values with a usual gamma. A part that is this
# far from the rest of its patch is something else.
_OTHER_COLOR = 0.07
# A side of a patch along which the colour changes less than this has no edge.
_NO_EDGE = 0.05
# The frame around a glaring patch is this much lighter than elsewhere.
_GLARE = 0.15
# With patches fewer pixels apart, blur alone lightens the frame.
_SHARP_PITCH = 16
# A patch with more odd parts is uneven.
_MOST_ODD = 0.25
_MOST_CLIPPED = 0.4
_NEARLY_FULL = 253.5 / 255


@dataclass(frozen=True, eq=False)
class Photograph:
    """Stored RGB (height, width, 3), in which `full_scale` stands for 1."""

    pixels: Array
    full_scale: float

    def at(self, points: Floats) -> Floats:
        """The nearest pixel to each point (..., 2), in 0-1. It is NaN outside the picture."""
        height, width, _ = self.pixels.shape
        xs, ys = np.rint(points[..., 0]), np.rint(points[..., 1])
        is_inside = (xs >= 0) & (xs < width) & (ys >= 0) & (ys < height)
        rows, columns = (np.where(is_inside, each, 0).astype(np.intp) for each in (ys, xs))
        values = self.pixels[rows, columns].astype(np.float64) / self.full_scale
        values[~(is_inside & np.isfinite(values).all(axis=-1))] = np.nan
        return np.asarray(values)


@dataclass(frozen=True, eq=False)
class PatchReadings:
    """`values` are NaN for a patch that is cut off. `faults` has a word or "" for each patch."""

    values: Floats
    faults: tuple[str, ...]

    @property
    def is_sound(self) -> Array:
        return np.array([not fault for fault in self.faults])


def is_clipped(values: Array, full_scale: float = 1) -> Array:
    """Floats that pass full scale were not clipped there."""
    return np.asarray((values >= _NEARLY_FULL * full_scale) & (values <= full_scale))


def square_of_points(side: int, share: float = READ_SHARE) -> Floats:
    """Offsets (side, side, 2) from a cell's centre."""
    steps = ((np.arange(side) + 0.5) / side - 0.5) * share
    return np.stack(np.meshgrid(steps, steps), axis=-1)


def read_patches(photograph: Photograph, place: ChartPlace) -> PatchReadings:
    count = len(place.cells)
    each = int(np.clip(place.pitch * READ_SHARE / _PARTS + 1, 2, 10 if count < 200 else 4))
    samples = photograph.at(place.around(square_of_points(_PARTS * each)))
    samples = samples.reshape(count, _PARTS, each, _PARTS, each, 3).swapaxes(2, 3)
    samples = samples.reshape(count, _PARTS**2, each**2, 3)
    parts = samples.mean(axis=2)
    is_seen = np.isfinite(parts[..., 0])
    is_cut = is_seen.mean(axis=1) < 0.5
    if is_cut.all():
        return PatchReadings(np.full((count, 3), np.nan), (CUT_OFF,) * count)

    parts[is_cut] = 0
    typical = np.nanmedian(parts, axis=1)
    tones = _Tones(typical[~is_cut])
    strays = np.abs(tones(parts) - tones(typical)[:, None]).max(axis=-1)
    # Noise is told from a blemish by the evenest patches, since the rest may all be misplaced.
    noise = np.quantile(np.nanmedian(strays[~is_cut], axis=1), 0.25)
    is_kept = strays <= max(_OTHER_COLOR, min(5 * noise, 2 * _OTHER_COLOR))
    kept = is_kept.sum(axis=1)
    totals = np.where(is_kept[..., None], parts, 0).sum(axis=1)
    values = np.where(kept[:, None] > 0, totals / np.maximum(kept, 1)[:, None], typical)
    values[is_cut] = np.nan

    is_covered, is_glaring = _by_surroundings(photograph, place, tones, tones(values))
    is_at_limit = (samples <= 0) | is_clipped(samples)
    found = {
        CUT_OFF: is_cut,
        UNEVEN: kept < (1 - _MOST_ODD) * is_seen.sum(axis=1),
        COVERED: is_covered,
        GLARING: is_glaring,
        CLIPPED: is_at_limit.mean(axis=(1, 2)).max(axis=1) > _MOST_CLIPPED,
    }
    return PatchReadings(values, tuple(np.select(list(found.values()), list(found), "").tolist()))


class _Tones:
    """Puts values on a scale where the chart's white is near 1 and its middle near a half."""

    def __init__(self, values: Floats) -> None:
        self._white = max(float(np.quantile(values.max(axis=1), 0.95)), 1e-12)
        middle = np.clip(np.median(values.mean(axis=1)) / self._white, 0.1, 0.5)
        self._exponent = np.log(0.5) / np.log(middle)

    def __call__(self, values: Floats) -> Floats:
        # The toe keeps a root from magnifying the noise near black.
        return np.asarray((np.maximum(values / self._white, 0) + 0.02) ** self._exponent)


def _by_surroundings(
    photograph: Photograph, place: ChartPlace, tones: _Tones, colors: Floats
) -> tuple[Array, Array]:
    """Which patches are covered, and which glare. Both show on the frame between the patches."""
    outward = np.linspace(0.25, 0.85, 25)
    right = np.stack(np.meshgrid(outward, np.linspace(-0.2, 0.2, 12)), axis=-1)
    sides = np.stack([right, -right, right[..., ::-1], -right[..., ::-1]])
    # For each patch and side, the colours on the way into its neighbour.
    ways = tones(photograph.at(place.around(sides)).mean(axis=2))
    is_seen = np.isfinite(ways).all(axis=(2, 3)) & np.isfinite(colors[:, :1])
    neighbours = place.cells[:, None] + [[1, 0], [-1, 0], [0, 1], [0, -1]]
    is_inner = is_seen & (neighbours[:, :, None] == place.cells).all(axis=-1).any(axis=-1)
    levels = ways.mean(axis=-1)
    gaps = levels[..., np.abs(outward - 0.5) < 0.13].min(axis=-1)
    is_framed = is_inner & (gaps < levels[..., [0, -1]].min(axis=-1) - _NO_EDGE)
    if is_framed.sum() <= is_inner.sum() / 3:
        # The chart has no dark frame, or is too small to show it.
        return np.zeros(len(colors), bool), np.zeros(len(colors), bool)

    frame = np.quantile(gaps[is_framed], 0.25)
    is_same = np.abs(ways - colors[:, None, None]).max(axis=-1) < _NO_EDGE
    runs_into_neighbour = is_inner & is_same.all(axis=-1)
    runs_over_frame = is_seen & is_same[..., outward < 0.6].all(axis=-1)
    # A patch of the frame's own colour shows no edge.
    tint = np.nanmedian(
        np.where(is_framed[..., None], ways[:, :, np.abs(outward - 0.5).argmin()], np.nan),
        axis=(0, 1),
    )
    from_frame = np.minimum(np.abs(colors - frame).max(axis=1), np.abs(colors - tint).max(axis=1))
    is_like_frame = from_frame < 3 * _NO_EDGE
    is_covered = runs_into_neighbour.any(axis=1) | (
        (runs_over_frame.sum(axis=1) >= 2) & ~is_like_frame
    )
    is_light = np.where(is_seen, gaps, np.inf).min(axis=1) > frame + _GLARE
    return is_covered, is_light & is_seen.any(axis=1) & (place.pitch >= _SHARP_PITCH)
