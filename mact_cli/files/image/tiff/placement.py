"""A TIFF image's scale on paper and its place on Earth, by its own tags."""

from typing import Any

import numpy as np
import tifffile
from tifffile import TiffPage

from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.geo.geotags import KEY_TAGS, POSITION_TAGS, RPC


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
