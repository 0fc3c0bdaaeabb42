"""JPEG of every process that libjpeg decodes, with what its markers say."""

import struct
from functools import partial

from mact_cli.engine.resolve.bands import Bands
from mact_cli.engine.resolve.declared import Declared, Metadata, Placement
from mact_cli.errors import MactError
from mact_cli.files.image.damage import Damaged
from mact_cli.files.image.exif import Exif, read_exif
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.frames import is_at, with_further_frames
from mact_cli.files.image.jpeg.attachments import has_attachments, mention_attachments
from mact_cli.files.image.jpeg.colors import StoredModel, jpeg_colors, stored_model
from mact_cli.files.image.jpeg.decoding import JpegDecoder
from mact_cli.files.image.jpeg.segments import (
    APP0,
    APP1,
    LONGEST_SIDE,
    SIGNATURE,
    XMP_MARK,
    JpegImage,
    unsupported,
)
from mact_cli.files.image.picture import Page
from mact_cli.files.image.rows import upright
from mact_cli.files.image.xmp import mention_xmp_orientation

# What Huffman coding can reach at best. libjpeg makes up the pixels that a file lacks, so a large
# claim is checked against this.
_MOST_PIXELS_PER_BYTE = 512
_LARGE_PIXELS = 1 << 24
_UNITS_PER_INCH = {1: 1, 2: 2.54}


def read_pages(file: ImageFile) -> list[Page]:
    image = JpegImage(file)
    page = _page(file, image)
    metadata = page.declared.metadata
    mention_attachments(image, metadata.xmp)
    if has_attachments(image, metadata.xmp) or (metadata.exif and _has_preview(image)):
        return [page]
    return with_further_frames(file, page, image.end, SIGNATURE, partial(_read_frame, file))


def _read_frame(file: ImageFile, start: int) -> tuple[Page, int]:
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


def _page(file: ImageFile, image: JpegImage) -> Page:
    _check(file, image)
    metadata = _metadata(image)
    exif = read_exif(metadata.exif)
    if not metadata.exif:
        mention_xmp_orientation(metadata.xmp)
    model = stored_model(image, exif)
    decoder = JpegDecoder(image, model)
    is_scale_implied = decoder.dtype.kind == "u" and image.bits == 8 * decoder.dtype.itemsize
    declared = Declared(
        decoder.dtype,
        Bands.in_order(len(image.components)),
        jpeg_colors(image, exif, metadata.xmp),
        None if is_scale_implied else 2**image.bits - 1,
        Placement(_resolution(image, exif)),
        metadata,
    )
    storage = _storage(image, model)
    page = Page(image.width, image.height, declared, decoder.blocks, storage, decoder.working_bytes)
    return upright(page, exif.orientation)


def _check(file: ImageFile, image: JpegImage) -> None:
    width, height = image.width, image.height
    if width * height > _LARGE_PIXELS and not image.is_arithmetic:
        file.check_enough(width, height, width * height / _MOST_PIXELS_PER_BYTE)
    file.check_size(width, height)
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
    return Metadata(exif or None, packets[0] if packets else None)


def _resolution(image: JpegImage, exif: Exif) -> tuple[float, float, int] | None:
    unit = across = down = 0
    for content in image.marked(APP0, b"JFIF\0"):
        if len(content) >= 7:
            unit, across, down = struct.unpack_from(">2xB2H", content)
    if unit in _UNITS_PER_INCH:
        dots = (float(across * _UNITS_PER_INCH[unit]), float(down * _UNITS_PER_INCH[unit]))
    elif exif.dots_per_inch:
        dots = exif.dots_per_inch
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
