"""A TIFF page's own tags as the EXIF and XMP that other formats hold in blocks."""

from functools import partial

from tifffile import TiffPage

from mact_cli.engine.resolve.declared import Metadata
from mact_cli.files.image.exif import Exif, exif_from
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.metadata.carrying import ABOUT_THE_PICTURE
from mact_cli.files.image.metadata.directories import EXIF_DIRECTORY, DirectoryReader, build_block

XMP_TAG = 700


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
