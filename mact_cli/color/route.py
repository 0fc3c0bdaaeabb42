"""The one route from any representation to any other, in float64. It is the reference."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from mact_cli.arrays import Floats
from mact_cli.color.curves import LINEAR_CURVE
from mact_cli.color.elementary import EXACT, Elementary
from mact_cli.color.encodings import Encoding
from mact_cli.color.registry import SPACES
from mact_cli.color.representation import Representation, bridge
from mact_cli.color.space import FULL_TURN
from mact_cli.color.whites import CONNECTION_WHITE, mix

PROFILE_OUTPUT = Representation(SPACES["xyz"], white="d50")
# Where the steps of a profile's tables begin and end: XYZ over ICC's white, as linear RGB.
CONNECTION = Representation(
    encoding=Encoding.from_matrix(
        "connection", (LINEAR_CURVE, LINEAR_CURVE, LINEAR_CURVE), np.diag(CONNECTION_WHITE)
    )
)


def transform(
    values: ArrayLike,
    origin: Representation,
    target: Representation,
    functions: Elementary = EXACT,
    undefined: float = 0.0,
) -> Floats:
    """Convert colours of shape (..., 3), or (..., 4) for CMYK. Device values are in 0-1."""
    if target.device:
        xyz = transform(values, origin, PROFILE_OUTPUT)
        device = target.device.from_xyz(xyz.reshape(-1, 3)).astype(np.float64)
        device = device.reshape(*xyz.shape[:-1], target.device.channels)
        return np.where(np.isnan(xyz[..., :1]), np.nan, device)
    colors = np.array(values, dtype=np.float64)
    if origin.profile and applies_profile(origin, target):
        if origin.space:
            colors = transform(colors, replace(origin, profile=None), Representation())
        device = colors.reshape(-1, origin.profile.channels).astype(np.float32)
        colors = origin.profile.to_xyz(device).astype(np.float64).reshape(*colors.shape[:-1], 3)
        origin = PROFILE_OUTPUT
    with np.errstate(all="ignore"):
        colors = _in_own_units(colors, origin)
        is_broken = ~np.isfinite(colors).all(axis=-1)
        if origin.space:
            colors = origin.space.inverse(colors, origin.white)
        if passes_through_light(origin, target):
            colors = _through_light(colors, origin, target)
        if target.space:
            colors = target.space.forward(colors, target.white, functions)
        colors = _in_asked_units(colors, target, undefined)
    colors[is_broken] = np.nan
    return colors


def applies_profile(origin: Representation, target: Representation) -> bool:
    """HSI and SCT reshape RGB as it is stored, whatever its ICC profile."""
    is_reshaped = target.space is not None and target.space.reshapes_rgb
    return origin.profile is not None and not (is_reshaped and origin.can_be_reshaped)


def passes_through_light(origin: Representation, target: Representation) -> bool:
    """False when the same stored values are only reshaped."""
    both_stored = origin.holds_stored_values and target.holds_stored_values
    return not (both_stored and origin.encoding == target.encoding)


def _through_light(colors: Floats, origin: Representation, target: Representation) -> Floats:
    if origin.holds_stored_values:
        colors = origin.encoding.decode(colors)
    if (matrix := bridge(origin, target)) is not None:
        colors = mix(matrix, colors)
    if target.holds_stored_values:
        colors = target.encoding.encode(colors)
    return colors


def _in_own_units(colors: Floats, origin: Representation) -> Floats:
    if origin.space and origin.space.angles:
        for index, channel in enumerate(origin.space.channels):
            if channel.is_angular:
                angle = colors[..., index] * (FULL_TURN[origin.space.angles] / origin.full_turn)
                colors[..., index] = np.where(np.isnan(angle), 0.0, angle)
    return colors


def _in_asked_units(colors: Floats, target: Representation, undefined: float) -> Floats:
    if target.space and target.space.angles:
        for index, channel in enumerate(target.space.channels):
            if channel.is_angular:
                angle = colors[..., index] * (target.full_turn / FULL_TURN[target.space.angles])
                if channel.kind == "hue":
                    angle = np.minimum(angle, np.nextafter(target.full_turn, 0))
                colors[..., index] = np.where(np.isnan(angle), undefined, angle)
    return colors
