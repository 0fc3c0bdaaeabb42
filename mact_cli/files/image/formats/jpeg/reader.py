"""JPEG of every process that libjpeg decodes, with what its markers say."""

import struct
from functools import partial

from mact_cli.engine.resolve.bands import Bands
from mact_cli.engine.resolve.declared import Metadata, Placement
from mact_cli.errors import MactError
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.file_bytes import Damaged
from mact_cli.files.image.formats.frames import is_at, with_further_frames
from mact_cli.files.image.formats.jpeg.colors import StoredModel, jpeg_marks, stored_model
from mact_cli.files.image.formats.jpeg.decoding import JpegDecoder
from mact_cli.files.image.formats.jpeg.segments import (
    APP0,
    APP1,
    APP2,
    APP11,
    APP13,
    LONGEST_SIDE,
    SIGNATURE,
    XMP_MARK,
    JpegImage,
    unsupported,
)
from mact_cli.files.image.marks.directories import Field, parse_block
from mact_cli.files.image.marks.exif import DEFAULT_DPI, Exif, read_exif
from mact_cli.files.image.marks.iptc import (
    IPTC,
    PHOTOSHOP_MARK,
    find_resource,
    photoshop_dots_per_inch,
)
from mact_cli.files.image.marks.xmp import mention_xmp_orientation
from mact_cli.files.image.picture import (
    FoundPage,
    Samples,
)
from mact_cli.notices import omit, warn

_MULTI_PICTURE = b"MPF\0"
_ENTRIES = 0xB002
# The high byte of an image's type in CIPA DC-007.
_THUMBNAIL = 1
# In a picture's own headers, or in its gain map's: Android's and Adobe's, ISO's, and Apple's.
_GAIN_MAP_MARKS = (b"hdr-gain-map", b"urn:iso:std:iso:ts:21496:-1", b"HDRGainMap", b"hdrgainmap")
_HEADER_BYTES = 1 << 13
# JPEG XT's boxes for the residual image and for alpha. Others, such as C2PA's, hold no pixels.
_EXTENSION_BOXES = {b"RESI": "JPEG XT residual", b"FINE": "JPEG XT refinement", b"ALFA": "alpha"}
_BOX_NAME = slice(10, 14)

# What Huffman coding can reach at best. libjpeg makes up the pixels that a file lacks, so a large
# claim is checked against this.
_MOST_PIXELS_PER_BYTE = 512
# Encoders write about ten. Each takes a pass over the whole picture, even if it is empty.
_MOST_SCANS = 256
_UNITS_PER_INCH = {1: 1, 2: 2.54}


def read_pages(file: ImageFile) -> list[FoundPage]:
    image = JpegImage(file)
    page = _page(file, image)
    metadata = page.marks.metadata
    mention_attachments(image, metadata.xmp)
    if has_attachments(image, metadata.xmp) or (metadata.exif and _has_preview(image)):
        return [page]
    pages = with_further_frames(file, page, image.end, SIGNATURE, partial(_read_frame, file))
    file.check_claim(image.width, image.height, len(pages))
    if not image.is_arithmetic:
        file.check_ratio(image.width, image.height * len(pages), _MOST_PIXELS_PER_BYTE)
    return pages


def has_attachments(image: JpegImage, xmp: bytes | None) -> bool:
    """Whether the images that follow it belong to it, and so are no further frames."""
    is_container = b"Container:Directory" in (xmp or b"") or _is_gain_map(xmp or b"")
    return is_container or bool(image.marked(APP2, _MULTI_PICTURE))


def mention_attachments(image: JpegImage, xmp: bytes | None) -> None:
    attached = _attached_headers(image)
    others = [header for header in attached if not _is_gain_map(header)]
    # An editor may drop the gain map, and keep the XMP that speaks of it.
    is_announced = _is_gain_map(xmp or b"") and image.end < image.file.size
    if len(others) < len(attached) or is_announced:
        omit("its HDR gain map is not applied; the standard-range picture is read")
    elif others:
        omit(f"it is a multi-picture file; only the first of {1 + len(others)} images is read")

    boxes = {content[_BOX_NAME] for content in image.marked(APP11, b"JP")}
    layers = [name for box, name in _EXTENSION_BOXES.items() if box in boxes]
    if image.marked(APP11, b"HDR_RI"):
        layers.append("JPEG-HDR ratio image")
    if layers:
        omit(f"only its base picture is read, not its {' or '.join(layers)}")
    if _has_gdal_mask(image):
        warn("its GDAL mask is not read, so masked pixels count; gdal_translate it to a GeoTIFF")


def _attached_headers(image: JpegImage) -> list[bytes]:
    """The first bytes of each further image in its index, but for thumbnails and lost ones."""
    file, headers = image.file, []
    for offset, content in image.extras[APP2]:
        if not content.startswith(_MULTI_PICTURE):
            continue
        entries = parse_block(content[4:], frozenset({_ENTRIES}))[0].get(_ENTRIES)
        if not isinstance(entries, Field) or len(entries.content) % 16:
            continue
        order = "<" if content[4:6] == b"II" else ">"
        for kind, _, start in list(struct.iter_unpack(order + "3I4x", entries.content))[1:]:
            start += offset + len(_MULTI_PICTURE)
            if (kind >> 16) & 0xFF != _THUMBNAIL and image.end <= start < file.size:
                headers.append(file.read(start, min(_HEADER_BYTES, file.size - start)))
        break
    return headers


def _is_gain_map(header: bytes) -> bool:
    return any(mark in header for mark in _GAIN_MAP_MARKS)


def _has_gdal_mask(image: JpegImage) -> bool:
    """GDAL appends the mask as a zlib stream, and then the length of the image."""
    file = image.file
    if file.size < image.end + 12:
        return False
    return int.from_bytes(file.read(file.size - 4, 4), "little") == image.end


def _read_frame(file: ImageFile, start: int) -> tuple[FoundPage, int]:
    image = JpegImage(file, start)
    return _page(file, image), image.end


def _has_preview(image: JpegImage) -> bool:
    """Some cameras append a smaller copy, which has no EXIF of its own."""
    if not is_at(image.file, image.end, SIGNATURE):
        return False
    try:
        other = JpegImage(image.file, image.end)
    except MactError:
        return False
    return other.width < image.width and other.height < image.height and not _metadata(other).exif


def _page(file: ImageFile, image: JpegImage) -> FoundPage:
    _check(file, image)
    metadata = _metadata(image)
    exif = read_exif(metadata.exif)
    if not metadata.exif:
        mention_xmp_orientation(metadata.xmp)
    model = stored_model(image, exif)
    decoder = JpegDecoder(image, model)
    is_scale_implied = decoder.dtype.kind == "u" and image.bits == 8 * decoder.dtype.itemsize
    full_scale = None if is_scale_implied else 2**image.bits - 1
    return FoundPage(
        image.width,
        image.height,
        jpeg_marks(image, exif, metadata),
        Samples(decoder.dtype, Bands.in_order(len(image.components)), full_scale),
        decoder.blocks,
        _storage(image, model),
        decoder.working_bytes,
        Placement(_resolution(image, exif)),
        exif.orientation,
    )


def _check(file: ImageFile, image: JpegImage) -> None:
    width, height = image.width, image.height
    if not image.is_arithmetic:
        file.check_ratio(width, height, _MOST_PIXELS_PER_BYTE)
    file.check_size(width, height)
    file.check_claim(width, height)
    if len(image.scans) > _MOST_SCANS:
        raise MactError(
            f"it has {len(image.scans):,} scans, and mact's limit is {_MOST_SCANS}; "
            "rewrite it with jpegtran"
        )
    if max(width, height) > LONGEST_SIDE:
        raise unsupported(f"a JPEG of over {LONGEST_SIDE:,} pixels a side")
    if image.bits not in (range(2, 17) if image.process == "lossless" else (8, 12)):
        raise Damaged(f"no {image.process} JPEG has {image.bits} bits")
    for factors in list(zip(*image.components, strict=True))[1:]:
        if not 1 <= min(factors) <= max(factors) <= 4:
            raise Damaged("its sampling factors are impossible")
        if any(max(factors) % factor for factor in factors):
            raise unsupported("a JPEG whose colour is subsampled by a fraction")


def _metadata(image: JpegImage) -> Metadata:
    # Long EXIF goes on in further segments.
    exif = b"".join(piece[1:] for piece in image.marked(APP1, b"Exif\0"))
    packets = image.marked(APP1, XMP_MARK)
    iptc = find_resource(_photoshop(image), IPTC)
    return Metadata(exif or None, packets[0] if packets else None, iptc or None)


def _photoshop(image: JpegImage) -> bytes:
    return b"".join(image.marked(APP13, PHOTOSHOP_MARK))


def _resolution(image: JpegImage, exif: Exif) -> tuple[float, float, int] | None:
    unit = across = down = 0
    for content in image.marked(APP0, b"JFIF\0"):
        if len(content) >= 7:
            unit, across, down = struct.unpack_from(">2xB2H", content)
    if unit in _UNITS_PER_INCH:
        dots = (float(across * _UNITS_PER_INCH[unit]), float(down * _UNITS_PER_INCH[unit]))
    elif exif.dots_per_inch and exif.dots_per_inch != (DEFAULT_DPI, DEFAULT_DPI):
        dots = exif.dots_per_inch
    elif stated := photoshop_dots_per_inch(_photoshop(image)) or exif.dots_per_inch:
        dots = stated
    else:
        # With no unit, they give only the shape of a pixel.
        return (across, down, 1) if across != down and across and down else None
    return (*dots, 2) if 0 < min(dots) <= max(dots) < 1e9 else None


def _storage(image: JpegImage, model: StoredModel) -> str:
    shown = {"YCbCr": "RGB", "YCCK": "CMYK"}.get(model.name, model.name)
    words = [f"{image.bits}-bit {shown}"]
    if image.process != "sequential":
        words.append(image.process)
    if image.is_arithmetic:
        words.append("arithmetic coding")
    if model.is_video_range:
        words.append("video range")
    if not image.has_end_marker:
        words.append("no end marker")
    return ", ".join(words)
