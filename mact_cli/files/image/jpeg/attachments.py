"""What a JPEG holds besides its main picture: gain maps, other views, extensions and masks."""

import struct

from mact_cli.files.image.jpeg.segments import APP2, APP11, JpegImage
from mact_cli.files.image.metadata.directories import Field, parse_block
from mact_cli.notices import note, warn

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
        note("its HDR gain map is not applied; the standard-range picture is read")
    elif others:
        note(f"it is a multi-picture file; only the first of {1 + len(others)} images is read")

    boxes = {content[_BOX_NAME] for content in image.marked(APP11, b"JP")}
    layers = [name for box, name in _EXTENSION_BOXES.items() if box in boxes]
    if image.marked(APP11, b"HDR_RI"):
        layers.append("JPEG-HDR ratio image")
    if layers:
        note(f"only its base picture is read, not its {' or '.join(layers)}")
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
