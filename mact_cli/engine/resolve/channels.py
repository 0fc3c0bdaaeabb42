"""The output's channels, any integers they go into, and the pixels that have no colour."""

import math

import numpy as np

from mact_cli.color.integer_forms import INTEGER_FORMS_IN_WORDS, integer_form
from mact_cli.color.representation import Representation
from mact_cli.engine.resolve.bands import BandChoice
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.resolve.declared import Declared, Storable
from mact_cli.engine.resolve.request import Request
from mact_cli.engine.run.gaps import Gaps
from mact_cli.engine.run.pixel_formats import ALPHA_NAME
from mact_cli.errors import MactError, UsageError
from mact_cli.notices import note

# No coordinate of a colour in any space is this large.
_BEYOND_ANY_SPACE = 900


def choose_channels(request: Request, target: Representation, format: Storable) -> tuple[str, ...]:
    """The channels that were asked for, as the target names them. Empty for all."""
    known = (*target.channel_names, ALPHA_NAME)
    words = request.channels
    if format.fixed_order:
        if len(known) != 4:
            raise UsageError(
                "out_pix_fmt (--out-pix-fmt) is for three channels; for grey or CMYK, give --depth"
            )
        words = tuple(known[index] for index in format.fixed_order)
    if words is None:
        return ()
    chosen: list[str] = []
    for word in words:
        # "Lab" is as good as "L,a,b".
        names = [_named(word, known)]
        if names == [None]:
            names = [_named(letter, known) for letter in word.replace("*", "")]
        if not names or None in names:
            raise UsageError(
                f"{target.name} has no channel {word!r:.40}; choose from {', '.join(known)}"
            )
        chosen += filter(None, names)
    if len(set(chosen)) < len(chosen):
        raise UsageError(f"channels (--channels) names one twice: {','.join(chosen):.60}")
    if ALPHA_NAME in chosen[:-1]:
        raise UsageError("in channels (--channels), alpha comes last")
    is_picture = len(chosen) == 1 or tuple(chosen) in (known, known[:-1])
    if not (is_picture or format.holds_spaces):
        raise UsageError(
            f"{format.name} holds one channel or all in their order; write a TIFF or npy"
        )
    return tuple(chosen)


def check_integer_form(
    request: Request, dtype: str | None, target: Representation, format: Storable
) -> None:
    """Refuse a type that the target space cannot be held in, and options that it cannot obey."""
    if target.space is None or dtype is None or dtype.startswith("float"):
        return
    if integer_form(target, dtype) is None:
        raise UsageError(f"{target.name} has no {dtype} form; RGB, {INTEGER_FORMS_IN_WORDS}")
    if target.angle_unit not in (None, "degrees"):
        raise UsageError(f"a {dtype} hue is in steps of 2 degrees; drop --angles")
    if target.angle_unit and request.undefined == "nan":
        raise UsageError(f"{dtype} cannot hold NaN, so a grey's hue is 0; drop --undefined")
    is_whole_lab = target.name == "lab" and request.channels is None
    if is_whole_lab and request.white is None and format.lab_white not in (None, target.white):
        note(
            f"this Lab is under {target.white}, as the {format.name} will say; Photoshop ignores "
            f"that, and expects --white {format.lab_white}"
        )


def mention_integer_form(origin: Representation, dtype: str) -> None:
    """For a file that does not itself say that it holds the space."""
    if integer_form(origin, dtype):
        scale = "OpenCV" if dtype == "uint8" else "ICC version 4"
        note(f"its {dtype} samples are read as {origin.name}, on the scale of {scale}")


def _named(text: str, known: tuple[str, ...]) -> str | None:
    bare = text.removesuffix("*").lower()
    return next((name for name in known if name.lower() == bare), None)


def choose_gaps(
    request: Request, declared: Declared, conversion: Conversion, format: Storable
) -> Gaps | None:
    """None if every pixel has a colour."""
    if request.nodata == "none":
        return None
    nodata = _nodata(BandChoice.of(request), declared)
    has_mask = declared.bands.mask is not None
    if nodata is None and not has_mask:
        return None
    is_any_band = nodata is not None and _is_no_colour(nodata, declared, conversion)
    if not conversion.is_integer or conversion.has_alpha or request.background:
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


def _nodata(choice: BandChoice, declared: Declared) -> float | None:
    value = choice.nodata(declared.nodata)
    if value is None or declared.is_nodata_in_mask:
        return None
    if declared.dtype.kind == "f":
        return math.nan if math.isnan(value) else value
    limits = np.iinfo(declared.dtype)
    if value.is_integer() and limits.min <= value <= limits.max:
        return value
    if choice.given_nodata is not None:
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
