import json
import shutil
import subprocess

import numpy as np
import pytest
import tifffile
from PIL import Image

from mact_cli import convert_file
from mact_cli.errors import MactWarning
from mact_cli.files.image.marks.carrying import ABOUT_THE_PICTURE
from mact_cli.files.image.marks.directories import (
    EXIF_DIRECTORY,
    GPS_DIRECTORY,
    MAKER_NOTE,
    build_block,
    parse_block,
)
from tests.files.pictures import noise

DATE, TAKEN = "2021:03:04 05:06:07", 0x9003
NOTE = b"a maker's own bytes"
XMP = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/">'
    b'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b'<rdf:Description xmlns:tiff="http://ns.adobe.com/tiff/1.0/" tiff:Orientation="6" '
    b'xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmlns:exif="http://ns.adobe.com/exif/1.0/">'
    b"<exif:ColorSpace>1</exif:ColorSpace><xmp:Label>Harbour</xmp:Label>"
    b"</rdf:Description></rdf:RDF></x:xmpmeta>"
)


def camera_exif(order="<", note=NOTE):
    exif = Image.Exif()
    exif.endian = order
    exif.update({271: "A maker", 274: 6})
    exif[EXIF_DIRECTORY] = {TAKEN: DATE, 0x829A: 1 / 250, 0xA001: 1, 0xA002: 6, MAKER_NOTE: note}
    exif[GPS_DIRECTORY] = {1: "N", 2: (48.0, 51.0, 30.5)}
    return exif.tobytes()


@pytest.fixture
def photo(tmp_path):
    path = tmp_path / "photo.webp"
    Image.fromarray(noise((4, 6, 3))).save(path, exif=camera_exif(">"), xmp=XMP)
    return path


@pytest.mark.parametrize("route", ["jpg", "png", "tif", "tif jpg", "jpg png", "png tif"])
def test_a_finished_picture_keeps_what_still_holds(photo, route):
    path = photo
    for suffix in route.split():
        convert_file(path, path := path.with_suffix(f".{suffix}"), to="display-p3", depth=8)
    with Image.open(path) as image:
        exif, xmp = image.getexif(), image.info["xmp"]
        camera, place = exif.get_ifd(EXIF_DIRECTORY), exif.get_ifd(GPS_DIRECTORY)
        assert image.size == (4, 6)
    assert (exif[271], exif.get(274, 1)) == ("A maker", 1)
    assert (camera[TAKEN], float(camera[0x829A]), camera[MAKER_NOTE]) == (DATE, 1 / 250, NOTE)
    assert (camera[0xA001], camera.get(0xA002)) == (0xFFFF, None if suffix == "tif" else 4)
    assert tuple(map(float, place[2])) == (48, 51, 30.5)
    assert b"Harbour" in xmp
    assert b"Orientation" not in xmp
    assert b"ColorSpace" not in xmp


@pytest.mark.skipif(not shutil.which("exiftool"), reason="needs exiftool")
def test_exiftool_reads_them(photo):
    outputs = [photo.with_suffix(suffix) for suffix in (".jpg", ".png", ".tif")]
    for output in outputs:
        convert_file(photo, output, to="srgb")
    tags = ["-DateTimeOriginal", "-Label", "-GPSLatitude#", "-Orientation", "-Error"]
    printed = subprocess.check_output(["exiftool", "-json", *tags, *outputs])
    for found in json.loads(printed):
        del found["SourceFile"]
        place = pytest.approx(48 + 51 / 60 + 30.5 / 3600)
        assert found == {"DateTimeOriginal": DATE, "Label": "Harbour", "GPSLatitude": place}


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif"])
def test_strip_leaves_them_out(photo, suffix):
    convert_file(photo, photo.with_suffix(suffix), to="srgb", strip=True)
    written = photo.with_suffix(suffix).read_bytes()
    assert not any(text in written for text in (DATE.encode(), b"Harbour", b"A maker"))


def test_a_lab_tiff_is_no_finished_picture(photo):
    convert_file(photo, photo.with_suffix(".tif"))
    with tifffile.TiffFile(photo.with_suffix(".tif")) as tiff:
        assert not {700, EXIF_DIRECTORY, GPS_DIRECTORY} & set(tiff.pages[0].tags.keys())


def test_what_is_too_long_for_a_jpeg_is_named(photo):
    Image.fromarray(noise((4, 6, 3))).save(photo, exif=camera_exif(note=bytes(70_000)))
    with pytest.warns(MactWarning, match="maker note is too long"):
        convert_file(photo, photo.with_suffix(".jpg"), to="srgb")
    assert DATE.encode() in photo.with_suffix(".jpg").read_bytes()


@pytest.mark.parametrize("order", "<>")
def test_a_maker_note_keeps_its_offset(order):
    block = camera_exif(order).removeprefix(b"Exif\0\0")
    assert build_block(*parse_block(block, ABOUT_THE_PICTURE)).index(NOTE) == block.index(NOTE)


def contents(directory):
    """A maker note that moves has its offsets changed, so only its type and length count."""
    return {
        code: contents(field)
        if isinstance(field, dict)
        else field[: 2 if code == MAKER_NOTE else 3]
        for code, field in directory.items()
    }


def test_whatever_is_read_of_altered_exif_can_be_written_again():
    generator = np.random.default_rng(19)
    for _ in range(1500):
        block = bytearray(camera_exif(generator.choice(["<", ">"])))
        for place in generator.integers(6, len(block), 4):
            block[place] = generator.integers(256)
        cut = bytes(block[: generator.integers(len(block) // 2, 2 * len(block))])
        first, order = parse_block(cut, ABOUT_THE_PICTURE)
        again, _ = parse_block(build_block(first, order), ABOUT_THE_PICTURE)
        assert contents(again) == contents(first)
