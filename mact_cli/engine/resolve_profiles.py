"""The part of `resolve` that settles how colours pass through ICC profiles."""

from mact_cli.color.encodings import Encoding, TableProfile
from mact_cli.color.rendering import RELATIVE, Rendering
from mact_cli.color.representation import Representation
from mact_cli.color.space import Space
from mact_cli.engine.request import TABLE_METHODS, Request
from mact_cli.errors import UsageError
from mact_cli.notices import note


def rendered_origin(request: Request, origin: Representation) -> Representation:
    rendering = _rendering(request)
    if rendering == RELATIVE or origin.space:
        return origin
    source = (origin.profile or origin.encoding).as_origin(rendering)
    return _device_values(source)


def profile_target(request: Request, profile: TableProfile) -> Representation:
    if request.method in TABLE_METHODS and request.lut is None:
        raise UsageError(f"an ICC profile has its own tables; drop --method {request.method}")
    if request.follows_input and profile.channels == 1:
        raise UsageError(f"{profile.name} is for grey; write through it with mact convert")
    return _device_values(profile.as_target(_rendering(request)))


def mention_idle_intent(request: Request, origin: Representation, target: Representation) -> None:
    """People expect the perceptual intent to compress colours, which takes a table."""
    if request.intent not in (None, "relative") and not (origin.profile or target.profile):
        note(
            f"neither side has a table or a paper white, so --intent {request.intent} gives the "
            "same as relative; mact gamut map brings colours into a gamut without clipping"
        )


def _device_values(meaning: Encoding | TableProfile) -> Representation:
    if isinstance(meaning, Encoding):
        return Representation(encoding=meaning)
    return Representation(profile=meaning)


def _rendering(request: Request) -> Rendering:
    rendering = Rendering(request.intent or RELATIVE.intent, request.bpc)
    if rendering.intent == "absolute" and request.bpc:
        raise UsageError("the absolute intent keeps black as it is, so it takes no bpc (--bpc)")
    to = request.to
    if rendering.is_colorimetric or to is None or isinstance(to, Space):
        return rendering
    # The profiles that we write for encodings are of version 4.
    compensates = isinstance(to, str | Encoding) or to.compensates_black
    return Rendering(rendering.intent, request.bpc or compensates)
