"""Little CMS in float: the reference for every profile, and the engine to fall back on."""

from functools import cache

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.rendering import INTENTS, Rendering
from mact_cli.files.icc.tags import MODEL_CHANNELS

_MODELS = {1: "gray", 3: "rgb", 4: "cmyk"}
_BLACK_POINT_COMPENSATION = 0x2000
# Little CMS has float ink in percent.
_FULL_INK = 100


def device_to_xyz(data: bytes, device: Array, rendering: Rendering) -> Array:
    """Rows of device values in 0-1, to XYZ under ICC's D50. Grey is the first of a row."""
    channels = MODEL_CHANNELS[data[16:20]]
    values = np.nan_to_num(np.asarray(device[:, :channels], np.float32)).clip(0, 1)
    if channels == 4:
        values *= _FULL_INK
    return _transform(values, (data, _MODELS[channels]), (_xyz_profile(), "xyz"), 3, rendering)


def xyz_to_device(data: bytes, xyz: Array, rendering: Rendering) -> Array:
    channels = MODEL_CHANNELS[data[16:20]]
    values = np.nan_to_num(np.asarray(xyz, np.float32))
    ends = (_xyz_profile(), "xyz"), (data, _MODELS[channels])
    device = _transform(values, *ends, channels, rendering)
    return np.nan_to_num(device / _FULL_INK if channels == 4 else device).clip(0, 1)


def _transform(
    values: Array,
    source: tuple[bytes, str],
    target: tuple[bytes, str],
    channels: int,
    rendering: Rendering,
) -> Array:
    """Each end is a profile, and the name of its model. A `RuntimeError` if they cannot serve."""
    import imagecodecs

    if not len(values):
        return np.empty((0, channels), np.float32)
    converted = imagecodecs.cms_transform(
        values.reshape(1, -1) if values.shape[1] == 1 else np.ascontiguousarray(values[None]),
        source[0],
        target[0],
        colorspace=source[1],
        outcolorspace=target[1],
        planar=False,
        outdtype=np.float32,
        intent=INTENTS.index(rendering.intent),
        flags=_BLACK_POINT_COMPENSATION if rendering.bpc else 0,
    )
    return np.asarray(converted).reshape(-1, channels)


@cache
def _xyz_profile() -> bytes:
    import imagecodecs

    # Marked as version 2: with version 4, the perceptual intent always compensates for black.
    profile: bytes = imagecodecs.cms_profile("xyz")
    return profile[:8] + b"\x02\x40" + profile[10:]
