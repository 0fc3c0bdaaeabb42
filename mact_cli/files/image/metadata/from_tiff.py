"""A TIFF page's own tags as the EXIF and XMP that other formats hold in blocks."""

from tifffile import TiffPage

from mact_cli.engine.declared import Metadata
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.metadata.carrying import ABOUT_THE_PICTURE
from mact_cli.files.image.metadata.directories import DirectoryReader, build_block

XMP_TAG = 700


def tiff_metadata(file: ImageFile, image: TiffPage) -> Metadata:
    def read(offset: int, count: int) -> bytes:
        return file.read(offset, min(count, file.size - offset)) if offset < file.size else b""

    exif = None
    if any(tag.code in ABOUT_THE_PICTURE for tag in image.tags):
        order = image.parent.byteorder
        reader = DirectoryReader(read, order, image.parent.is_bigtiff)
        exif = build_block(reader.directory(image.offset, ABOUT_THE_PICTURE), order)
    tag = image.tags.get(XMP_TAG)
    return Metadata(exif, read(tag.valueoffset, tag.valuebytecount) if tag else None)
