"""What a file's ICC profile, or else its other marks, declare about its device values."""

from dataclasses import replace
from typing import TYPE_CHECKING

from mact_cli.color.encodings import Encoding, TableProfile
from mact_cli.color.representation import Representation
from mact_cli.engine.resolve.bands import MODELS
from mact_cli.engine.resolve.declared import DeclaredColors
from mact_cli.errors import MactError
from mact_cli.notices import Notice

if TYPE_CHECKING:
    from mact_cli.files.icc.profile import Profile


def stated(encoding: Encoding | TableProfile, reason: str) -> DeclaredColors:
    if isinstance(encoding, Encoding):
        return DeclaredColors(Representation(encoding=encoding), reason)
    return DeclaredColors(Representation(profile=encoding), reason)


def doubting(meaning: DeclaredColors, *warnings: str) -> DeclaredColors:
    """The same, with warnings for a user who does not say `--from`."""
    doubts = (Notice("warning", text) for text in warnings)
    return replace(meaning, doubts=(*meaning.doubts, *doubts))


def device_colors(
    channels: int, profile: bytes | None = None, fallback: DeclaredColors | None = None
) -> DeclaredColors:
    """For grey, RGB or CMYK samples. `fallback` is what the file says besides its `profile`."""
    problem = None
    if profile is not None:
        try:
            embedded = _embedded(profile, channels)
        except MactError as error:
            problem = f"its ICC profile {error}"
        else:
            return _meaning_of(embedded)

    if channels == 4:
        return DeclaredColors(
            obstacle=f"it is CMYK, and {problem or 'has no ICC profile'}; "
            "name the printing condition with --from FILE.icc"
        )
    fallback = fallback or DeclaredColors()
    if problem is None:
        return fallback
    colors = fallback.colors or Representation()
    return doubting(
        replace(fallback, colors=colors, reason=f"assumed: {problem}"),
        f"{problem}, so {colors.name} is assumed; --from names another encoding",
    )


def _meaning_of(profile: "Profile") -> DeclaredColors:
    reason = f'embedded ICC profile "{profile.description}"'
    if profile.code_points:
        reason += f", by its cicp tag ({profile.code_points})"
    meaning = stated(profile.source, reason)
    if profile.doubt:
        return doubting(meaning, f"its ICC profile {profile.doubt}; --from names another encoding")
    return meaning


def _embedded(data: bytes, channels: int) -> "Profile":
    from mact_cli.files.icc.profile import parse_profile

    profile = parse_profile(data)
    if profile.channels != channels and (channels, profile.channels) != (1, 3):
        raise MactError(f"is for {MODELS[profile.channels]}, not {MODELS[channels]}")
    return profile
