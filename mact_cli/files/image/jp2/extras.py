"""What a JP2 file keeps in uuid and other boxes: EXIF, XMP and georeferencing."""

import io
from contextlib import suppress
from typing import Any

from mact_cli.engine.resolve.declared import Metadata
from mact_cli.files.image.boxes import FileBox
from mact_cli.files.image.damage import Damaged
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.logs import diverted_logs
from mact_cli.notices import note, warn

_EXIF = b"JpgTiffExif->JP2"
_ADOBE_EXIF = bytes.fromhex("0537cdab9d0c4431a72afa561f2a113e")
_XMP = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
# Its content is a TIFF of one pixel, with the picture's GeoTIFF tags.
_GEOJP2 = bytes.fromhex("b14bf8bd083d4b43a5ae8cd7d5a6ce03")


def read_extras(
    file: ImageFile, boxes: list[FileBox]
) -> tuple[Metadata, tuple[tuple[Any, ...], ...]]:
    """The metadata, and any GeoTIFF tags."""
    found: dict[bytes, bytes] = {}
    has_gml = False
    # Damage here harms no pixel.
    with suppress(Damaged):
        for box in boxes:
            if box.kind == b"uuid":
                content = box.read(file)
                found.setdefault(content[:16], content[16:])
            elif box.kind == b"asoc":
                has_gml |= b"gml.data" in box.read(file)[:32]
    geo_tags = _geo_tags(file, found[_GEOJP2]) if _GEOJP2 in found else ()
    if not geo_tags and (has_gml or _GEOJP2 in found):
        warn("its georeferencing is GMLJP2 or damaged, and is left out; gdal_translate keeps it")
    if further := sum(box.kind == b"jp2c" for box in boxes) - 1 if boxes else 0:
        note(f"only its first picture is read; left out: {further} more")
    return Metadata(found.get(_EXIF) or found.get(_ADOBE_EXIF), found.get(_XMP)), geo_tags


def _geo_tags(file: ImageFile, content: bytes) -> tuple[tuple[Any, ...], ...]:
    import tifffile

    from mact_cli.files.image.tiff.placement import geo_tags

    # Given damaged bytes, tifffile raises exceptions of almost every type.
    with suppress(Exception), diverted_logs(), tifffile.TiffFile(io.BytesIO(content)) as tiff:
        return geo_tags(ImageFile(io.BytesIO(content), file.settings), tiff.pages.first)
    return ()
