"""The `PixelFormat` of each side of a conversion."""

from typing import Any

import numpy as np

from mact_cli.color.integer_forms import INTEGER_FORMS_IN_WORDS, integer_form
from mact_cli.color.representation import Representation
from mact_cli.errors import MactError
from mact_cli.kernels.binding import ALPHA_PLANE, SAMPLE_TYPES, PixelFormat

ALPHA_NAME = "alpha"
_IMPLIED_SCALES = {"bool": 1.0, "uint8": 255.0, "uint16": 65535.0}


def input_format(
    colors: Representation, dtype: np.dtype[Any], count: int, is_bgr: bool, max_value: float | None
) -> PixelFormat:
    """For pixels of `count` samples."""
    form = integer_form(colors, dtype.name)
    if colors.space and dtype.name in _IMPLIED_SCALES and form is None:
        raise MactError(
            f"{colors.name} values cannot be {dtype.name}; give them as floats, in the units of "
            f"the space ({INTEGER_FORMS_IN_WORDS})"
        )
    if form and max_value not in (None, _IMPLIED_SCALES[dtype.name]):
        raise MactError(f"{dtype.name} {colors.name} has fixed scales, and takes no max_value")
    return PixelFormat(
        _kernel_type(dtype),
        3 + count - len(colors.channel_names),
        is_bgr and colors.channel_names == tuple("RGB"),
        (max_value or 1.0) if colors.space and not form else full_scale(dtype, max_value),
        *(form or ()),
    )


def output_format(
    colors: Representation, dtype: str, channels: int, is_bgr: bool, chosen: tuple[str, ...]
) -> PixelFormat:
    """For pixels of so many `channels`, unless some are `chosen` by name."""
    names = colors.channel_names
    picked = tuple(ALPHA_PLANE if name == ALPHA_NAME else names.index(name) for name in chosen)
    is_bgr = is_bgr and names == tuple("RGB")
    if picked:
        channels, is_bgr = len(picked), picked[:3] == (2, 1, 0) and colors.space is None
    # The usual orders have loops of their own.
    is_usual = channels >= 3 and picked == PixelFormat(dtype, channels, is_bgr).planes
    scale, offset = integer_form(colors, dtype) or ((), ())
    return PixelFormat(
        dtype,
        channels,
        is_bgr,
        scale=scale,
        offset=offset,
        picked=() if is_usual else picked,
        hue_end=_hue_end(colors, dtype, scale),
    )


def code_limits(pixels: PixelFormat) -> tuple[list[float], list[float]]:
    """For each plane, the values beyond which the integer form of a space clips it."""
    top = np.iinfo(pixels.dtype).max
    low, high = [-np.inf] * 3, [np.inf] * 3
    for plane in set(pixels.planes) - {ALPHA_PLANE}:
        low[plane] = (-0.5 - pixels.offset[plane]) / pixels.scale[plane]
        high[plane] = (top + 0.5 - pixels.offset[plane]) / pixels.scale[plane]
    return low, high


def full_scale(dtype: np.dtype[Any], max_value: float | None) -> float:
    """The sample that stands for 1 in RGB and alpha."""
    if scale := max_value or (1.0 if dtype.kind == "f" else _IMPLIED_SCALES.get(dtype.name)):
        return scale
    raise MactError(
        f"{dtype.name} samples have no natural full scale; "
        "give max_value (--max-value), such as 255, or use uint8, uint16 or floats in 0-1"
    )


def _kernel_type(dtype: np.dtype[Any]) -> str:
    """The type that holds these samples without loss, among those that a kernel reads."""
    if dtype.name in SAMPLE_TYPES:
        return dtype.name
    return "float32" if dtype.itemsize <= 2 else "float64"


def _hue_end(
    colors: Representation, dtype: str, scale: tuple[float, ...]
) -> tuple[int, float] | None:
    """The hue's plane, and the least hue that this type would round to a full turn or more."""
    kinds = [channel.kind for channel in colors.space.channels] if colors.space else []
    if "hue" not in kinds or dtype in ("float32", "float64"):
        return None
    plane, turn = kinds.index("hue"), colors.full_turn
    if scale:
        # A little early, so that float32's rounding cannot carry a hue on to code 180.
        return plane, turn - 0.5001 / scale[plane]
    nearest = np.float16(turn)
    beyond = nearest if float(nearest) >= turn else np.nextafter(nearest, np.float16("inf"))
    return plane, (float(beyond) + float(np.nextafter(beyond, np.float16(0)))) / 2
