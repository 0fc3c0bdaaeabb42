"""The part of `resolve` that settles the output's channels, and any integer form of a space."""

from mact_cli.color.integer_forms import INTEGER_FORMS_IN_WORDS, integer_form
from mact_cli.color.representation import Representation
from mact_cli.engine.pixel_formats import ALPHA_NAME
from mact_cli.engine.request import Request
from mact_cli.engine.storable import Storable
from mact_cli.errors import UsageError
from mact_cli.notices import note


def choose_channels(request: Request, target: Representation, format: Storable) -> tuple[str, ...]:
    """The channels that were asked for, as the target names them. Empty for all."""
    if request.channels is None:
        return ()
    known = (*target.channel_names, ALPHA_NAME)
    chosen: list[str] = []
    for word in request.channels:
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


def check_integer_form(request: Request, target: Representation, format: Storable) -> None:
    """Refuse a type that the target space cannot be held in, and options that it cannot obey."""
    dtype = request.dtype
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
