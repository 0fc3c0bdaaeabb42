"""The values of a TIFF image's tags, in plain forms."""

from typing import Any

import numpy as np
from tifffile import TiffPage

_RATIONAL_TYPES = (5, 10)


def tag_name(value: Any) -> str:
    """tifffile gives a tag's value as an enum where it knows it, and as a number elsewhere."""
    return str(getattr(value, "name", value)).lower().replace("adobe_", "")


def ratios(image: TiffPage, name: str, count: int | None = None) -> tuple[float, ...]:
    """A tag's numbers, of whatever type. Empty unless it has `count` sound ones."""
    tag = image.tags.get(name)
    if tag is None or isinstance(tag.value, str):
        return ()
    values = np.ravel(list(tag.value) if isinstance(tag.value, bytes) else tag.value).astype(float)
    if tag.dtype in _RATIONAL_TYPES:
        with np.errstate(all="ignore"):
            values = values[::2] / values[1::2]
    is_sound = np.isfinite(values).all() and count in (None, len(values))
    return tuple(values.tolist()) if is_sound else ()
