"""Decide what a file's device values mean: the user's word, then the file's, then sRGB."""

from typing import TYPE_CHECKING, NamedTuple

from mact_cli.color.encodings import Encoding, TableProfile
from mact_cli.color.representation import Representation
from mact_cli.color.space import Space
from mact_cli.errors import MactError
from mact_cli.files.image.file import ImageFile

if TYPE_CHECKING:
    from mact_cli.files.icc.profile import Profile

MODELS = {1: "grey", 3: "RGB", 4: "CMYK"}


class Meaning(NamedTuple):
    colors: Representation
    reason: str


# The engine takes the space, its white and its angle unit from the options, not from the page.
GIVEN_SPACE = Meaning(Representation(), "named by --from")


def declared(encoding: Encoding | TableProfile, reason: str) -> Meaning:
    if isinstance(encoding, Encoding):
        return Meaning(Representation(encoding=encoding), reason)
    return Meaning(Representation(profile=encoding), reason)


def device_meaning(
    file: ImageFile,
    channels: int,
    profile: bytes | None = None,
    fallback: Meaning | None = None,
    is_float: bool = False,
) -> Meaning:
    """For grey, RGB or CMYK samples. `fallback` is what the file says besides its `profile`."""
    if file.source_given:
        return given_meaning(file, channels)
    problem = None
    if profile is not None:
        try:
            embedded = _embedded(profile, channels)
        except MactError as error:
            problem = f"its ICC profile {error}"
        else:
            return declared(embedded.source, f'embedded ICC profile "{embedded.description}"')
    if channels == 4:
        raise MactError(
            f"it is CMYK, and {problem or 'has no ICC profile'}; "
            "name the printing condition with --from FILE.icc"
        )
    if problem:
        colors = fallback.colors if fallback else Representation()
        file.warn(f"{problem}, so {colors.name} is assumed; --from names another encoding")
        return Meaning(colors, f"assumed: {problem}")
    if fallback:
        return fallback
    if is_float:
        file.note(
            "untagged float samples are read as srgb; for linear light, use --from linear, "
            "and for a space such as Lab, --from lab"
        )
    return Meaning(Representation(), "assumed: the file declares nothing")


def given_meaning(file: ImageFile, channels: int) -> Meaning:
    """The user's `--from`, once it is known to suit samples with so many colour channels."""
    source = file.source_given
    assert source
    # Only what came from an ICC profile has a channel count of its own.
    described = getattr(source, "device_channels", file.given_channels)
    is_space = isinstance(source, Space)
    if described != channels and (is_space or (channels, described) != (1, 3)):
        kind = "a colour space" if is_space else f"for {MODELS[described]}"
        raise MactError(
            f"it is {MODELS[channels]}, but --from {source.name} is {kind}; "
            f"give an ICC profile for {MODELS[channels]}, or leave --from out"
        )
    return GIVEN_SPACE if isinstance(source, Space) else declared(source, GIVEN_SPACE.reason)


def _embedded(data: bytes, channels: int) -> "Profile":
    from mact_cli.files.icc.profile import parse_profile

    profile = parse_profile(data)
    if profile.channels != channels and (channels, profile.channels) != (1, 3):
        raise MactError(f"is for {MODELS[profile.channels]}, not {MODELS[channels]}")
    return profile
