"""The values of a TIFF image's tags in plain forms, with its scale and its place on Earth."""

from typing import Any

import numpy as np
import tifffile
from tifffile import TiffPage

from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.marks.geotags import KEY_TAGS, POSITION_TAGS, RPC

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


def tagged_resolution(image: TiffPage) -> tuple[float, float, int] | None:
    try:
        across, down = (
            image.tags[name].value[0] / image.tags[name].value[1]
            for name in ("XResolution", "YResolution")
        )
    except (LookupError, TypeError, ZeroDivisionError):
        return None
    unit = image.tags.valueof("ResolutionUnit", 2)
    is_usable = unit in (1, 2, 3) and across > 0 and down > 0
    return (across, down, int(unit)) if is_usable else None


def geo_tags(file: ImageFile, image: TiffPage) -> tuple[tuple[Any, ...], ...]:
    tags = []
    for code in (*POSITION_TAGS, *KEY_TAGS, RPC):
        if tag := image.tags.get(code):
            value = tag.value
            if tag.dtype == tifffile.DATATYPE.ASCII:
                # The keys point into this text, so it must stay as it is, byte for byte.
                value = file.read(tag.valueoffset, tag.count)
            elif not isinstance(value, bytes):
                value = tuple(np.ravel(value).tolist())
            tags.append((code, int(tag.dtype), tag.count, value, True))
    return tuple(tags)
