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
from mact_cli.files.image.formats.tiff.meaning import PROFILE_TAG
from mact_cli.files.image.formats.tiff.samples import Surroundings, as_stored, interpret
from mact_cli.files.image.formats.tiff.segments import Segments
from mact_cli.files.image.formats.tiff.selection import (
    ChannelPages,
    Series,
    StoredImage,
    channel_pages,
    stored_images,
)
from mact_cli.files.image.logs import diverted_logs
from mact_cli.files.image.marks.bands import BandFacts, masked_at, masked_by, with_mask_band
from mact_cli.files.image.marks.carrying import tiff_exif, tiff_metadata
from mact_cli.files.image.picture import (
    FoundPage,
    Marks,
    Page,
    Samples,
)
from mact_cli.files.image.rows import aligned, is_turned
from mact_cli.notices import note, warn

# Of a pixel that takes time but no memory.
_STREAMED_COST = 1 / 4


def read_pages(file: ImageFile) -> list[FoundPage]:
    # tifffile does arithmetic on the tags that it reads, whatever they hold.
    with diverted_logs() as complaints, np.errstate(all="ignore"):
        file.stream.seek(0)
        # Left on, the LSM and ScanImage modes turn pages into frames that have no tags.
        tiff = tifffile.TiffFile(file.stream, name="image", is_lsm=False, is_scanimage=False)
        stored = stored_images(file, tiff)
        first = stored[0].image
        pages, has_profile = [], []
        for found in find_series(stored):
            series, groups = channel_pages(found, stored, file.settings.choice.numbers)
            pages += [_page(file, group, series, first) for group in groups]
            has_profile += [PROFILE_TAG in group.members[0].image.tags for group in groups]
    _check_total(file, stored)
    if any(record.levelno >= logging.ERROR for record in complaints):
        warn("some of its tags are damaged, and are ignored; check the result")
    if PROFILE_TAG in first.tags:
        for index, page in enumerate(pages):
            if not has_profile[index] and page.samples.bands.color == pages[0].samples.bands.color:
                pages[index] = replace(page, marks=replace(page.marks, lacks_first_profile=True))
    return pages


def _check_total(file: ImageFile, stored: Sequence[StoredImage]) -> None:
    """Strips, tiles and pages may be missing, or may all point to the same few bytes."""
    images = [each.image for each in stored]
    pixels = sum(image.imagewidth * image.imagelength for image in images)
    cost = max(pixels, sum(image.nbytes for image in images) / 4) * _STREAMED_COST
    file.check_cost(cost, f"{pixels:,} pixels")


def _page(file: ImageFile, group: ChannelPages, series: Series, first: TiffPage) -> FoundPage:
    image = group.members[0].image
    parts = [Segments(file, member.image, member.shift) for member in group.members]
    facts, metadata = _band_facts(file, image), tiff_metadata(file, image)
    if group.bands:
        samples = as_stored(image, "channel planes", group.bands, series.significant_bits)
        # No one plane's marks speak for the joined ones.
        samples.marks = Marks(ladder=())
    else:
        if len(series.channel_names) == image.samplesperpixel > 1:
            facts.add_names(series.channel_names)
        known = Surroundings(
            first,
            facts,
            file.settings.choice,
            series.significant_bits,
            parts[0].yields_ycbcr,
            tiff_exif(file, image),
            file.settings.as_labels,
        )
        samples = interpret(image, known)

    # Nodata is a stored sample, such as a palette's index. Only YCbCr has it as RGB.
    is_as_stored = not samples.steps or parts[0].yields_ycbcr
    page = _stored_page(file, group.members[0], parts, facts)
    if not is_as_stored:
        color = range(max(1, image.samplesperpixel - len(image.extrasamples)))
        nodata = facts.nodata(color, file.settings.choice)
        page = masked_at(page, nodata) if len(nodata) == len(color) else page
    has_mask = page.declared.bands.mask is not None

    def convert(block: Array) -> Array:
        if not has_mask:
            return samples.convert(block)
        converted = samples.convert(block[..., :-1])
        return with_mask_band(converted, block[..., -1]) if samples.steps else block

    bands = samples.bands.with_mask() if has_mask else samples.bands
    return FoundPage(
        page.width,
        page.height,
        replace(samples.marks, metadata=metadata, band_facts=facts if is_as_stored else None),
        Samples(samples.dtype, bands, samples.max_value, samples.scale_doubts, not is_as_stored),
        lambda: map(convert, page.blocks()),
        f"{samples.description}, {page.storage}",
        page.working_bytes,
        _placement(file, image, series),
        image.tags.valueof("Orientation", 1),
    )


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


def _placement(file: ImageFile, image: TiffPage, series: Series) -> Placement:
    tags = geo_tags(file, image)
    if is_turned(image.tags.valueof("Orientation", 1)):
        file.check_whole(image.imagewidth, image.imagelength, "to be turned upright, it")
        if tags:
            warn("it is turned upright, so its GeoTIFF tags no longer hold and are left out")
            tags = ()
    return Placement(series.resolution or tagged_resolution(image), tags, series.axes)
