"""Reads a picture's sidecars, and gives its pages what they say. The precedence is GDAL's."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TypeAlias, TypeVar

from mact_cli.errors import MactError
from mact_cli.files.documents.plain_text import split_lines
from mact_cli.files.image.catalog import TIFF, ImageFormat
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.marks import geotags
from mact_cli.files.image.marks.bands import masked_by
from mact_cli.files.image.marks.geotags import KEY_TAGS, POSITION_TAGS, RPC, GeoTags
from mact_cli.files.image.picture import Page, ReadSettings
from mact_cli.files.image.rows import is_turned, upright
from mact_cli.notices import collected, note, warn

_Parsed = TypeVar("_Parsed")
# Takes the kind of a sidecar and its parser.
_TagReader: TypeAlias = Callable[[str, Callable[[str], GeoTags]], GeoTags | None]
# GDAL keeps histograms and attribute tables in an .aux.xml too.
_MOST_BYTES = 64 << 20


def read_with_sidecars(
    file: ImageFile, format: ImageFormat, sidecars: Mapping[str, Path], stack: ExitStack
) -> list[Page]:
    """A mask file stays open on `stack`."""
    aux = _parsed(sidecars.get("aux"), geotags.parse_aux_file) or geotags.AuxFile()
    file.band_facts = aux.facts
    first, *others = format.read_pages(file)
    if facts := file.take_band_facts():
        bands = facts.named(first.declared.bands, file.settings.choice)
        first = replace(first, declared=replace(first.declared, bands=bands))
        first = facts.applied(first, file.settings.choice)
    if path := sidecars.get("mask"):
        first = _masked(first, path, file.settings, stack)
    # Each file is parsed once, however many pages ask for it.
    parsed = cache(lambda kind, parse: _parsed(sidecars.get(kind), parse))
    return [_placed(page, aux, sidecars, parsed) for page in (first, *others)]


def _parsed(path: Path | None, parse: Callable[[str], _Parsed]) -> _Parsed | None:
    if path is None:
        return None
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise ValueError(f"it is larger than {_MOST_BYTES >> 20} MiB")
        return parse("\n".join(split_lines(path.read_bytes())))
    except (OSError, ValueError, MactError) as error:
        warn(f"{path.name} lies beside it, but is left out: {_reason(error)}")
        return None


def _masked(page: Page, path: Path, settings: ReadSettings, stack: ExitStack) -> Page:
    try:
        with collected():
            stream = stack.enter_context(path.open("rb"))
            mask = TIFF.read_pages(ImageFile(stream, ReadSettings(settings.max_pixels)))[0]
        mask = upright(mask, page.declared.placement.orientation)
        if (mask.width, mask.height) != (page.width, page.height):
            raise ValueError("it is of another size")
    # Given damaged bytes, tifffile raises exceptions of almost every type.
    except Exception as error:
        warn(f"the mask {path.name} lies beside it, but is left out: {_reason(error)}")
        return page
    return masked_by(page, mask.blocks)


def _placed(
    page: Page, aux: geotags.AuxFile, sidecars: Mapping[str, Path], parsed: _TagReader
) -> Page:
    placement = page.declared.placement
    own: GeoTags = {tag[0]: tag for tag in placement.geo_tags}
    tags = _merged(own, aux, sidecars, parsed)
    if tags == own:
        return page
    if is_turned(placement.orientation):
        warn("it is turned upright, so the georeferencing beside it is left out")
        return page
    placement = replace(placement, geo_tags=tuple(tags.values()))
    return replace(page, declared=replace(page.declared, placement=placement))


def _merged(
    tags: GeoTags, aux: geotags.AuxFile, sidecars: Mapping[str, Path], parsed: _TagReader
) -> GeoTags:
    """The .aux.xml outranks the picture's own tags, and they outrank the other files."""
    position = aux.position
    if not position and not any(code in tags for code in POSITION_TAGS):
        position = parsed("world", geotags.parse_world_file) or {}
        if not position and "mapinfo" in sidecars:
            note(f"mact does not read MapInfo's {sidecars['mapinfo'].name}; gdal_translate does")
    if position:
        tags = _without(geotags.with_pixels_as_areas(tags), POSITION_TAGS) | position

    keys = aux.keys
    is_placed = any(code in tags for code in POSITION_TAGS)
    if is_placed and not keys and not geotags.has_coordinate_system(tags):
        keys = parsed("projection", geotags.key_tags) or {}
    if keys:
        tags = _without(tags, KEY_TAGS) | geotags.keeping_raster_type(keys, tags)

    rpc = parsed("rpc", geotags.parse_rpc_file)
    return tags | (rpc or ({} if RPC in tags else aux.rpc))


def _without(tags: GeoTags, codes: tuple[int, ...]) -> GeoTags:
    return {code: tag for code, tag in tags.items() if code not in codes}


def _reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
