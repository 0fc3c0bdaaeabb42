"""An input's EXIF and XMP as an output should carry them: less what is no longer true."""

import re
from functools import partial

from tifffile import TiffPage

from mact_cli.color.encodings import SRGB
from mact_cli.engine.resolve.declared import Metadata
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.marks.directories import (
    EXIF_DIRECTORY,
    GPS_DIRECTORY,
    LONG,
    SHORT,
    Directory,
    DirectoryReader,
    Field,
    build_block,
    parse_block,
)
from mact_cli.files.image.marks.exif import COLOR_SPACE, GAMMA, INTEROP_DIRECTORY, Exif, exif_from
from mact_cli.files.image.writer import OutputPage

DESCRIPTION, SOFTWARE = 270, 305
# The tags of the first directory that say who made the picture, when and with what: document
# name, make, model, date, artist, host computer, rating, copyright, and Windows's five. The others
# describe the old file's pixels, as do the orientation and the thumbnail.
ABOUT_THE_PICTURE = frozenset(
    (269, 271, 272, 306, 315, 316, 18246, 18249, 33432, *range(40091, 40096))
) | {EXIF_DIRECTORY, GPS_DIRECTORY}

_WIDTH, _HEIGHT = 40962, 40963
_IS_SRGB, _IS_UNCALIBRATED = 1, 0xFFFF

# Of the old pixels, or of gain maps, videos and further XMP that were stored behind them.
_STALE_XMP = (
    rb"tiff:(?:Orientation|ImageWidth|ImageLength)|exif:(?:ColorSpace|Pixel[XY]Dimension)"
    rb"|photoshop:(?:ICCProfile|ColorMode)|xmpNote:HasExtendedXMP|hdrgm:\w+|G?Container:Directory"
    rb"|G?Camera:(?:MotionPhoto|MicroVideo)\w*"
)
_STALE_ATTRIBUTE = re.compile(rb"\s(?:%s)\s*=\s*(?:\"[^\"<]*+\"|'[^'<]*+')" % _STALE_XMP)
_STALE_START = re.compile(rb"<(%s)(?:\s[^<>]*?)?(/?)>" % _STALE_XMP)

XMP_TAG = 700


def carried_exif(page: OutputPage) -> tuple[Directory, str]:
    """Its directories, which may be empty, and the byte order that its maker note expects."""
    wanted = ABOUT_THE_PICTURE | {DESCRIPTION, SOFTWARE}
    first, order = parse_block(page.metadata.exif or b"", wanted)
    camera = first.get(EXIF_DIRECTORY)
    if isinstance(camera, dict):
        colors = page.colors
        is_srgb = colors is not None and colors.profile is None and colors.encoding == SRGB
        camera[COLOR_SPACE] = Field.of(SHORT, _IS_SRGB if is_srgb else _IS_UNCALIBRATED)
        camera[_WIDTH], camera[_HEIGHT] = Field.of(LONG, page.width), Field.of(LONG, page.height)
        camera.pop(INTEROP_DIRECTORY, None)
        camera.pop(GAMMA, None)
    return first, order


def carried_xmp(page: OutputPage) -> bytes:
    """The packet, which may be empty."""
    rest = _STALE_ATTRIBUTE.sub(b"", page.metadata.xmp or b"")
    kept, position = [], 0
    while found := _STALE_START.search(rest, position):
        kept.append(rest[position : found.start()])
        position = found.end()
        if not found[2]:
            closing = b"</%s>" % found[1]
            end = rest.find(closing, position)
            if end < 0:
                # It is no XML, and no reader could use it.
                return b""
            position = end + len(closing)
    return b"".join([*kept, rest[position:]]).rstrip(b"\0")


def tiff_metadata(file: ImageFile, image: TiffPage) -> Metadata:
    exif = None
    if any(tag.code in ABOUT_THE_PICTURE for tag in image.tags):
        fields = _reader(file, image).directory(image.offset, ABOUT_THE_PICTURE)
        exif = build_block(fields, image.parent.byteorder)
    tag = image.tags.get(XMP_TAG)
    return Metadata(exif, _read(file, tag.valueoffset, tag.valuebytecount) if tag else None)


def tiff_exif(file: ImageFile, image: TiffPage) -> Exif:
    """What the camera's directory says. The page's own tags are left to the TIFF reader."""
    if EXIF_DIRECTORY not in image.tags:
        return Exif()
    reader = _reader(file, image)
    return exif_from(reader.directory(image.offset, frozenset([EXIF_DIRECTORY])), reader)


def _reader(file: ImageFile, image: TiffPage) -> DirectoryReader:
    tiff = image.parent
    return DirectoryReader(partial(_read, file), tiff.byteorder, tiff.is_bigtiff)


def _read(file: ImageFile, offset: int, count: int) -> bytes:
    return file.read(offset, min(count, file.size - offset)) if offset < file.size else b""
