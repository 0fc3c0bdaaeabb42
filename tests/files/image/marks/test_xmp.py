import io

import pytest
from PIL import Image

from tests.files.pictures import headers

XMP = b'<x photoshop:ICCProfile="ProPhoto RGB"/>'
EXIF_DIRECTORY, COLOR_SPACE, UNCALIBRATED, XMP_TAG = 0x8769, 0xA001, 0xFFFF, 700


@pytest.mark.parametrize("format", ["JPEG", "TIFF", "WEBP"])
def test_uncalibrated_exif_does_not_hide_the_profile_that_xmp_names(format):
    exif, stream = Image.Exif(), io.BytesIO()
    exif[EXIF_DIRECTORY] = {COLOR_SPACE: UNCALIBRATED}
    if format == "TIFF":
        exif[XMP_TAG] = XMP
    Image.new("RGB", (2, 2)).save(stream, format, exif=exif.tobytes(), xmp=XMP)
    (note,) = headers(stream.getvalue()).notes
    assert "ProPhoto RGB" in note
