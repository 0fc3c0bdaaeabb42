"""An input's metadata as an output should carry them: less what is no longer true."""

import re
import struct
from functools import partial
from typing import TYPE_CHECKING

from tifffile import TiffPage

from mact_cli.color.encodings import SRGB
from mact_cli.engine.resolve.declared import Metadata
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.marks.directories import (
    BYTE,
    EXIF_DIRECTORY,
    GPS_DIRECTORY,
    LONG,
    SHORT,
    UNDEFINED,
    Directory,
    DirectoryReader,
    Field,
    build_block,
    parse_block,
)
from mact_cli.files.image.marks.exif import (
    COLOR_SPACE,
    GAMMA,
    INTEROP_DIRECTORY,
    Exif,
    exif_from,
    field_numbers,
    resolution_fields,
)
from mact_cli.files.image.marks.iptc import IPTC, find_resource
from mact_cli.files.image.rows import is_turned
from mact_cli.files.image.writer import OutputPage
from mact_cli.notices import note

if TYPE_CHECKING:
    from mact_cli.files.image.marks.subjects import Turn

DESCRIPTION, SOFTWARE = 270, 305
# The tags of the first directory that say who made the picture, when and with what: document
# name, make, model, date, artist, host computer, rating, copyright, and Windows's five. The others
# describe the old file's pixels, as do the orientation and the thumbnail.
ABOUT_THE_PICTURE = frozenset(
    (269, 271, 272, 306, 315, 316, 18246, 18249, 33432, *range(40091, 40096))
) | {EXIF_DIRECTORY, GPS_DIRECTORY}

_WIDTH, _HEIGHT = 40962, 40963
# EXIF requires them.
_EXIF_VERSION, _FLASHPIX_VERSION, _GPS_VERSION = 36864, 40960, 0
_SUBJECT_AREA, _SUBJECT_LOCATION = 37396, 41492
_COMPONENTS, _BITS_PER_PIXEL, _CHROMA_POSITION = 37121, 37122, 531
_IS_SRGB, _IS_UNCALIBRATED = 1, 0xFFFF

# Of the old pixels, or of gain maps, videos and further XMP that were stored behind them.
_STALE_XMP = (
    rb"tiff:(?:Orientation|ImageWidth|ImageLength)|exif:(?:ColorSpace|Pixel[XY]Dimension)"
    rb"|photoshop:(?:ICCProfile|ColorMode)|xmpNote:HasExtendedXMP|hdrgm:\w+|G?Container:Directory"
    rb"|G?Camera:(?:MotionPhoto|MicroVideo)\w*"
)
_STALE_ATTRIBUTE = re.compile(rb"\s(?:%s)\s*=\s*(?:\"[^\"<]*+\"|'[^'<]*+')" % _STALE_XMP)
_STALE_START = re.compile(rb"<(%s)(?:\s[^<>]*?)?(/?)>" % _STALE_XMP)

XMP_TAG, IPTC_TAG, _PHOTOSHOP_TAG = 700, 33723, 34377

# For PNG's keywords: XMP's property, and the kind of list that holds its text.
_AS_XMP = {
    "Title": ("dc:title", "Alt"),
    "Author": ("dc:creator", "Seq"),
    "Description": ("dc:description", "Alt"),
    "Copyright": ("dc:rights", "Alt"),
}
_NAMED_IF_LOST = ("Disclaimer", "Warning", "License")
_END_OF_XMP = b"</rdf:RDF>"
_EMPTY_XMP = (
    b'<?xpacket begin="\xef\xbb\xbf" id="W5M0MpCehiHzreSzNTczkc9d"?>'
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/">'
    b'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"></rdf:RDF>'
    b'</x:xmpmeta><?xpacket end="w"?>'
)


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
        for code in (GAMMA, _BITS_PER_PIXEL):
            camera.pop(code, None)
        _turn_subjects(camera, page)
        camera.setdefault(_EXIF_VERSION, Field(UNDEFINED, 4, b"0232"))
        camera.setdefault(_FLASHPIX_VERSION, Field(UNDEFINED, 4, b"0100"))
    if isinstance(place := first.get(GPS_DIRECTORY), dict):
        place.setdefault(_GPS_VERSION, Field(BYTE, 4, bytes((2, 3, 0, 0))))
    if first:
        first |= resolution_fields(page.placement.resolution)
    return first, order


def jpeg_exif(page: OutputPage, needs_resolution: bool) -> tuple[Directory, str]:
    """With the fields that EXIF requires of a JPEG."""
    first, order = carried_exif(page)
    if first or needs_resolution:
        first |= resolution_fields(page.placement.resolution)
        first[_CHROMA_POSITION] = Field.of(SHORT, 1)
    if isinstance(camera := first.get(EXIF_DIRECTORY), dict):
        # Y, Cb and Cr, or Y alone. EXIF has no codes for inks.
        codes = {1: b"\1\0\0\0", 4: bytes(4)}.get(page.device_channels, b"\1\2\3\0")
        camera[_COMPONENTS] = Field(UNDEFINED, 4, codes)
    return first, order


def exif_for_tiff(page: OutputPage) -> Directory:
    """Without the fields that EXIF allows only in a JPEG."""
    first, _ = carried_exif(page)
    if isinstance(camera := first.get(EXIF_DIRECTORY), dict):
        for code in (_COMPONENTS, _WIDTH, _HEIGHT):
            camera.pop(code, None)
    return first


def _turn(page: OutputPage) -> "Turn | None":
    """None if the pixels are where the metadata has them."""
    metadata = page.metadata
    orientation = max(page.placement.orientation, metadata.orientation)
    if not (is_turned(orientation) or metadata.is_cropped):
        return None
    from mact_cli.files.image.marks.subjects import Turn

    return Turn(orientation, page.width, page.height, metadata.is_cropped)


def _turn_subjects(camera: Directory, page: OutputPage) -> None:
    for code in (_SUBJECT_AREA, _SUBJECT_LOCATION):
        field = camera.get(code)
        if not (isinstance(field, Field) and (turn := _turn(page))):
            continue
        del camera[code]
        numbers = turn.subject(field_numbers(field))
        if numbers and all(0 <= number <= 0xFFFF for number in numbers):
            camera[code] = Field(SHORT, len(numbers), struct.pack(f"<{len(numbers)}H", *numbers))
        elif turn.is_cropped:
            from mact_cli.files.image.marks.subjects import mention_cropped

            mention_cropped()


def carried_xmp(page: OutputPage, with_texts: bool = True) -> bytes:
    """The packet, which may be empty. It holds PNG's texts for a format that has none."""
    packet = _without_stale(page.metadata.xmp or b"")
    if packet and (turn := _turn(page)):
        from mact_cli.files.image.marks.subjects import turned_regions

        packet = turned_regions(packet, turn)
    texts = dict(page.metadata.texts)
    return _with_texts(packet, texts) if texts and with_texts else packet


def _with_texts(packet: bytes, texts: dict[str, str]) -> bytes:
    from html import escape

    properties, lost = "", [keyword for keyword in _NAMED_IF_LOST if keyword in texts]
    for keyword, (name, kind) in _AS_XMP.items():
        if keyword not in texts:
            continue
        text = escape(re.sub(r"[\0-\x08\x0b-\x1f]", "", texts[keyword]), quote=False)
        if name.encode() not in packet and (not packet or _END_OF_XMP in packet):
            item = '<rdf:li xml:lang="x-default">' if kind == "Alt" else "<rdf:li>"
            properties += f"<{name}><rdf:{kind}>{item}{text}</rdf:li></rdf:{kind}></{name}>"
        elif text.encode() not in packet:
            lost.append(keyword)
    if lost:
        note(f"its PNG text is left out: {', '.join(lost)}; a PNG keeps it")
    if not properties:
        return packet
    # All of a packet's descriptions must be about the same thing.
    about = re.search(rb"""rdf:about=("[^"]*"|'[^']*')""", packet)
    description = b'<rdf:Description %s xmlns:dc="http://purl.org/dc/elements/1.1/">%s%s' % (
        about[0] if about else b'rdf:about=""',
        properties.encode(),
        b"</rdf:Description>",
    )
    return (packet or _EMPTY_XMP).replace(_END_OF_XMP, description + _END_OF_XMP, 1)


def _without_stale(packet: bytes) -> bytes:
    rest = _STALE_ATTRIBUTE.sub(b"", packet)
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

    def content(code: int) -> bytes | None:
        tag = image.tags.get(code)
        return _read(file, tag.valueoffset, tag.valuebytecount) if tag else None

    iptc = content(IPTC_TAG) or find_resource(content(_PHOTOSHOP_TAG) or b"", IPTC)
    return Metadata(exif, content(XMP_TAG), iptc or None)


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
