"""Warnings about arrays whose values do not suit what they are taken for.

Each looks at a sample of the pixels. Colours that are out of gamut or HDR are no cause for doubt.
"""

import math

import numpy as np

from mact_cli.arrays import Array
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.notices import warn

# So many pixels tell almost any Lab from RGB, without a pass over all of them.
_PIXELS_GLANCED_AT = 1024
# Resampling leaves RGB a little outside 0-1.
_OVERSHOOT = 0.05
# Sharpening rings below black, but not this far in more than a few pixels.
_DARKEST_RINGING, _RINGING_SHARE = -0.25, 0.02
# A normalised tensor stays within this. Larger values are HDR, or mark pixels with no colour.
_NORMALISED = 3.0
# An L above this is not white with a little noise.
_ABOVE_WHITE = 105.0


def is_beyond_doubt(pixels: Array, conversion: Conversion) -> bool:
    """For a small RGB array of any layout, where picking a sample would cost more than the rest."""
    if conversion.origin.space or type(pixels) is not np.ndarray:
        return False
    if not 0 < pixels.size <= 4 * _PIXELS_GLANCED_AT:
        return False
    # It is several times as fast as `min` here, and finds any NaN too.
    return bool(pixels.item(pixels.argmin()) >= _DARKEST_RINGING)


def mention_odd_values(pixels: Array, conversion: Conversion, is_lab_assumed: bool = False) -> None:
    """`pixels` have their channels last."""
    origin = conversion.origin
    if pixels.dtype.kind != "f" or not pixels.size or conversion.max_value is not None:
        return
    if origin.channel_names == tuple("RGB"):
        _mention_negative_light(_glance(pixels), conversion)
    elif origin.space and origin.space.name == "lab":
        _mention_codes(_glance(pixels), is_lab_assumed)


def mention_if_unit_rgb(pixels: Array, is_for_oklab: bool) -> None:
    """For floats that are taken as CIELAB, though nobody said so."""
    lowest = -0.5 if is_for_oklab else -_OVERSHOOT
    for values in (_glance(pixels), pixels[..., :3]):
        if (values > 1 + _OVERSHOOT).any() or (values < lowest).any():
            return
    if (values > 0).any():
        oklab = ', source="oklab" for Oklab' if is_for_oklab else ""
        warn(
            "floats are taken as CIELAB, but these look like RGB in 0-1; "
            f'say source="srgb" if they are{oklab}, or source="lab" if they are nearly black'
        )


def _mention_negative_light(colors: Array, conversion: Conversion) -> None:
    """A colour out of gamut has negative samples, but never a negative luminance."""
    if not (colors < _DARKEST_RINGING).any():
        return
    colors = colors[(np.abs(colors) <= _NORMALISED).all(axis=-1)].astype(np.float64)
    encoding = conversion.origin.encoding
    with np.errstate(all="ignore"):
        light = encoding.decode(colors[:, ::-1] if conversion.is_bgr else colors)
        darkest = encoding.decode(np.full(3, _DARKEST_RINGING))[1]
    if np.count_nonzero(light @ encoding.matrix[1] < darkest) > _RINGING_SHARE * len(colors):
        warn(
            f"float samples go down to {colors.min():.3g}, but 0 is black; if they run from -1 to "
            "1, pass (pixels + 1) / 2, and if they are meant as they are, say max_value=1"
        )


def _mention_codes(colors: Array, is_lab_assumed: bool) -> None:
    """HDR has an L above 100 too, but its numbers are not whole, and a and b take both signs."""
    lightness = colors[:, 0]
    if not (lightness > _ABOVE_WHITE).any() or (colors < 0).any() or (colors > 255).any():
        return
    colors = colors[~np.isnan(colors).any(axis=-1)]
    lightness = colors[:, 0]
    if not colors.size:
        return
    if not (colors % 1).any():
        # A typed highlight, such as (200, 0, 0), is plausible where it is called Lab.
        is_doubtful = is_lab_assumed or colors[:, 1:].max() > 50
    else:
        # Where RGB is grey, all three numbers are alike, from dark to light.
        greys = lightness[np.ptp(colors, axis=-1) < 0.25 * lightness]
        is_doubtful = is_lab_assumed and greys.size > len(colors) / 20 and np.ptp(greys) > 30
    if is_doubtful:
        warn(
            f"these floats are taken as CIELAB, but their L reaches {lightness.max():g}, where "
            'white is 100; for RGB in 0-255, say source="srgb", max_value=255, '
            'and for 8-bit Lab, pass them as uint8 with source="lab"'
        )


def _glance(pixels: Array) -> Array:
    """Up to about a thousand colours (count, 3), spread over all axes. None is masked."""
    colors = pixels[..., :3]
    while (excess := colors.size / (3 * _PIXELS_GLANCED_AT)) > 1:
        axis = max(range(colors.ndim - 1), key=colors.shape.__getitem__)
        # An odd step keeps out of time with most patterns.
        step = min(7, math.ceil(excess) | 1)
        colors = colors[(slice(None),) * axis + (slice(None, None, step),)]
    if hasattr(colors, "filled"):
        colors = colors.filled(0)
    return np.asarray(colors).reshape(-1, 3)
