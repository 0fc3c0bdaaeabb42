"""The colours on the faces of a device's cube: from an encoding, a profile or measurements."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color.encodings import Encoding, TableProfile
from mact_cli.color.spaces.lab import from_lab, to_lab
from mact_cli.color.whites import WHITES, Chromaticity, adaptation, white_xyz
from mact_cli.device.measurements import Measurements
from mact_cli.errors import MactError
from mact_cli.gamut import cube
from mact_cli.gamut.mesh import Mesh

DEFAULT_SAMPLES = 10
MAX_SAMPLES = 65
# Levels a channel. An encoding's faces are flat in XYZ, so it needs fewer.
_ENCODING_LEVELS = 17
_MODEL_LEVELS = 33
# 65 cells share few nodes with the usual grids of training colours.
_TEST_LEVELS = 66
# How far, as a share of full scale, scattered patches may stop short of a corner of the cube.
_CORNER_GAP = 0.1
# A patch this near is the corner itself.
_AT_CORNER = 1e-3
# A grid of fewer levels is coarse.
_FINE_LEVELS = 5
# Along a dark face of a CMYK device, black is full at this share of the way to the darkest corner.
_FULL_BLACK = 0.75


@dataclass(frozen=True, eq=False)
class FaceColors:
    """Lab colours by face: `training` is (6, n, n, 3), and `held_out` is (6, count, 3)."""

    training: Floats
    held_out: Floats
    # Where the held-out colours come from: "measured", "computed" or "interpolated".
    held_out_from: str


@dataclass(frozen=True, eq=False)
class Device:
    """`lab_of` gives the colours of any device values. If it is None, the mesh is all there is."""

    name: str
    kind: str
    mesh: Mesh
    lab_of: Callable[[Floats], Floats] | None = None
    notes: tuple[str, ...] = ()
    # What is wrong with its measurements.
    faults: tuple[str, ...] = ()

    @property
    def most_samples(self) -> int:
        return MAX_SAMPLES if self.lab_of else self.mesh.lab.shape[1]

    def samples(self, count: int | None = None) -> FaceColors:
        """Train on count × count colours a face. By default: all that were measured, else 10."""
        if count and count > self.most_samples:
            raise MactError(
                f"it has {self.most_samples} levels a channel, not {count}; lower --samples"
            )
        if self.lab_of:
            levels = np.linspace(0, 1, count or DEFAULT_SAMPLES)
            tests = np.linspace(0, 1, _TEST_LEVELS)
            is_trained = np.isin(tests.round(9), levels.round(9))
            held_out = _between(self.lab_of(cube.surface(tests)), is_trained)
            return FaceColors(self.lab_of(cube.surface(levels)), held_out, "computed")
        lab, size = self.mesh.lab, self.most_samples
        if count in (None, size):
            halves = self.mesh.divided(2)
            return FaceColors(
                lab, _between(halves, np.arange(2 * size - 1) % 2 == 0), "interpolated"
            )
        chosen = np.isin(np.arange(size), np.linspace(0, size - 1, count or size).round())
        return FaceColors(lab[:, chosen][:, :, chosen], _between(lab, chosen), "measured")


def device_from(source: Encoding | TableProfile | Measurements) -> Device:
    if isinstance(source, Encoding):
        return _from_encoding(source)
    if isinstance(source, Measurements):
        device = _from_measurements(source)
        return replace(device, mesh=replace(device.mesh, diffuser=source.diffuser))
    return _from_profile(source)


def _from_encoding(encoding: Encoding) -> Device:
    def xyz_of(device: Floats) -> Floats:
        return encoding.decode(device) @ encoding.matrix.T

    # Even steps of lightness, whatever the curve.
    ramp = np.linspace(0, 1, 1025)
    lightness = np.maximum.accumulate(to_lab(xyz_of(ramp[:, None] * np.ones(3)))[:, 0])
    steps: Floats = np.linspace(lightness[0], lightness[-1], _ENCODING_LEVELS)
    levels = np.interp(steps, lightness, ramp)
    levels[[0, -1]] = 0, 1
    return _modelled(encoding.name, "rgb", xyz_of, levels)


def _from_profile(profile: TableProfile) -> Device:
    is_cmyk = profile.channels == 4

    def xyz_of(device: Floats) -> Floats:
        values = (_with_black(device) if is_cmyk else device).reshape(-1, profile.channels)
        return profile.to_xyz(values.astype(np.float32)).astype(np.float64).reshape(device.shape)

    notes: tuple[str, ...] = ()
    if is_cmyk:
        notes = ("the three dark faces include black ink, with no ink limit",)
    levels = np.linspace(0, 1, _MODEL_LEVELS)
    return _modelled(profile.name, "cmy" if is_cmyk else "rgb", xyz_of, levels, notes)


def _with_black(cmy: Floats) -> Floats:
    """CMYK on the gamut's surface: black darkens each pure hue, then the missing inks join it."""
    grey = cmy.min(axis=-1, keepdims=True)
    pure = (cmy - grey) / np.maximum(1 - grey, 1e-12)
    filling = np.maximum(grey - _FULL_BLACK, 0) / (1 - _FULL_BLACK)
    return np.concatenate([pure + filling * (1 - pure), np.minimum(grey / _FULL_BLACK, 1)], axis=-1)


def _from_measurements(patches: Measurements) -> Device:
    if patches.is_camera:
        raise MactError(
            "a camera has no gamut, as a chart shows only some of the colours that it sees; "
            "make it a table with mact lut build"
        )
    notes: tuple[str, ...] = ()
    if patches.kind == "cmy":
        notes = (
            "this is the gamut of C, M and Y without black ink; "
            "for the darker colours that black adds, fit the printer's ICC profile",
        )
    if (grid := _face_grid(patches.device)) is not None:
        mesh = Mesh(to_lab(patches.xyz[grid] / patches.white), chromaticity(patches.white))
        used, levels = len(np.unique(grid)), grid.shape[1]
        text = (
            f"only {used:,} of its {len(patches.device):,} patches are used: those of a grid of "
            f"{levels} levels on the six faces"
        )
        faults: tuple[str, ...] = ()
        if levels < _FINE_LEVELS and 2 * used < len(patches.device):
            faults = (f"{text}; for a true surface, measure more levels there",)
        elif used < len(patches.device):
            notes += (text,)
        return Device(patches.name, patches.kind, mesh, None, notes, faults)

    missing = _missing_corners(patches)
    from mact_cli.device.model import fit_device, patch_faults

    model = fit_device(patches, relative=True)
    back = adaptation(white_xyz(model.white), patches.white)

    def xyz_of(device: Floats) -> Floats:
        return (from_lab(model(device)) * white_xyz(model.white)) @ back.T

    notes += (
        f"its {len(patches.device)} patches form no grid on the faces, "
        f"so the samples come from a smooth model, which predicts a patch within ΔE "
        f"{model.errors.mean():.1f} on average",
    )
    device = _modelled(patches.name, patches.kind, xyz_of, np.linspace(0, 1, _MODEL_LEVELS), notes)
    return replace(device, faults=(*missing, *patch_faults(model)))


def _missing_corners(patches: Measurements) -> list[str]:
    """A warning of those that the model must supply. One that is far from any patch is an error."""
    missing = []
    for corner in np.ndindex(2, 2, 2):
        gap = np.abs(patches.device - corner).max(axis=1).min()
        values = ", ".join(f"{100 * value}%" for value in corner)
        if gap > _CORNER_GAP:
            raise MactError(
                f"no patch lies near {patches.kind.upper()} {values}, so the gamut would be a "
                "guess there; measure all eight corners"
            )
        if gap > _AT_CORNER:
            missing.append(f"({values})")
    if not missing:
        return []
    subject = "corner {} was" if len(missing) == 1 else "corners {} were"
    return [
        f"the {patches.kind.upper()} {subject.format(', '.join(missing))} not measured, so the "
        "gamut is extrapolated there"
    ]


def _face_grid(device: Floats) -> Array | None:
    """The patch at each node of the finest grid that is whole on all six faces, if it has one."""
    keys = np.rint(device * 10_000).astype(int)
    on_face = np.flatnonzero(np.isin(keys, (0, 10_000)).any(axis=1))
    patch_at = dict(zip(map(tuple, keys[on_face].tolist()), on_face, strict=True))
    values, counts = np.unique(keys[on_face], return_counts=True)
    # A level of a grid appears on all twelve edges.
    levels = values[counts >= 12]
    while 2 <= len(levels) <= 256 and (levels[0], levels[-1]) == (0, 10_000):
        nodes = np.rint(cube.surface(levels / 10_000).reshape(-1, 3) * 10_000)
        grid = np.array([patch_at.get(tuple(node), -1) for node in nodes.tolist()])
        if grid.min() >= 0 and len(levels) <= MAX_SAMPLES:
            # A few nodes would waste a chart that is mostly scattered.
            is_worthwhile = len(levels) >= _FINE_LEVELS or 2 * len(set(grid)) > len(on_face)
            return grid.reshape(6, len(levels), len(levels)) if is_worthwhile else None
        if len(levels) == 2:
            break
        gaps = [(nodes[grid < 0] == level).sum() for level in levels[1:-1]]
        levels = np.delete(levels, 1 + int(np.argmax(gaps)))
    return None


def _modelled(
    name: str,
    kind: str,
    xyz_of: Callable[[Floats], Floats],
    levels: Floats,
    notes: tuple[str, ...] = (),
) -> Device:
    white = xyz_of(np.full((1, 3), float(kind == "rgb")))[0]
    own_white = chromaticity(white)

    def lab_of(device: Floats) -> Floats:
        return to_lab(xyz_of(device) / white)

    return Device(name, kind, Mesh(lab_of(cube.surface(levels)), own_white), lab_of, notes)


def chromaticity(white: Floats) -> Chromaticity:
    if not white.min() > 0:
        raise MactError("its white is no real colour; check the file")
    x, y, _ = (white / white.sum()).tolist()
    named = (known for known in WHITES.values() if np.allclose(known, (x, y), rtol=0, atol=1e-7))
    return next(named, (x, y))


def _between(faces: Floats, is_trained: Array) -> Floats:
    return faces[:, ~(is_trained[:, None] & is_trained)]
