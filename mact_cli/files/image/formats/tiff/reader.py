"""TIFF: its pictures as pages, each with what its tags and its stack's description declare."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import tifffile
from tifffile import TiffPage

from mact_cli.arrays import Array
from mact_cli.engine.resolve.bands import Bands
from mact_cli.engine.resolve.declared import Declared, Placement
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.formats.tiff.descriptions import find_series
from mact_cli.files.image.formats.tiff.fields import geo_tags, tagged_resolution
from mact_cli.files.image.formats.tiff.meaning import PROFILE_TAG, without_profile
from mact_cli.files.image.formats.tiff.samples import Surroundings, as_stored, interpret
from mact_cli.files.image.formats.tiff.segments import Segments
from mact_cli.files.image.formats.tiff.selection import (
    ChannelPages,
    Series,
    StoredImage,
    channel_pages,
    stored_images,
)
from mact_cli.files.image.formats.tiff.unpacking import Unpacking
from mact_cli.files.image.logs import diverted_logs
from mact_cli.files.image.marks.bands import BandFacts, masked_at, masked_by, with_mask_band
from mact_cli.files.image.marks.carrying import tiff_exif, tiff_metadata
from mact_cli.files.image.picture import Page
from mact_cli.files.image.rows import aligned, is_turned, upright
from mact_cli.notices import note, warn


def read_pages(file: ImageFile) -> list[Page]:
    with diverted_logs() as complaints:
        file.stream.seek(0)
        # Left on, the LSM and ScanImage modes turn pages into frames that have no tags.
        tiff = tifffile.TiffFile(file.stream, name="image", is_lsm=False, is_scanimage=False)
        stored = stored_images(file, tiff)
        first = stored[0].image
        pages, images = [], []
        for found in find_series(stored):
            series, groups = channel_pages(found, stored, file.settings.bands)
            pages += [_page(file, group, series, first) for group in groups]
            images += [group.members[0].image for group in groups]
    if any(record.levelno >= logging.ERROR for record in complaints):
        warn("some of its tags are damaged, and are ignored; check the result")
    return _doubting_bare_pages(pages, images) if PROFILE_TAG in first.tags else pages


def _doubting_bare_pages(pages: list[Page], images: list[TiffPage]) -> list[Page]:
    """The first page has a profile, so one that is read otherwise for lack of one is suspect."""
    first = pages[0].declared
    bare = [
        index
        for index, (page, image) in enumerate(zip(pages, images, strict=True))
        if PROFILE_TAG not in image.tags and page.declared.bands.color == first.bands.color
    ]
    for index in bare:
        declared = pages[index].declared
        meaning = without_profile(declared.meaning, bare[0] + 1, first.meaning)
        pages[index] = replace(pages[index], declared=replace(declared, meaning=meaning))
    return pages


def _page(file: ImageFile, group: ChannelPages, series: Series, first: TiffPage) -> Page:
    image = group.members[0].image
    parts = [Segments(file, member.image, member.shift) for member in group.members]
    facts, metadata = _band_facts(file, image), tiff_metadata(file, image)
    if group.bands:
        samples = as_stored(image, "channel planes", group.bands, series.significant_bits)
    else:
        if len(series.channel_names) == image.samplesperpixel > 1:
            facts.add_names(series.channel_names)
        known = Surroundings(
            first,
            facts,
            file.settings,
            series.significant_bits,
            parts[0].yields_ycbcr,
            tiff_exif(file, image),
            metadata.xmp,
        )
        samples = interpret(image, known)

    # Nodata is a stored sample, such as a palette's index. Only YCbCr has it as RGB.
    is_as_stored = not samples.steps or parts[0].yields_ycbcr
    page = _stored_page(file, group.members[0], parts, facts)
    if not is_as_stored:
        page = _with_nodata_masked(page, file, facts, image)
    page = _unpacked(page, samples)
    if is_as_stored:
        page = facts.applied(page, file.settings)
    declared = replace(
        page.declared,
        placement=_placement(file, image, series),
        metadata=metadata,
        is_nodata_in_mask=not is_as_stored,
    )
    return upright(replace(page, declared=declared), image.tags.valueof("Orientation", 1))


def _band_facts(file: ImageFile, image: TiffPage) -> BandFacts:
    facts = BandFacts()
    if text := image.tags.valueof("GDAL_METADATA"):
        from mact_cli.files.image.marks.geotags import parse_metadata_tag

        try:
            facts = parse_metadata_tag(str(text))
        except ValueError as error:
            warn(f"its GDAL metadata is ignored, with any names of bands: {error}")
    if text := image.tags.valueof("GDAL_NODATA"):
        facts.texts[None, "nodatavalue"] = str(text)
    facts.texts |= file.take_band_facts().texts
    return facts


def _stored_page(
    file: ImageFile, stored: StoredImage, parts: Sequence[Segments], facts: BandFacts
) -> Page:
    """The samples of some images side by side, as stored, and masked where the file says so."""
    own = parts[0]

    def side_by_side() -> Iterator[Array]:
        for _, blocks in aligned([part.blocks() for part in parts], own.height):
            yield np.concatenate(blocks, axis=-1)

    page = Page(
        own.width,
        own.height,
        Declared(own.dtype, Bands(len(parts) * stored.image.samplesperpixel, ())),
        own.blocks if len(parts) == 1 else side_by_side,
        own.description,
        sum(part.working_bytes for part in parts),
    )
    if stored.mask is not None:
        page = masked_by(page, Segments(file, stored.mask).blocks)
    missing = own.missing
    for part in parts[1:]:
        missing = missing & (part.missing.shape == missing.shape and part.missing)
    if missing.any():
        page = masked_by(page, lambda: own.spread(~missing))
        if stored.mask is None and facts.number(0, "nodatavalue") is None:
            note(
                f"{missing.sum():,} of its {missing.size:,} tiles or strips are missing, and "
                "have no colour; --nodata none reads them as 0"
            )
    return page


def _with_nodata_masked(page: Page, file: ImageFile, facts: BandFacts, image: TiffPage) -> Page:
    nodata = {}
    for band in range(max(1, image.samplesperpixel - len(image.extrasamples))):
        said = file.settings.nodata
        value = facts.number(band, "nodatavalue") if said is None else said
        if value is None:
            return page
        nodata[band] = value
    return masked_at(page, nodata)


def _unpacked(page: Page, samples: Unpacking) -> Page:
    has_mask = page.declared.bands.mask is not None

    def convert(block: Array) -> Array:
        if not has_mask:
            return samples.convert(block)
        converted = samples.convert(block[..., :-1])
        return with_mask_band(converted, block[..., -1]) if samples.steps else block

    declared = Declared(
        samples.dtype,
        samples.bands.with_mask() if has_mask else samples.bands,
        samples.meaning,
        samples.max_value,
        scale_doubts=samples.scale_doubts,
    )
    return replace(
        page,
        declared=declared,
        blocks=lambda: map(convert, page.blocks()),
        storage=f"{samples.description}, {page.storage}",
    )


def _placement(file: ImageFile, image: TiffPage, series: Series) -> Placement:
    tags = geo_tags(file, image)
    if is_turned(image.tags.valueof("Orientation", 1)):
        file.check_whole(image.imagewidth, image.imagelength, "to be turned upright, it")
        if tags:
            warn("it is turned upright, so its GeoTIFF tags no longer hold and are left out")
            tags = ()
    return Placement(series.resolution or tagged_resolution(image), tags, series.axes)
