"""TIFF: which of a file's images are its pages, and what each carries besides pixels."""

import logging
import re
from itertools import pairwise
from typing import Any

import numpy as np
import tifffile
from tifffile import TiffPage

from mact_cli.engine.declared import Declared, Placement
from mact_cli.errors import MactError
from mact_cli.files.image.file import Damaged, ImageFile
from mact_cli.files.image.logs import diverted_logs
from mact_cli.files.image.metadata.from_tiff import tiff_metadata
from mact_cli.files.image.picture import Page
from mact_cli.files.image.rows import is_turned, upright
from mact_cli.files.image.tiff.samples import interpret
from mact_cli.files.image.tiff.segments import Segments
from mact_cli.notices import note, warn

# Pixel scale, tie points, transformation, and the key directory with its two value stores.
_GEO_TAGS = (33550, 33922, 34264, 34735, 34736, 34737)
_SLIDE_FLAGS = ("is_svs", "is_ndpi", "is_scn", "is_bif", "is_qpi", "is_philips")


def read_pages(file: ImageFile) -> list[Page]:
    with diverted_logs() as complaints:
        file.stream.seek(0)
        # Left on, the LSM and ScanImage modes turn pages into frames that have no tags.
        tiff = tifffile.TiffFile(file.stream, name="image", is_lsm=False, is_scanimage=False)
        images = _main_images(file, _all_images(file, tiff))
        pages = [_page(file, image, images[0]) for image in images]
        if len(tiff.pages) == 1:
            pages += _imagej_planes(file, images[0])
        if len(pages) > 1 and _has_channels_as_pages(images[0]):
            warn(
                "its channels are stored as grey pages, and are read one by one; "
                "if they are red, green and blue, save it as RGB"
            )
    if any(record.levelno >= logging.ERROR for record in complaints):
        warn("some of its tags are damaged, and are ignored; check the result")
    return pages


def _all_images(file: ImageFile, tiff: tifffile.TiffFile) -> list[TiffPage]:
    images: dict[int, TiffPage] = {}
    for image in tiff.pages:
        if image.offset in images:
            raise Damaged("its list of pages runs in a circle")
        images[image.offset] = image.aspage()
    if not images:
        raise Damaged("it has no image directory")
    link = tiff.pages.next_page_offset
    if link is None or any(file.read(link, tiff.tiff.offsetsize)):
        raise Damaged(f"page {len(images) + 1} is missing")
    return list(images.values())


def _main_images(file: ImageFile, images: list[TiffPage]) -> list[TiffPage]:
    """Leave out pyramid levels, thumbnails, labels and masks."""
    first = images[0]
    is_thumbnail_first = first.is_reduced and first.subifds
    children = list(first.pages or ()) if is_thumbnail_first else []
    if (
        first.is_dng
        or file.read(8, 2) == b"CR"
        or any(c.aspage().photometric == 32803 for c in children)
    ):
        raise MactError("it is a camera raw file, not yet a colour picture; develop it first")
    images = images + [child.aspage() for child in children]
    kept = [image for image in images if not (image.is_reduced or image.is_mask)]
    if not kept or any(getattr(first, flag) for flag in _SLIDE_FLAGS):
        largest = max(map(_area, images))
        kept = [image for image in images if _area(image) == largest]
    elif all(_is_level_of(image, above) for above, image in pairwise(kept)):
        kept = kept[:1]
    if len(kept) < len(images):
        note("only the full-resolution image is read, not its reduced copies, labels or masks")
    return kept


def _area(image: TiffPage) -> int:
    return image.imagewidth * image.imagelength


def _is_level_of(image: TiffPage, above: TiffPage) -> bool:
    """Whether a tiled image is the one above it in miniature, though no tag says so."""
    factor = round(above.imagewidth / max(image.imagewidth, 1))
    return (
        above.is_tiled
        and factor > 1
        and abs(above.imagewidth / factor - image.imagewidth) <= 1
        and abs(above.imagelength / factor - image.imagelength) <= 1
    )


def _page(file: ImageFile, image: TiffPage, first: TiffPage, shift: int = 0) -> Page:
    segments = Segments(file, image, shift)
    samples = interpret(image, first)
    geo_tags = _geo_tags(file, image)
    orientation = image.tags.valueof("Orientation", 1)
    if is_turned(orientation):
        file.check_whole(image.imagewidth, image.imagelength, "to be turned upright, it")
        if geo_tags:
            warn("it is turned upright, so its GeoTIFF tags no longer hold and are left out")
            geo_tags = ()
    placement = Placement(_resolution(image), geo_tags)
    page = Page(
        image.imagewidth,
        image.imagelength,
        Declared(
            samples.dtype,
            samples.bands,
            samples.meaning,
            samples.max_value,
            placement,
            tiff_metadata(file, image),
            nodata=_nodata(image),
        ),
        lambda: map(samples.convert, segments.blocks()),
        f"{samples.description}, {segments.description}",
        segments.working_bytes,
    )
    return upright(page, orientation)


def _nodata(image: TiffPage) -> float | None:
    try:
        return float(image.tags.valueof("GDAL_NODATA"))
    except (TypeError, ValueError):
        return None


def _imagej_planes(file: ImageFile, image: TiffPage) -> list[Page]:
    """ImageJ gives a stack above 4 GB one directory, and stores the other planes right behind."""
    found = re.search(r"^images=(\d+)$", image.imagej_description or "", re.MULTILINE)
    if not found or not image.is_final:
        return []
    count = int(found[1])
    # Programs that save one plane of a stack often copy its description.
    if image.dataoffsets[0] + 2 * image.nbytes > file.size:
        return []
    file.check_end(image.dataoffsets[0] + count * image.nbytes)
    return [_page(file, image, image, index * image.nbytes) for index in range(1, count)]


def _has_channels_as_pages(image: TiffPage) -> bool:
    """As the description of an ImageJ hyperstack or an OME-TIFF says."""
    found = re.search(r'(?:^channels=|\bSizeC=")(\d{1,9})', image.description, re.MULTILINE)
    return found is not None and int(found[1]) > 1 and image.samplesperpixel == 1


def _resolution(image: TiffPage) -> tuple[float, float, int] | None:
    try:
        across, down = (
            image.tags[name].value[0] / image.tags[name].value[1]
            for name in ("XResolution", "YResolution")
        )
    except (LookupError, TypeError, ZeroDivisionError):
        return None
    unit = image.tags.valueof("ResolutionUnit", 2)
    is_usable = unit in (1, 2, 3) and across > 0 and down > 0
    return (across, down, int(unit)) if is_usable else None


def _geo_tags(file: ImageFile, image: TiffPage) -> tuple[tuple[Any, ...], ...]:
    tags = []
    for code in _GEO_TAGS:
        if tag := image.tags.get(code):
            value = tag.value
            if tag.dtype == tifffile.DATATYPE.ASCII:
                # The keys point into this text, so it must stay as it is, byte for byte.
                value = file.read(tag.valueoffset, tag.count)
            elif not isinstance(value, bytes):
                value = tuple(np.ravel(value).tolist())
            tags.append((code, int(tag.dtype), tag.count, value, True))
    return tuple(tags)
