"""Find the simplest `Encoding` that gives the same colours as a profile, by sampling it."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.curves import Curve, PowerCurve, SampledCurve
from mact_cli.color.encodings import SDR_ENCODINGS, SRGB, Encoding, TableProfile
from mact_cli.color.representation import Representation
from mact_cli.color.route import PROFILE_OUTPUT, transform
from mact_cli.color.spaces.lab import LAB

# The largest ΔE from the profile that an encoding may have at the probes. It leaves room below
# 0.1 for the colours between them.
TOLERANCE = 0.08
CURVE_SAMPLES = 65536

_LAB = Representation(LAB)
_LIGHTNESS_CURVE = PowerCurve(3.0, offset=0.16, slope=24389 / 2700, knee=0.08)
_KNOWN_CURVES = (*(encoding.curves[0] for encoding in SDR_ENCODINGS.values()), _LIGHTNESS_CURVE)


def matching_encoding(profile: TableProfile) -> Encoding | None:
    """A named encoding, else one with formulas for curves, else one with sampled curves."""
    matches = matcher(profile)
    if named := next(filter(matches, SDR_ENCODINGS.values()), None):
        return named
    if profile.channels == 3 and not _adds_up(profile):
        return None
    try:
        matrix, light = _separate(profile)
        columns = [np.ascontiguousarray(column) for column in light.T]
        candidates = [
            Encoding.from_matrix(profile.name, _three(curves), matrix)
            for curves in (list(map(_nearest_formula, columns)), list(map(SampledCurve, columns)))
        ]
        return next(filter(matches, candidates), None)
    except np.linalg.LinAlgError:
        return None


def matcher(profile: TableProfile, tolerance: float = TOLERANCE) -> Callable[[Encoding], bool]:
    """A test of whether an encoding gives the profile's colours."""
    probes = probe_colors(profile.channels)
    expected = transform(_xyz(profile, probes), PROFILE_OUTPUT, _LAB)

    def matches(encoding: Encoding) -> bool:
        # A few probes rule most candidates out.
        for some in (slice(None, None, 61), slice(None)):
            lab = transform(probes[some], Representation(encoding=encoding), _LAB)
            if not np.linalg.norm(lab - expected[some], axis=-1).max() <= tolerance:
                return False
        return True

    return matches


@cache
def probe_colors(channels: int) -> Floats:
    """Every 8-bit grey and primary, and a grid that is denser near black, where errors show."""
    ramp = np.linspace(0, 1, 256)[:, None]
    if channels == 1:
        return ramp * np.ones(3)
    axis = np.linspace(0, 1, 14) ** 1.5
    grid = np.stack(np.meshgrid(axis, axis, axis), axis=-1).reshape(-1, 3)
    return np.concatenate([grid, *(ramp * color for color in (np.ones(3), *np.eye(3)))])


def _xyz(profile: TableProfile, rgb: Floats) -> Floats:
    return profile.to_xyz(rgb[:, : profile.channels].astype(np.float32)).astype(np.float64)


def _adds_up(profile: TableProfile) -> bool:
    """Whether two channels give about the light of one plus the other's. It spares the sampling."""
    black, *singles = _xyz(profile, np.vstack([np.zeros(3), 0.6 * np.eye(3)]))
    pairs = _xyz(profile, 0.6 * (1 - np.eye(3)))
    return bool(np.abs(pairs - (sum(singles) - np.array(singles) - black)).max() < 0.01)


def _separate(profile: TableProfile) -> tuple[Floats, Floats]:
    """The matrix, and each channel's light along the greys, if the channels simply add up."""
    greys = _xyz(profile, np.linspace(0, 1, CURVE_SAMPLES)[:, None] * np.ones(3))
    if profile.channels == 1:
        return SRGB.matrix, greys[:, [1, 1, 1]]
    directions = (_xyz(profile, np.eye(3)) - greys[0]).T
    light = greys @ np.linalg.inv(directions).T
    with np.errstate(all="ignore"):
        return directions * light[-1], light / light[-1]


def _nearest_formula(light: Floats) -> PowerCurve:
    stored, light = np.linspace(0, 1, 256), light[:: (CURVE_SAMPLES - 1) // 255]
    candidates = [curve for curve in _KNOWN_CURVES if isinstance(curve, PowerCurve)]
    if 1e-3 < light[128] < 0.9:
        candidates.append(PowerCurve(round(float(np.log(light[128]) / np.log(stored[128])), 4)))

    def distance(curve: PowerCurve) -> float:
        # The offset weighs errors near black roughly as lightness does.
        return float(np.abs(np.cbrt(curve.decode(stored) + 0.01) - np.cbrt(light + 0.01)).max())

    return min(candidates, key=distance)


def _three(curves: Sequence[Curve]) -> tuple[Curve, Curve, Curve]:
    red, green, blue = curves
    return red, green, blue
