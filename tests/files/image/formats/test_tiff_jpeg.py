"""Old-style JPEG, against libtiff, and strips whose codecs state sizes of their own."""

import io
import re
import struct
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from mact_cli.errors import MactError
from tests.files.pictures import bare_tiff, by_pillow, converted, noise, pixels, tiff

_ROWS, _COLUMNS = np.mgrid[:40, :48]
RAMPS = np.dstack([60 + 3 * _ROWS, 40 + 3 * _COLUMNS, 200 - _ROWS - _COLUMNS]).astype(np.uint8)
COLOR = {"BitsPerSample": (8, 8, 8), "SamplesPerPixel": 3, "PhotometricInterpretation": 6}
GREY = {"BitsPerSample": 8, "SamplesPerPixel": 1, "PhotometricInterpretation": 1}


def old_style(form, picture, subsampling):
    """A JPEG with a restart every 16 rows, and a TIFF that points into it in one of the ways."""
    side = 16 if subsampling else 8
    restarts = {} if form.startswith("one") else {"restart_marker_rows": 16 // side}
    jpeg = by_pillow(picture, "JPEG", quality=95, subsampling=subsampling, **restarts)
    scan = jpeg.index(b"\xff\xda")
    coded = scan + 2 + jpeg[scan + 3]
    cuts = [found.start() for found in re.finditer(rb"\xff[\xd0-\xd7\xd9]", jpeg)]
    starts = [coded, *(cut + 2 for cut in cuts[:-1])]
    tags = {"Compression": 6, "JPEGProc": 1, "RowsPerStrip": 16 if restarts else 40}
    tags |= COLOR | {"YCbCrSubSampling": (side // 8,) * 2} if picture.ndim == 3 else GREY
    if "tags" in form:
        tables = [8 + found.end() + 3 for found in re.finditer(rb"\xff[\xdb\xc4]", jpeg[:scan])]
        which = (0, 1, 1) if picture.ndim == 3 else (0,)
        huffman = tables[len(set(which)) :]
        tags["JPEGQTables"] = [tables[index] for index in which]
        tags["JPEGDCTables"] = [huffman[2 * index] for index in which]
        tags["JPEGACTables"] = [huffman[2 * index + 1] for index in which]
    elif "first strip" in form:
        starts[0] = 0
    else:
        length = {"whole": len(jpeg), "header": coded, "tables": scan}[form.split()[-1]]
        tags |= {"JPEGInterchangeFormat": 8, "JPEGInterchangeFormatLength": length}
        starts[0] = min(coded, length)
    tags["StripOffsets"] = [8 + start for start in starts]
    tags["StripByteCounts"] = [cut - start for start, cut in zip(starts, cuts, strict=True)]
    return jpeg, bare_tiff(jpeg, 48, 40, **tags)


@pytest.mark.parametrize("count", ["one strip", "strips"])
@pytest.mark.parametrize("where", ["whole", "header", "tables", "tags", "first strip"])
@pytest.mark.parametrize(("picture", "subsampling"), [(RAMPS, 0), (RAMPS, 2), (RAMPS[..., 0], 0)])
def test_old_style_jpeg_wherever_its_tables_are(count, where, picture, subsampling):
    jpeg, data = old_style(f"{count}, {where}", picture, subsampling)
    # Chroma is not smoothed from one strip to the next, and by libtiff not at all.
    peers = {jpeg: 4 if subsampling else 0}
    # Pillow takes every old-style JPEG for colour.
    if picture.ndim == 3:
        peers[data] = 6 if subsampling else 1
    for peer, tolerance in peers.items():
        expected = np.asarray(Image.open(io.BytesIO(peer)).convert("RGB"), int)
        assert_allclose(pixels(data), expected, atol=tolerance)


def test_an_office_scanners_file():
    data = (Path(__file__).parents[3] / "cases/old_jpeg.tif").read_bytes()
    assert_allclose(converted(data)[0, 0], [52.461, 56.448, -19.591], atol=1)


def test_old_style_jpeg_that_is_lossless_is_unsupported():
    with pytest.raises(MactError, match=r"cannot decode old-style JPEG that is .* lossless"):
        pixels(bare_tiff(bytes(99), 8, 8, Compression=6, JPEGProc=14, **GREY))


def test_what_libjpeg_rejects_goes_to_no_other_decoder(monkeypatch):
    monkeypatch.setattr(imagecodecs, "ljpeg_decode", lambda *_, **__: RAMPS, raising=False)
    data = bytearray(tiff(RAMPS, compression="jpeg"))
    data[data.index(b"\xff\xc4") + 5] = 255
    with pytest.raises(MactError, match="Bogus Huffman"):
        pixels(bytes(data))


@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
@pytest.mark.parametrize("shape", [(9, 8), (9, 8, 3)])
def test_lossless_jpeg_is_still_read(shape, dtype):
    picture = noise(shape, dtype)
    strip = imagecodecs.jpeg_encode(picture, lossless=True, bitspersample=8 * picture.itemsize)
    tags = COLOR | {"PhotometricInterpretation": 2} if len(shape) == 3 else GREY
    data = bare_tiff(strip, 8, 9, Compression=7, **tags | {"BitsPerSample": 8 * picture.itemsize})
    assert_array_equal(pixels(data), np.broadcast_to(np.atleast_3d(picture), (9, 8, 3)))


CODECS = {7: "jpeg", 34712: "jpeg2k", 34887: "lerc", 34933: "png", 50001: "webp", 50002: "jpegxl"}


@pytest.mark.parametrize("code", CODECS)
def test_a_strip_that_is_far_larger_than_its_tags_is_refused(code):
    strip = getattr(imagecodecs, f"{CODECS[code]}_encode")(np.zeros((200, 200, 3), np.uint8))
    tags = COLOR | {"Compression": code, "PhotometricInterpretation": 2}
    assert pixels(bare_tiff(bytes(strip), 200, 200, **tags)).shape == (200, 200, 3)
    with pytest.raises(MactError, match="damaged"):
        pixels(bare_tiff(bytes(strip), 8, 8, **tags))


def test_a_progressive_strip_is_refused_before_it_takes_memory():
    strip = by_pillow(RAMPS, "JPEG", progressive=True)
    strip = strip.replace(struct.pack(">2H", 40, 48), struct.pack(">2H", 60_000, 60_000))
    with pytest.raises(MactError, match="far larger than its tags say"):
        pixels(bare_tiff(strip, 48, 40, Compression=7, **COLOR))
