"""The primary picture of a HEIC or AVIF file, with the colour metadata that decoders drop."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.cicp import CodePoints
from mact_cli.engine.resolve.bands import Bands
from mact_cli.engine.resolve.declared import (
    Metadata,
    Placement,
)
from mact_cli.errors import MactError
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.file_bytes import Damaged
from mact_cli.files.image.formats.boxes import Fields, exif_in_box
from mact_cli.files.image.formats.heif.codec_headers import av1_code_points, hevc_code_points
from mact_cli.files.image.formats.heif.decoders import avif_decoder, heic_decoder
from mact_cli.files.image.formats.heif.items import (
    Item,
    Items,
    orientation,
    pixel_shape,
    stored_size,
)
from mact_cli.files.image.formats.heif.sizes import check_sizes
from mact_cli.files.image.picture import (
    FoundPage,
    Ladder,
    Marks,
    Samples,
)
from mact_cli.files.image.rows import in_blocks, straightened
from mact_cli.notices import note, omit

_BOX = "nclx box"
# A profile's curves cannot say HDR, so the box that does outranks it.
_WITH_BOX: Ladder = ("hdr codes", "profile", "photo codes", "exif", "xmp")
# Codes in the codec's header alone are mostly the video encoder's defaults.
_WITHOUT_BOX: Ladder = ("profile", "hdr codes", "exif", "codec codes", "xmp")
_UNCROPPED_SHARE = 0.98
_CODECS = {
    b"av01": "AV1",
    b"hvc1": "HEVC",
    b"avc1": "H.264",
    b"vvc1": "VVC",
    b"jpeg": "JPEG",
    b"j2k1": "JPEG 2000",
    b"unci": "uncompressed samples",
}
# The matrices of H.273 that the decoders would refuse, or take for another.
_OTHER_MATRICES = {10: "constant luminance", 11: "YDzDx", 13: "constant luminance", 14: "ICtCp"}
# Auxiliary pictures, by a part of the URN that says what they are.
_AUXILIARIES = {
    b"auxiliary:alpha": "alpha",
    b"auxid:1": "alpha",
    b"auxiliary:depth": "depth map",
    b"auxid:2": "depth map",
    b"gainmap": "HDR gain map",
    b"matte": "mattes",
}
# What no viewer shows as part of the picture.
_NOT_SHOWN = frozenset(("depth map", "mattes", "auxiliary pictures"))


def read_pages(file: ImageFile) -> list[FoundPage]:
    items = Items(file)
    sources = items.sources(items.primary)
    coded = sources[-1]
    if coded.kind not in _CODECS:
        raise Damaged("its picture is of no known kind")
    if coded.kind not in (b"av01", b"hvc1"):
        raise MactError(
            f"it holds {_CODECS[coded.kind]}, and in HEIF mact reads only HEVC and AV1; "
            "export it as TIFF or PNG"
        )
    for item in sources:
        file.check_whole(*stored_size(item))
    items.check_complete(items.primary)
    check_sizes(file, items)
    points, where = _code_points(items, sources)
    if matrix := _OTHER_MATRICES.get(points.matrix):
        raise MactError(f"mact does not decode its colour matrix, {matrix}; export it as RGB")

    extras = _extras(items)
    if coded.kind == b"av01":
        decoder = avif_decoder(file, items.primary, coded, points, "alpha" in extras)
    else:
        items.check_type_names()
        decoder = heic_decoder(file, points)
    if left_out := [name for name in extras if name != "alpha"]:
        say = note if _NOT_SHOWN.issuperset(left_out) else omit
        say(f"only its main picture is read; left out: {', '.join(left_out)}")

    full_scale = 2**decoder.bits - 1
    stored = np.dtype(np.uint8 if decoder.bits == 8 else np.uint16)
    marks = Marks(
        decoder.channels,
        _inherited(sources, (b"prof", b"rICC")),
        (points, where),
        metadata=_metadata(items, decoder.width * decoder.height),
        ladder=_WITH_BOX if where == _BOX else _WITHOUT_BOX,
    )
    samples = Samples(
        np.dtype(np.float32) if decoder.is_premultiplied else stored,
        Bands.in_order(decoder.channels, decoder.has_alpha),
        full_scale if decoder.is_premultiplied or decoder.bits not in (8, 16) else None,
    )

    def blocks() -> Iterator[Array]:
        for block in in_blocks(decoder.decode()):
            if decoder.is_premultiplied:
                block = straightened(block, decoder.channels, full_scale)
            yield np.ascontiguousarray(block)

    storage = f"{decoder.bits}-bit {'grey' if decoder.channels == 1 else 'RGB'}"
    if decoder.has_alpha:
        storage += " with alpha"
    storage += f", {_CODECS[coded.kind]}"
    # The decoders hold the planes of YCbCr beside the RGB, and libheif a turned copy too.
    width, height = decoder.width, decoder.height
    held = file.size + 3 * width * height * samples.bands.count * stored.itemsize
    placement = Placement(pixel_shape(items.primary))
    return [FoundPage(width, height, marks, samples, blocks, storage, held, placement)]


def _inherited(sources: list[Item], start: bytes | tuple[bytes, ...]) -> bytes | None:
    """A colr property, which a grid may leave to its tiles."""
    found = (item.find(b"colr", start) for item in sources)
    return next((content[4:] for content in found if content), None)


def _code_points(items: Items, sources: list[Item]) -> tuple[CodePoints, str]:
    """Those of the container, else those of the codec, and where they stand."""
    if (content := _inherited(sources, b"nclx")) is not None:
        fields = Fields(content)
        codes = fields.take(16), fields.take(16), fields.take(16)
        return CodePoints(*codes, bool(fields.take(1))), _BOX
    coded = sources[-1]
    if coded.kind == b"av01":
        return av1_code_points(items.content(coded)), "AV1 header"
    return hevc_code_points(coded.find(b"hvcC") or b""), "HEVC header"


def _extras(items: Items) -> list[str]:
    """What the file holds beside the primary picture's colour. Thumbnails add nothing to that."""
    owners = [items.primary_number, *items.primary.references.get(b"dimg", ())]
    names = []
    for item in items.pointing_to(owners, b"auxl"):
        urn = item.find(b"auxC") or b""
        known = (name for part, name in _AUXILIARIES.items() if part in urn)
        names.append(next(known, "auxiliary pictures"))
    every = items.by_number
    if any(item.kind == b"tmap" for item in every.values()):
        names.append("HDR gain map")
    if any(item.kind == b"sato" for item in every.values()):
        names.append("further bits of depth")
    if items.has_tracks:
        names.append("the frames of its animation")

    parts = {number for item in every.values() for number in item.references.get(b"dimg", ())}
    others = sum(
        item.kind in (*_CODECS, b"grid", b"iovl", b"iden")
        and not (item.is_hidden or number in parts or number == items.primary_number)
        and not {b"thmb", b"auxl"} & item.references.keys()
        for number, item in every.items()
    )
    if others:
        names.append(f"{others} more {'picture' if others == 1 else 'pictures'}")
    return list(dict.fromkeys(names))


def _metadata(items: Items, shown_pixels: int) -> Metadata:
    exif = xmp = None
    # Damage here harms no pixel.
    with suppress(Damaged):
        for item in items.pointing_to([items.primary_number], b"cdsc"):
            if item.kind == b"Exif":
                exif = exif or exif_in_box(items.content(item))
            elif item.content_type == b"application/rdf+xml":
                packet = items.content(item)
                # It may be compressed, which no camera does.
                xmp = xmp or (packet if packet.lstrip(b"\xef\xbb\xbf \r\n")[:1] == b"<" else None)
    # Encoders crop a little padding off the edges, which moves nothing that matters.
    is_cropped = shown_pixels < _UNCROPPED_SHARE * math.prod(stored_size(items.primary))
    return Metadata(exif, xmp, orientation=orientation(items.primary), is_cropped=is_cropped)
