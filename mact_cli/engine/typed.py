"""A typed colour as a picture of one pixel."""

from dataclasses import replace

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.space import Space
from mact_cli.color.typed import TypedColor
from mact_cli.engine.request import Request, channels_described
from mact_cli.errors import UsageError
from mact_cli.notices import note

_CODE_TYPES = {255: np.uint8, 65535: np.uint16}


def as_pixel(color: TypedColor, request: Request) -> tuple[Array, Request]:
    """Its samples, and the request that reads them. A source in the text overrules the request's.

    Whole codes come as integers, so that they convert to the same bits as a picture's do.
    """
    if color.source:
        own = Request.parse(source=color.source)
        request = replace(
            request,
            source=own.source,
            source_white=own.source_white,
            source_angles=own.source_angles,
        )
    numbers = np.array(color.numbers, np.float64)
    source, name = request.source, f"{color.text.strip():.60}"
    channels = max(3, channels_described(source))
    if len(numbers) != channels:
        raise UsageError(f"{name} has {len(numbers)} numbers, and its colour takes {channels}")
    if isinstance(source, Space):
        if color.full_scale:
            raise UsageError(f"{name} is written as RGB; give {source.name} as three plain numbers")
        return numbers, request

    scale = color.full_scale or request.max_value or (100 if channels == 4 else color.likely_scale)
    if not color.full_scale and not request.max_value and scale != 1:
        if numbers.min() < 0 or numbers.max() > scale:
            raise UsageError(
                f"{name} lies outside 0-{scale:g}; name its space, as in lab:50,20,-30, "
                "or give its full scale with --max-value"
            )
        if numbers.max() == 1:
            note(f"{name} is read on a scale of 0-{scale:g}; for 0-1, write 1.0")
    is_codes = scale in _CODE_TYPES and not (numbers % 1).any() and numbers.min() >= 0
    if is_codes and numbers.max() <= scale:
        return numbers.astype(_CODE_TYPES[int(scale)]), replace(request, max_value=None)
    return numbers, replace(request, max_value=scale)
