"""Readers report a file's `Marks`, and `declare` alone decides which of them counts."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from mact_cli.color.encodings import SRGB
from mact_cli.color.representation import Representation
from mact_cli.engine.resolve.bands import MODELS
from mact_cli.engine.resolve.declared import (
    Declared,
    DeclaredColors,
    doubting,
    stated,
)
from mact_cli.errors import MactError
from mact_cli.files.image.picture import FoundPage, Marks, Page, ReadSettings, Rung
from mact_cli.files.image.rows import upright

if TYPE_CHECKING:
    from mact_cli.files.icc.profile import Profile


def declare(pages: Sequence[FoundPage], settings: ReadSettings) -> list[Page]:
    """The pages that a reader found, upright, each with what its marks mean."""
    meanings = [meaning_of(page.marks) for page in pages]
    bare = [index for index, page in enumerate(pages) if page.marks.lacks_first_profile]
    for index in bare:
        meanings[index] = _without_profile(meanings[index], bare[0] + 1, meanings[0])
    return [_page(*pair, settings) for pair in zip(pages, meanings, strict=True)]


def meaning_of(marks: Marks) -> DeclaredColors:
    """Climb the ladder. Each rung overrules what the weaker ones say, or lets it stand."""
    meaning = DeclaredColors()
    for rung in reversed(marks.ladder):
        meaning = _RUNGS[rung](marks, meaning)
    return doubting(meaning, *marks.warnings) if marks.warnings else meaning


def _page(found: FoundPage, meaning: DeclaredColors, settings: ReadSettings) -> Page:
    marks, samples = found.marks, found.samples
    declared = Declared(
        samples.dtype,
        samples.bands,
        meaning,
        samples.full_scale,
        found.placement,
        marks.metadata,
        is_nodata_in_mask=samples.is_nodata_in_mask,
        scale_doubts=samples.scale_doubts,
    )
    page = Page(
        found.width, found.height, declared, found.blocks, found.storage, found.working_bytes
    )
    if marks.band_facts:
        page = marks.band_facts.applied(page, settings.choice)
    return upright(page, found.orientation)


def _by_xmp(marks: Marks, weaker: DeclaredColors) -> DeclaredColors:
    if not marks.metadata.xmp:
        return weaker
    from mact_cli.files.image.marks.xmp import xmp_colors

    return xmp_colors(marks.metadata.xmp) or weaker


def _by_exif(marks: Marks, weaker: DeclaredColors) -> DeclaredColors:
    if not (marks.exif or marks.metadata.exif):
        return weaker
    from mact_cli.files.image.marks.exif import exif_colors, read_exif

    exif = marks.exif or read_exif(marks.metadata.exif)
    if exif.is_srgb and weaker.colors:
        return stated(SRGB, f"EXIF colour space, which outranks its {weaker.reason}")
    said = exif_colors(exif, marks.channels)
    # A bare "uncalibrated" tells less than any other mark.
    return said if said and (said.colors or weaker == DeclaredColors()) else weaker


def _by_own(marks: Marks, weaker: DeclaredColors) -> DeclaredColors:
    meaning, warnings = marks.own or weaker, marks.own_warnings
    if (record := marks.stale_record) and record != (meaning.colors or Representation()):
        warnings += (
            f"mact wrote it as {record.name}, but another program has rewritten it, so that is not "
            f"believed; if it is still so, say --from {record.name}",
        )
    return doubting(meaning, *warnings) if warnings else meaning


def _by_codes(marks: Marks, weaker: DeclaredColors) -> DeclaredColors:
    if marks.codes is None:
        return weaker
    from mact_cli.files.image.marks.cicp import cicp_colors

    return cicp_colors(*marks.codes, weaker)


def _by_photo_codes(marks: Marks, weaker: DeclaredColors, in_codec: bool = False) -> DeclaredColors:
    if marks.codes is None:
        return weaker
    from mact_cli.files.image.marks.cicp import photo_colors

    return photo_colors(*marks.codes, weaker, in_codec)


def _by_hdr_codes(marks: Marks, weaker: DeclaredColors) -> DeclaredColors:
    return _by_codes(marks, weaker) if marks.codes and marks.codes[0].is_hdr else weaker


def _by_profile(marks: Marks, weaker: DeclaredColors) -> DeclaredColors:
    problem = None
    if marks.profile is not None:
        try:
            embedded = _embedded(marks.profile, marks.channels)
        except MactError as error:
            problem = f"its ICC profile {error}"
        else:
            return _profile_colors(embedded)

    if marks.channels == 4:
        return DeclaredColors(
            obstacle=f"it is CMYK, and {problem or 'has no ICC profile'}; "
            "name the printing condition with --from FILE.icc"
        )
    if problem is None:
        return weaker
    colors = weaker.colors or Representation()
    return doubting(
        replace(weaker, colors=colors, reason=f"assumed: {problem}"),
        f"{problem}, so {colors.name} is assumed; --from names another encoding",
    )


def _without_profile(meaning: DeclaredColors, page: int, first: DeclaredColors) -> DeclaredColors:
    """The meaning of a page that has no profile, in a file whose first page has one."""
    colors = meaning.colors or Representation()
    if first.colors in (None, colors) or meaning.obstacle:
        return meaning
    return doubting(
        replace(meaning, colors=colors),
        f"page 1 has an ICC profile and page {page} has none; pages with none are read as "
        f"{colors.name}, and --from applies one encoding to all",
    )


def _profile_colors(profile: "Profile") -> DeclaredColors:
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


_RUNGS: dict[Rung, Callable[[Marks, DeclaredColors], DeclaredColors]] = {
    "hdr codes": _by_hdr_codes,
    "profile": _by_profile,
    "codes": _by_codes,
    "photo codes": _by_photo_codes,
    "own": _by_own,
    "exif": _by_exif,
    "codec codes": partial(_by_photo_codes, in_codec=True),
    "xmp": _by_xmp,
}
