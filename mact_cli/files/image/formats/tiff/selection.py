"""Which of a TIFF's images are its pictures, its masks, its stacks and their channels."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, product
from typing import NamedTuple

import tifffile
from tifffile import TiffPage

from mact_cli.engine.resolve.bands import Bands, no_such_band
from mact_cli.engine.resolve.declared import Axis
from mact_cli.errors import MactError
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.file_bytes import Damaged
from mact_cli.files.image.marks.bands import primaries_among
from mact_cli.files.image.marks.directories import CENTIMETRE
from mact_cli.notices import note, omit, warn
from mact_cli.quick_dataclass import dataclass

_SLIDE_FLAGS = ("is_svs", "is_ndpi", "is_scn", "is_bif", "is_qpi", "is_philips")
_TRANSPARENCY_MASK = 4
# A colour filter array, and DNG's linear raw.
_RAW_PHOTOMETRICS = (32803, 34892)
_METAMORPH_PLANES = 33629

CHANNEL_AXIS = "C"
_MICRONS = {
    **dict.fromkeys(("µm", "μm", "um", "\\u00b5m", "micron", "microns", "micrometer"), 1.0),
    **{"pm": 1e-6, "å": 1e-4, "nm": 1e-3, "mm": 1e3, "cm": 1e4, "m": 1e6, "meter": 1e6},
    **dict.fromkeys(("in", "inch", "inches"), 25400.0),
}

# What tifffile calls an axis that has no meaning of its own.
_UNNAMED_AXES = "QI"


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
    read = {image.offset for image in kept}
    left_out = [image for image in images if image.offset not in read and not _is_mask(image)]
    if any(_is_mask(each) and not each.is_reduced for each in images) and not masks:
        warn("its mask page is not of the picture's size, and is not applied")
    if not all(_is_overview(image, kept[0], first) for image in left_out):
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
    if not kept or _is_slide(first):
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
        dimensions = re.findall(r"<(?:\w+:)?dimension\b[^<>]*+>", first.description)
        levels = [text for text in dimensions if re.search(r'\br="0"', text)]
        full = {int(index) for index in re.findall(r'\bifd="(\d{1,9})"', " ".join(levels))}
        regions = [image for image in smaller if image.index in full]
    else:
        regions = [image for image in smaller if _may_be_region(image, largest)]
    if regions:
        listed = ", ".join(f"{r.index} ({r.imagewidth} × {r.imagelength})" for r in regions[:8])
        omit(
            f"only its largest region is read; other regions or overviews are in directories "
            f"{listed}; tiffcp FILE,N region.tif takes one out",
            "warning",
        )


def _may_be_region(image: TiffPage, largest: TiffPage) -> bool:
    if not image.is_tiled or re.search(r"(?i)label|macro|thumbnail|level=", image.description):
        return False
    return not _has_proportions_of(image, largest)


def _is_overview(image: TiffPage, picture: TiffPage, first: TiffPage) -> bool:
    """Whether it is surely a reduced copy. A slide marks its labels as such, but not its levels."""
    return _has_proportions_of(image, picture) if _is_slide(first) else image.is_reduced


def _is_slide(first: TiffPage) -> bool:
    return any(getattr(first, flag) for flag in _SLIDE_FLAGS)


def _has_proportions_of(image: TiffPage, largest: TiffPage) -> bool:
    """But for rounding."""
    skew = image.imagewidth * largest.imagelength - image.imagelength * largest.imagewidth
    return abs(skew) <= largest.imagewidth + largest.imagelength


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
            omit(
                f"only the first of its {count} compressed planes is read; save it uncompressed",
                "warning",
            )
        return []
    # Programs that save one plane of a stack often copy its description.
    if image.dataoffsets[0] + 2 * image.nbytes > file.size:
        return []
    file.check_end(image.dataoffsets[0] + count * image.nbytes)
    file.check_pages(count)
    return [StoredImage(image, index * image.nbytes) for index in range(1, count)]


@dataclass(frozen=True)
class Series:
    # Places in the file's list of pictures, in the order of `axes`, of which the last is fastest.
    members: tuple[int, ...]
    axes: tuple[Axis, ...] = ()
    channel_names: tuple[str, ...] = ()
    resolution: tuple[float, float, int] | None = None
    significant_bits: int | None = None

    @property
    def channel_count(self) -> int:
        """How many channels are stored as pages of their own."""
        return next((axis.size for axis in self.axes if axis.name == CHANNEL_AXIS), 1)

    def with_axes(self, axes: list[Axis]) -> "Series":
        """Only if they account for its members: other programs copy descriptions."""
        if math.prod(axis.size for axis in axes) != len(self.members):
            return self
        return replace(self, axes=tuple(axis for axis in axes if axis.size > 1))

    def by_channel(self) -> list[list[int]]:
        """For each place on the other axes, the members that are its channels."""
        groups: dict[tuple[int, ...], list[int]] = {}
        places = product(*(range(axis.size) for axis in self.axes))
        for member, place in zip(self.members, places, strict=True):
            pairs = zip(place, self.axes, strict=True)
            others = tuple(index for index, axis in pairs if axis.name != CHANNEL_AXIS)
            groups.setdefault(others, []).append(member)
        return list(groups.values())


def positive(text: object) -> float | None:
    try:
        value = float(str(text).replace(",", "."))
    except ValueError:
        return None
    return value if 0 < value < math.inf else None


def microns(length: object, unit: str) -> float | None:
    value, factor = positive(length), _MICRONS.get(unit.strip().lower())
    return value * factor if value and factor else None


def per_centimetre(width: float | None, height: float | None) -> tuple[float, float, int] | None:
    """The resolution of pixels whose size is in microns."""
    return (1e4 / width, 1e4 / (height or width), CENTIMETRE) if width else None


class ChannelPages(NamedTuple):
    """The images that make one page. `bands` is None for a single image that stands alone."""

    members: list[StoredImage]
    bands: Bands | None = None


def channel_pages(
    series: Series, stored: Sequence[StoredImage], wanted: tuple[int, ...] | None
) -> tuple[Series, list[ChannelPages]]:
    """Joined as `--bands` or the channels' names say. The series comes back without their axis."""
    members = [stored[member] for member in series.members]
    apart = series, [ChannelPages([member]) for member in members]
    forms = {(each.image.shape, each.image.dtype, each.image.bitspersample) for each in members}
    if len(members) == 1 or len(forms) > 1 or members[0].image.samplesperpixel > 1:
        return apart
    is_unnamed = all(axis.name in _UNNAMED_AXES for axis in series.axes)
    if is_unnamed and wanted and max(wanted) > 1 and members[0].image.colormap is None:
        outer = series.axes[:-1]
        count = series.axes[-1].size if series.axes else len(members)
        series = series.with_axes([*outer, Axis(CHANNEL_AXIS, count)])
    count = series.channel_count
    if count == 1:
        return apart

    names = series.channel_names if len(series.channel_names) == count else ()
    listed = Bands(count, (), names=names).listed
    chosen = wanted or tuple(index + 1 for index in primaries_among(names))
    if not chosen:
        warn(
            f"its {count} channels{listed} are stored as grey pages, and are read one by one; "
            "--bands joins those that are red, green and blue"
        )
        return apart
    if max(chosen) > count:
        raise no_such_band(max(chosen), count, listed)
    if not wanted and count > len(chosen):
        note(f"of its {count} channels{listed}, red, green and blue are read; --bands picks others")

    numbers = tuple(dict.fromkeys(chosen))
    color = () if wanted else (0, 1, 2)
    bands = Bands(len(numbers), color, names=names, numbers=numbers)
    groups = [
        ChannelPages([stored[channels[number - 1]] for number in numbers], bands)
        for channels in series.by_channel()
    ]
    axes = tuple(axis for axis in series.axes if axis.name != CHANNEL_AXIS)
    return replace(series, axes=axes), groups
