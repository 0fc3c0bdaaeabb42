"""A profile's steps for our kernel, given only if they agree with Little CMS on probe colours."""

from functools import cache, lru_cache

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color.encodings import ENCODINGS
from mact_cli.color.profile_steps import (
    Affine,
    ChannelCurve,
    CurveSet,
    ProfileStep,
    ProfileSteps,
    simplified,
)
from mact_cli.color.rendering import RELATIVE, Rendering
from mact_cli.color.representation import Representation
from mact_cli.color.route import CONNECTION, transform
from mact_cli.color.spaces.lab import LAB
from mact_cli.color.whites import CONNECTION_WHITE
from mact_cli.engine.native.profile_stages import run_steps
from mact_cli.files.icc.little_cms import device_to_xyz, xyz_to_device
from mact_cli.files.icc.tables import ROOTED_PLACES, read_input_steps, read_output_steps
from mact_cli.files.icc.tags import ProfileTags, TagError

# The largest differences from Little CMS at the probes: in ΔE, or else in device values.
TOLERANCE = 0.08
DEVICE_TOLERANCE = 0.001

_SPREAD_PROBES = 2048
# The black of a version 4 profile's perceptual and saturation tables.
_PERCEPTUAL_BLACK = np.array([0.00336, 0.0034731, 0.00287]) / CONNECTION_WHITE
# Little CMS takes nothing lighter than L = 50 for black.
_LIGHTEST_BLACK = 0.185


@lru_cache(maxsize=8)
def checked_input_steps(data: bytes, rendering: Rendering) -> ProfileSteps | None:
    tags = ProfileTags(data)
    try:
        steps = read_input_steps(tags, rendering.intent)
    except TagError:
        return None
    probes = device_probes(tags.channels)
    expected = _light(data, probes, rendering)
    if rendering != rendering.plain:
        steps.append(_scaling_between(_light(data, probes, rendering.plain), expected))
    ours = simplified(steps)
    return ours if _distance(run_steps(ours, probes)[:, :3], expected) <= TOLERANCE else None


@lru_cache(maxsize=8)
def checked_output_steps(data: bytes, rendering: Rendering) -> ProfileSteps | None:
    tags = ProfileTags(data)
    try:
        if tags.channels == 1:
            steps = _grey_steps(data, rendering)
        else:
            steps = read_output_steps(tags, rendering.intent)
            steps = [*_output_scaling(tags, data, rendering, tuple(steps)), *steps]
    except TagError:
        return None
    ours = simplified(steps)
    # The device's own colours, and others far outside its gamut.
    widest = transform(device_probes(3), Representation(encoding=ENCODINGS["rec2020"]), CONNECTION)
    probes = np.concatenate([_light(data, device_probes(tags.channels), RELATIVE), widest])
    expected = xyz_to_device(data, probes * CONNECTION_WHITE, rendering)
    found = run_steps(ours, probes)[:, : tags.channels]
    is_close = np.abs(found - expected).max(axis=1) <= DEVICE_TOLERANCE
    if is_close.all():
        return ours
    shown = (_light(data, device[~is_close], RELATIVE) for device in (found, expected))
    # Quite other inks can print the same colour.
    return ours if tags.channels < 4 and _distance(*shown) <= TOLERANCE else None


@cache
def device_probes(channels: int) -> Floats:
    """The corners, a ramp of all channels and of each, and colours spread evenly among them."""
    corners = np.indices((2,) * channels).reshape(channels, -1).T
    ramp = np.linspace(0, 1, 86)[:, None]
    ramps = [ramp * color for color in (np.ones(channels), *np.eye(channels))]
    # Multiples of irrational numbers, which spare the import of `np.random`.
    spread = np.arange(_SPREAD_PROBES)[:, None] * np.sqrt([2, 3, 5, 7][:channels]) % 1
    codes = np.rint(np.concatenate([corners, *ramps, spread]) * 65535)
    return np.asarray(codes / 65535, np.float64)


def _light(data: bytes, device: Array, rendering: Rendering) -> Floats:
    return np.asarray(device_to_xyz(data, device, rendering) / CONNECTION_WHITE, np.float64)


def _distance(light: Array, other: Array) -> float:
    """The largest ΔE, which is NaN if any value is."""
    first, second = transform([light, other], CONNECTION, Representation(LAB))
    return float(np.linalg.norm(first - second, axis=-1).max())


def _scaling_between(plain: Floats, rendered: Floats) -> Affine:
    """The absolute intent and black point compensation both move each of X, Y and Z on a line."""
    dark, light = plain[:, 1].argmin(), plain[:, 1].argmax()
    with np.errstate(all="ignore"):
        scale = np.nan_to_num((rendered[light] - rendered[dark]) / (plain[light] - plain[dark]))
    scale = scale.clip(-100, 100)
    return Affine.scaling(scale, rendered[dark] - scale * plain[dark])


def _grey_steps(data: bytes, rendering: Rendering) -> list[ProfileStep]:
    """Grey is a curve of Y, which Little CMS inverts."""
    greys = xyz_to_device(data, ROOTED_PLACES[:, None] * CONNECTION_WHITE, rendering)
    luminance = Affine(np.array([[0.0, 1.0, 0.0]] * 3), np.zeros(3))
    return [luminance, CurveSet((ChannelCurve(greys[:, 0].astype(np.float64), is_rooted=True),))]


def _output_scaling(
    tags: ProfileTags, data: bytes, rendering: Rendering, steps: ProfileSteps
) -> list[Affine]:
    """What comes before the table: the division by the paper's white, or the rise to its black."""
    if rendering.intent == "absolute":
        # The white of a version 2 display is that of its light, which the eye adapts to.
        if b"wtpt" not in tags or (tags.is_display and not tags.is_version_4):
            return []
        return [Affine.scaling(CONNECTION_WHITE / tags.xyz(b"wtpt").clip(min=1e-3))]
    if not rendering.bpc:
        return []
    black = _PERCEPTUAL_BLACK
    if rendering.is_colorimetric or not tags.is_version_4 or b"rTRC" in tags:
        black = _compensated_black(data, rendering, steps)
    return [Affine.scaling(1 - black, black)]


def _compensated_black(data: bytes, rendering: Rendering, steps: ProfileSteps) -> Floats:
    """What Little CMS takes for black. It does not tell, so find the one that fits its greys."""
    greys = np.linspace(0, 0.9, 65)[:, None] ** 3
    expected = xyz_to_device(data, greys * CONNECTION_WHITE, rendering)

    def fittest(blacks: Array) -> Floats:
        raised = (blacks[:, None] + (1 - blacks[:, None]) * greys).reshape(-1, 3)
        found = run_steps(steps, raised)[:, : expected.shape[1]].reshape(-1, *expected.shape)
        return np.asarray(blacks[np.abs(found - expected).sum(axis=(1, 2)).argmin()])

    reach = _LIGHTEST_BLACK / 2
    neutral = np.full(3, reach)
    for _ in range(4):
        neutral = fittest(np.linspace(np.maximum(neutral - reach, 0), neutral + reach, 65))
        reach /= 16
    # Most often it is the black of the input side, which shows exactly, with any tint.
    probes = device_probes(expected.shape[1])
    line = _scaling_between(_light(data, probes, rendering.plain), _light(data, probes, rendering))
    of_input = -line.offset / np.diag(line.matrix).clip(min=1)
    return fittest(np.array([of_input, neutral]))
