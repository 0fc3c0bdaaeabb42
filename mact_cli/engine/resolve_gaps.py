"""The part of `resolve` that settles which pixels have no colour, and how the output shows them."""

import math

import numpy as np

from mact_cli.engine.conversion import Conversion
from mact_cli.engine.declared import Declared
from mact_cli.engine.gaps import Gaps
from mact_cli.engine.request import Request
from mact_cli.engine.storable import Storable
from mact_cli.errors import MactError
from mact_cli.notices import note

# No coordinate of a colour in any space is this large.
_BEYOND_ANY_SPACE = 900


def choose_gaps(
    request: Request, declared: Declared, conversion: Conversion, format: Storable
) -> Gaps | None:
    """None if every pixel has a colour."""
    if request.nodata == "none":
        return None
    nodata = _nodata(request.nodata, declared)
    has_mask = declared.bands.mask is not None
    if nodata is None and not has_mask:
        return None
    is_any_band = nodata is not None and _is_no_colour(nodata, declared, conversion)
    if not conversion.is_integer or conversion.has_alpha:
        return Gaps(nodata, is_any_band)

    is_same_scale = declared.dtype == conversion.dtype and not conversion.max_value
    is_rgb = conversion.origin.space is None and conversion.target.space is None
    if nodata is not None and format.holds_nodata and is_same_scale and is_rgb:
        return Gaps(nodata, is_any_band, code=int(nodata))
    if conversion.channels:
        note("with no alpha among the channels, any pixels that have no colour are written as 0")
        return Gaps(nodata, is_any_band)
    if not format.may_gain_alpha:
        note(f"{format.name} cannot mark pixels that have no colour, so any are written as 0")
    return Gaps(nodata, is_any_band, adds_alpha=format.may_gain_alpha)


def _nodata(said: float | None, declared: Declared) -> float | None:
    value = declared.nodata if said is None else said
    if value is None or declared.is_nodata_in_mask:
        return None
    if declared.dtype.kind == "f":
        return math.nan if math.isnan(value) else value
    limits = np.iinfo(declared.dtype)
    if value.is_integer() and limits.min <= value <= limits.max:
        return value
    if said is not None:
        raise MactError(
            f"its samples are {declared.dtype.name}, so none can be {value:g}; "
            f"give --nodata a whole number from {limits.min} to {limits.max}"
        )
    return None


def _is_no_colour(value: float, declared: Declared, conversion: Conversion) -> bool:
    """Whether a single sample of this value rules a colour out. Pure red has two samples of 0."""
    if space := conversion.origin.space:
        # NaN may stand for the hue of a grey.
        return abs(value) > _BEYOND_ANY_SPACE or (math.isnan(value) and not space.angles)
    implied = 1 if declared.dtype.kind == "f" else np.iinfo(declared.dtype).max
    return not 0 <= value <= (conversion.max_value or implied)
