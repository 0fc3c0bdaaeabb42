"""Which of a TIFF's images are its pictures, and which are their masks."""

import re
from itertools import pairwise
from typing import NamedTuple

import tifffile
from tifffile import TiffPage

from mact_cli.errors import MactError
from mact_cli.files.image.damage import Damaged
from mact_cli.files.image.file import ImageFile
from mact_cli.notices import note, warn

_SLIDE_FLAGS = ("is_svs", "is_ndpi", "is_scn", "is_bif", "is_qpi", "is_philips")
_TRANSPARENCY_MASK = 4
# A colour filter array, and DNG's linear raw.
_RAW_PHOTOMETRICS = (32803, 34892)
_METAMORPH_PLANES = 33629


class StoredImage(NamedTuple):
    image: TiffPage
    # How far its pixels lie behind those that the directory points to.
    shift: int = 0
    mask: TiffPage | None = None


def stored_images(file: ImageFile, tiff: tifffile.TiffFile) -> list[StoredImage]:
    """The pictures, without pyramid levels, thumbnails and labels."""
    listed = _all_images(file, tiff)
    first = listed[0]
    children = _children(first)
    if _is_camera_raw(file, listed, children):
        raise MactError("it is a camera raw file, not yet a colour picture; develop it first")
    images = listed + children if first.is_reduced else listed
    masks = _masks(images)
    masks |= _masks([first, *filter(_is_mask, children)])
    kept = _pictures(images)
    left_out = len(images) - len(kept) - sum(image.offset in masks for image in kept)
    if any(_is_mask(each) and not each.is_reduced for each in images) and not masks:
        warn("its mask page is not of the picture's size, and is not applied")
    if left_out > 0:
        note("only the full-resolution image is read, not its reduced copies or labels")
    stored = [StoredImage(image, mask=masks.get(image.offset)) for image in kept]
    return stored + _planes_behind(file, first) if len(listed) == 1 else stored


def _all_images(file: ImageFile, tiff: tifffile.TiffFile) -> list[TiffPage]:
    images: dict[int, TiffPage] = {}
    for image in tiff.pages:
        if image.offset in images:
            raise Damaged("its list of pages runs in a circle")
        images[image.offset] = image.aspage()
        file.check_pages(len(images))
    if not images:
        raise Damaged("it has no image directory")
    link = tiff.pages.next_page_offset
    if link is None or any(file.read(link, tiff.tiff.offsetsize)):
        raise Damaged(f"page {len(images) + 1} is missing")
    return list(images.values())


def _children(image: TiffPage) -> list[TiffPage]:
    try:
        return [child.aspage() for child in image.pages or ()] if image.subifds else []
    except Exception:
        if image.is_reduced:
            raise
        # Programs copy the tag without the images that it points to.
        return []


def _is_camera_raw(file: ImageFile, images: list[TiffPage], children: list[TiffPage]) -> bool:
    """Its first image is usually a preview, which would pass for the picture."""
    first = images[0]
    if any(each.photometric in _RAW_PHOTOMETRICS for each in images + children):
        return True
    if first.is_dng and first.is_reduced:
        return True
    # Canon's header goes on with a mark, and with the place of the raw image's directory.
    canon = file.read(8, min(8, file.size - 8))
    raw_offset = int.from_bytes(canon[4:], "little")
    return canon.startswith(b"CR\2") and any(each.offset == raw_offset for each in images[1:])


def _is_mask(image: TiffPage) -> bool:
    return image.is_mask or image.photometric == _TRANSPARENCY_MASK


def _masks(images: list[TiffPage]) -> dict[int, TiffPage]:
    """By the offset of the picture that each belongs to: the last one before it of its size."""
    masks, last_of_size = {}, {}
    for image in images:
        size = (image.imagewidth, image.imagelength)
        if not _is_mask(image):
            last_of_size[size] = image
        elif size in last_of_size and not image.is_reduced:
            masks[last_of_size[size].offset] = image
    return masks


def _pictures(images: list[TiffPage]) -> list[TiffPage]:
    first = images[0]
    images = [image for image in images if not _is_mask(image)] or images
    kept = [image for image in images if not image.is_reduced]
    if not kept or any(getattr(first, flag) for flag in _SLIDE_FLAGS):
        largest = max(images, key=_area)
        _mention_regions([each for each in kept if _area(each) < _area(largest)], largest, first)
        return [image for image in images if _area(image) == _area(largest)]
    if all(_is_level_of(image, above) for above, image in pairwise(kept)):
        return kept[:1]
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


def _mention_regions(smaller: list[TiffPage], largest: TiffPage, first: TiffPage) -> None:
    """A slide may hold several scans. Only Leica's description tells them from reduced copies."""
    if first.is_scn:
        levels = re.findall(r'<(?:\w+:)?dimension\b[^>]*\br="0"[^>]*>', first.description)
        full = {int(index) for index in re.findall(r'\bifd="(\d{1,9})"', " ".join(levels))}
        regions = [image for image in smaller if image.index in full]
    else:
        regions = [image for image in smaller if _may_be_region(image, largest)]
    if regions:
        listed = ", ".join(f"{r.index} ({r.imagewidth} × {r.imagelength})" for r in regions[:8])
        warn(
            f"only its largest region is read; other regions or overviews are in directories "
            f"{listed}; tiffcp FILE,N region.tif takes one out"
        )


def _may_be_region(image: TiffPage, largest: TiffPage) -> bool:
    if not image.is_tiled or re.search(r"(?i)label|macro|thumbnail|level=", image.description):
        return False
    # A level has the same proportions, but for rounding.
    skew = image.imagewidth * largest.imagelength - image.imagelength * largest.imagewidth
    return abs(skew) > largest.imagewidth + largest.imagelength


def _planes_behind(file: ImageFile, image: TiffPage) -> list[StoredImage]:
    """ImageJ, MetaMorph and tifffile may give a stack one directory, with the planes behind it."""
    count = 1
    if found := re.search(r"^images=(\d{1,9})$", image.imagej_description or "", re.MULTILINE):
        count = int(found[1])
    elif tag := image.tags.get(_METAMORPH_PLANES):
        count = tag.count
    elif found := re.match(r'\{"shape": \[([\d, ]+)\].*"truncated": true', image.description):
        for size in found[1].split(","):
            count *= int(size)
        count //= max(image.size, 1)
    if count < 2:
        return []
    if not image.is_final:
        if image.is_stk:
            warn(f"only the first of its {count} compressed planes is read; save it uncompressed")
        return []
    # Programs that save one plane of a stack often copy its description.
    if image.dataoffsets[0] + 2 * image.nbytes > file.size:
        return []
    file.check_end(image.dataoffsets[0] + count * image.nbytes)
    file.check_pages(count)
    return [StoredImage(image, index * image.nbytes) for index in range(1, count)]
