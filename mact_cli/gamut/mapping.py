"""Pixels against a gamut: how far outside they lie, and where their mapping lines end."""

from functools import partial

import numpy as np

from mact_cli.arrays import Array
from mact_cli.gamut.boundary import ELEVATIONS, HUES, Boundary
from mact_cli.kernels.binding import PixelFormat, Program, Stage, build_program, kernel_name

DEFAULT_TOLERANCE = 0.5
# As in the kernel: the square of anything larger is beyond float32.
_LARGEST = 1e18
# Pixels at a time, so that NumPy's temporaries stay in the cache.
_CHUNK = 32768


class Mapper:
    """Takes Lab colours (n, 3), or (n, 4) with alpha, under the gamut's white. Thread-safe."""

    def __init__(self, boundary: Boundary, tolerance: float = DEFAULT_TOLERANCE) -> None:
        assert boundary.table.shape == (HUES + 2, ELEVATIONS + 2), "the kernel trusts this"
        self._boundary, self._tolerance = boundary, tolerance
        self._programs = {
            (name, channels): self._program(name, channels)
            for name in ("gamut_distance", "gamut_pull")
            for channels in (3, 4)
        }

    def distances(self, lab: Array) -> Array:
        """ΔE76 along the mapping line to the surface: 0 inside and up to the tolerance.

        It is NaN for a colour that is not finite.
        """
        return self._run("gamut_distance", lab)[:, 0].copy()

    def pulled_in(self, lab: Array) -> Array:
        """The point of each mapping line that is nearest to its colour and not outside."""
        return self._run("gamut_pull", lab)

    def deeper(self, lab: Array, depth: float) -> Array:
        """Colours on the surface, moved on along their mapping lines by ΔE `depth`."""
        offsets = lab[:, :3] - np.array([self._boundary.centre, 0, 0], np.float32)
        radii = np.linalg.norm(offsets, axis=1, keepdims=True)
        return np.hstack([lab[:, :3] - offsets * (depth / np.maximum(radii, depth)), lab[:, 3:]])

    def _run(self, name: str, lab: Array) -> Array:
        lab = np.ascontiguousarray(lab, np.float32)
        result = np.empty_like(lab)
        self._programs[name, lab.shape[1]](lab, result)
        return result

    def _program(self, name: str, channels: int) -> Program:
        if (kernel := kernel_name()) == "numpy":
            return Program(partial(self._in_numpy, name == "gamut_pull"), "numpy")
        stage = Stage(
            name,
            table=self._boundary.table,
            centre=self._boundary.centre,
            hues=HUES,
            elevations=ELEVATIONS,
            tolerance=self._tolerance,
        )
        pixel_format = PixelFormat(channels=channels)
        return build_program(kernel, pixel_format, pixel_format, [stage])

    def _in_numpy(self, pulls: bool, lab: Array, result: Array) -> tuple[int, float]:
        centre = np.float32(self._boundary.centre)
        result[:, 3:] = lab[:, 3:]
        with np.errstate(all="ignore"):
            for first in range(0, len(lab), _CHUNK):
                colors, out = lab[first : first + _CHUNK], result[first : first + _CHUNK]
                height, a, b = colors[:, 0] - centre, colors[:, 1], colors[:, 2]
                share = 1 / np.maximum(self._boundary.overshoot(colors), 1)
                share[np.abs(height) + np.abs(a) + np.abs(b) >= _LARGEST] = np.nan
                if pulls:
                    out[:, 0], out[:, 1], out[:, 2] = height * share + centre, a * share, b * share
                else:
                    distance = np.sqrt(height * height + a * a + b * b) * (1 - share)
                    out[:, 0] = distance * (distance > self._tolerance)
        return 0, 0.0
