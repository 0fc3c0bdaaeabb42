"""Pixels against a gamut: how far outside they lie, and where each mapping takes them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.representation import Representation, bridge
from mact_cli.color.route import transform
from mact_cli.color.spaces.oklab import OKLAB_TO_ROOTS, ROOTS_TO_OKLAB
from mact_cli.gamut import nearest
from mact_cli.gamut.boundary import ELEVATIONS, HUES, Boundary
from mact_cli.gamut.nearest import IN_OKLAB, NearestTable
from mact_cli.kernels.binding import PixelFormat, Program, Stage, build_program, kernel_name

MAPPINGS = ("nearest", "mid-grey")
DEFAULT_TOLERANCE = 0.5
# A turn of Oklab hue is visible from so many degrees, in colours of at least this chroma.
VISIBLE_TURN, VISIBLE_CHROMA = 6.0, 0.05
# As in the kernel: the square of anything larger is beyond float32, and so is the cube of the next.
_LARGEST, _LARGEST_FOR_OKLAB = 1e18, 1e4
# From far outside, the place where a line meets the surface is badly estimated, and a miss would
# cost hue. So the farther a colour lies, the more it trusts the table of nearest colours.
_FAR_BIAS = 12.0
# Pixels at a time, so that NumPy's temporaries stay in the cache.
_CHUNK = 32768


class _Pass:
    """Stages of the kernel, or a NumPy function that does the same, over Lab colours."""

    def __init__(self, stages: list[Stage], in_numpy: Callable[[Array], Array]) -> None:
        self._programs = {}
        for channels in (3, 4):
            form = PixelFormat(channels=channels)
            if (kernel := kernel_name()) == "numpy":
                program = Program(partial(self._in_chunks, in_numpy), "numpy")
            else:
                program = build_program(kernel, form, form, stages)
            self._programs[channels] = program

    def __call__(self, lab: Array) -> Array:
        lab = np.ascontiguousarray(lab, np.float32)
        result = np.empty_like(lab)
        self._programs[lab.shape[1]](lab, result)
        return result

    @staticmethod
    def _in_chunks(function: Callable[[Array], Array], lab: Array, out: Array) -> tuple[int, float]:
        out[:, 3:] = lab[:, 3:]
        with np.errstate(all="ignore"):
            for first in range(0, len(lab), _CHUNK):
                colors, part = lab[first : first + _CHUNK, :3], out[first : first + _CHUNK, :3]
                part[...] = function(colors)
                part[~(_size(colors) < _LARGEST)] = np.nan
        return 0, 0.0


class Mapper:
    """Takes Lab colours (n, 3), or (n, 4) with alpha, under the gamut's white. Thread-safe."""

    def __init__(self, boundary: Boundary, tolerance: float = DEFAULT_TOLERANCE) -> None:
        assert boundary.table.shape == (HUES + 2, ELEVATIONS + 2), "the kernel trusts this"
        self._boundary, self._tolerance = boundary, tolerance
        self._grey = np.array([boundary.centre, 0, 0], np.float32)
        self._constants: dict[str, Any] = {
            "centre": boundary.centre,
            "hues": HUES,
            "elevations": ELEVATIONS,
            "tolerance": tolerance,
        }
        distance = Stage("gamut_distance", table=boundary.table, **self._constants)
        self._pull_stage = Stage("gamut_pull", table=boundary.table, **self._constants)
        self._distance = _Pass([distance], self._distance_in_numpy)
        self._pull = _Pass([self._pull_stage], self._pull_in_numpy)

    def distances(self, lab: Array) -> Array:
        """ΔE76 along the mapping line to the surface: 0 inside and up to the tolerance.

        It is NaN for a colour that is not finite.
        """
        return self._distance(lab)[:, 0].copy()

    def pulled_in(self, lab: Array) -> Array:
        """The point of each mapping line that is nearest to its colour and not outside."""
        return self._pull(lab)

    def deeper(self, lab: Array, depth: float) -> Array:
        """Colours on the surface, moved on along their mapping lines by ΔE `depth`."""
        offsets = lab[:, :3] - self._grey
        radii = np.linalg.norm(offsets, axis=1, keepdims=True)
        return np.hstack([lab[:, :3] - offsets * (depth / np.maximum(radii, depth)), lab[:, 3:]])

    def to_nearest(self, table: NearestTable) -> Callable[[Array], Array]:
        """A function like `pulled_in`, which takes colours to the nearest of about their hue."""
        cells = (nearest.HUES, nearest.LIGHTNESSES, nearest.CHROMAS)
        assert table.nodes.shape == (*(each + 1 for each in cells), 4), "the kernel trusts this"
        approach = Stage(
            "gamut_approach",
            table=np.concatenate([self._boundary.table, table.nodes], axis=None),
            boundary=self._constants,
            oklab=_oklab_constants(table.colors),
            nodes=self._boundary.table.size,
            hues=nearest.HUES,
            lightnesses=nearest.LIGHTNESSES,
            chromas=nearest.CHROMAS,
            top_lightness=nearest.TOP_LIGHTNESS,
            top_chroma=table.top_chroma,
            far_bias=_FAR_BIAS,
        )
        return _Pass([approach, self._pull_stage], partial(self._nearest_in_numpy, table))

    def hue_test(self, colors: Representation) -> Callable[[Array], bool]:
        """A function that tells whether `pulled_in` visibly turns the hue of any of its colours."""
        stage = Stage(
            "gamut_hue_turn",
            table=self._boundary.table,
            boundary=self._constants,
            oklab=_oklab_constants(colors),
            least_chroma=VISIBLE_CHROMA,
        )
        cosines = _Pass([stage], partial(self._hue_turn_in_numpy, colors))
        return lambda lab: bool((cosines(lab)[:, 0] < np.cos(np.radians(VISIBLE_TURN))).any())

    def _shares(self, lab: Array) -> Array:
        """Of each mapping line, from mid-grey, the part that is inside."""
        return np.asarray(1 / np.maximum(self._boundary.overshoot(lab), 1))[:, None]

    def _distance_in_numpy(self, lab: Array) -> Array:
        height, a, b = lab[:, 0] - self._grey[0], lab[:, 1], lab[:, 2]
        distance = np.sqrt(height * height + a * a + b * b)[:, None] * (1 - self._shares(lab))
        return np.asarray(distance * (distance > self._tolerance))

    def _pull_in_numpy(self, lab: Array) -> Array:
        return np.asarray((lab - self._grey) * self._shares(lab) + self._grey)

    def _nearest_in_numpy(self, table: NearestTable, lab: Array) -> Array:
        starts = _bounded(lab)
        ends = table.look_up(starts).astype(np.float32)
        # The table's cells round the surface off, so its colour may lie inside. Stopping at the
        # surface on the way there spares a ramp a step where it leaves the gamut.
        excess = (self._boundary.overshoot(lab) - 1).clip(0, 1e6)
        excess *= 1 + _FAR_BIAS * excess
        share = excess / (excess + np.maximum(1 - self._boundary.overshoot(ends), 1e-9))
        return self._pull_in_numpy(starts + (ends - starts) * share[:, None])

    def _hue_turn_in_numpy(self, colors: Representation, lab: Array) -> Array:
        first, second = (
            transform(each, colors, IN_OKLAB)[:, 1:] @ [1, 1j]
            for each in (_bounded(lab), self._pull_in_numpy(lab))
        )
        is_dull = np.minimum(abs(first), abs(second)) < VISIBLE_CHROMA
        return np.where(is_dull, 1, np.cos(np.angle(first / second)))[:, None]


def _size(lab: Array) -> Array:
    return np.asarray(np.abs(lab[:, 0]) + np.abs(lab[:, 1]) + np.abs(lab[:, 2]))


def _bounded(lab: Array) -> Array:
    return np.asarray(lab / np.maximum(_size(lab) / _LARGEST_FOR_OKLAB, 1)[:, None])


def _oklab_constants(colors: Representation) -> dict[str, Any]:
    to_cones = bridge(colors, IN_OKLAB)
    assert to_cones is not None
    return {
        "to_cones": to_cones.ravel(),
        "to_oklab": ROOTS_TO_OKLAB.ravel(),
        "to_roots": OKLAB_TO_ROOTS.ravel(),
        "from_cones": np.linalg.inv(to_cones).ravel(),
    }
