"""What ExifTool finds in finished pictures: maker notes, rights, and the required fields."""

import json
import shutil
import struct
import subprocess

import numpy as np
import pytest
from PIL import Image, PngImagePlugin

from mact_cli import convert_file
from mact_cli.errors import MactNote
from mact_cli.files.image.marks.iptc import carried_iptc
from mact_cli.files.image.marks.maker_notes import moved_note
from tests.files.containers import XMP, case
from tests.files.pictures import by_pillow, noise

needs_exiftool = pytest.mark.skipif(not shutil.which("exiftool"), reason="needs exiftool")

PICTURE = noise((160, 160, 3))
ROUTES = ["jpg", "png", "tif", "tif jpg", "tif png", "png tif", "png jpg"]
TEXT = b"Kept in place\0"


def along_routes(source):
    """The last output of each."""
    outputs = []
    for route in ROUTES:
        path = source
        for step, suffix in enumerate(route.split()):
            name = f"{source.stem} {route} {step}.{suffix}"
            convert_file(path, path := source.with_name(name), to="srgb", depth=8)
        outputs.append(path)
    return outputs


def exiftool(paths, *tags):
    found = json.loads(subprocess.check_output(["exiftool", "-json", *tags, *paths]))
    return [{key: value for key, value in each.items() if key != "SourceFile"} for each in found]


def table(order, *entries):
    rows = b"".join(struct.pack(order + "2H2I", *entry) for entry in entries)
    return struct.pack(order + "H", len(entries)) + rows + bytes(4)


def note_with_text(header, code, order, base):
    return header + table(order, (code, 2, len(TEXT), base + len(header) + 18)) + TEXT


def canon(order, at):
    footer = (b"II*\0" if order == "<" else b"MM\0*") + struct.pack(order + "I", at)
    return note_with_text(b"", 9, order, at) + footer


def olympus(order, at):
    inner = note_with_text(b"", 0x101, order, at + 26)
    return b"OLYMP\0\2\0" + table(order, (0x2010, 7, len(inner), at + 26)) + inner


# By make: its note for a byte order and an offset, and ExifTool's name for the text in it.
MAKERS = {
    "Canon": (canon, "OwnerName"),
    "OLYMPUS": (olympus, "SerialNumber"),
    "Panasonic": (
        lambda order, at: note_with_text(b"Panasonic\0\0\0", 0x51, order, at),
        "LensType",
    ),
    "Apple": (
        lambda order, at: note_with_text(b"Apple iOS\0\0\1MM", 0xB, ">", 0),
        "BurstUUID",
    ),
}


def camera_block(make, order):
    """With the note as early as it can be, so that it has to move in every format."""
    name = make.encode() + b"\0" * (2 - len(make) % 2)
    at = 8 + 30 + 18
    note = MAKERS[make][0](order, at)
    start = b"II*\0\x08\0\0\0" if order == "<" else b"MM\0*\0\0\0\x08"
    first = table(order, (271, 2, len(name), at + len(note)), (34665, 4, 1, 38))
    return b"Exif\0\0" + start + first + table(order, (37500, 7, len(note), at)) + note + name


@needs_exiftool
@pytest.mark.slow
@pytest.mark.parametrize("make", MAKERS)
@pytest.mark.parametrize("order", "<>")
def test_a_maker_note_is_sound_wherever_it_moves(tmp_path, make, order):
    source = tmp_path / "in.jpg"
    source.write_bytes(by_pillow(PICTURE, "JPEG", exif=camera_block(make, order)))
    tag = MAKERS[make][1]
    for found in exiftool([source, *along_routes(source)], f"-{tag}", "-Warning"):
        assert found == {tag: "Kept in place"}


@pytest.mark.parametrize("make", MAKERS)
@pytest.mark.parametrize("order", "<>")
def test_a_moved_note_is_the_one_that_the_camera_would_write_there(make, order):
    write = MAKERS[make][0]
    assert moved_note(write(order, 700), 700, 90_000) == write(order, 90_000)


def test_an_unknown_note_with_offsets_of_its_own_is_not_changed():
    note = note_with_text(b"NEW\0", 1, "<", 0)
    assert moved_note(note, 700, 90_000) == note


def test_altered_notes_keep_their_length():
    generator = np.random.default_rng(3)
    for _ in range(500):
        note = bytearray(olympus("<", 700))
        note[generator.integers(len(note))] = generator.integers(256)
        cut = bytes(note[: generator.integers(2 * len(note))])
        assert len(moved_note(cut, 700, 10)) == len(cut)


@needs_exiftool
def test_iptc_is_carried(tmp_path):
    source = tmp_path / "in.jpg"
    source.write_bytes(case("owned.jpg"))
    for found in exiftool(along_routes(source), "-CopyrightNotice"):
        assert found == {"CopyrightNotice": "owner"}
    convert_file(source, tmp_path / "bare.jpg", to="srgb", strip=True)
    assert b"owner" not in (tmp_path / "bare.jpg").read_bytes()


def test_iptc_loses_its_preview_and_what_is_cut_short():
    rights, preview = b"\x1c\2\x74\0\2me", b"\x1c\2\xca\x80\2\0\3old"
    assert carried_iptc(preview + rights + rights[:-1]) == rights


def png_with(path, xmp=None, **texts):
    info = PngImagePlugin.PngInfo()
    for keyword, text in texts.items():
        info.add_text(keyword, text, zip=keyword == "Author")
    if xmp:
        info.add_itxt("XML:com.adobe.xmp", xmp)
    Image.fromarray(PICTURE).save(path, pnginfo=info)
    return path


@needs_exiftool
@pytest.mark.slow
def test_png_text_stays_text_or_becomes_xmp(tmp_path):
    rights, author = "© 2024 <A & B>", "作者"
    outputs = along_routes(png_with(tmp_path / "in.png", copyright=rights, Author=author))
    for found in exiftool(outputs, "-Copyright", "-Rights", "-Author", "-Creator", "-Warning"):
        assert sorted(found.values()) == [rights, author]


def test_png_text_that_has_no_place_is_named(tmp_path):
    source = png_with(tmp_path / "in.png", XMP.decode(), Copyright="An owner", Disclaimer="none")
    with pytest.warns(MactNote, match="PNG text is left out: Disclaimer, Copyright"):
        convert_file(source, tmp_path / "out.jpg", to="srgb")


@needs_exiftool
@pytest.mark.slow
def test_exiftool_finds_nothing_missing(tmp_path):
    tags = Image.Exif()
    tags.update({271: "A maker", 282: 300.0, 283: 300.0, 296: 2, 531: 1})
    tags[0x8769] = {0xA001: 1}
    tags[0x8825] = {1: "N", 27: b"ASCII\0\0\0GPS"}
    source = tmp_path / "in.jpg"
    source.write_bytes(by_pillow(PICTURE, "JPEG", exif=tags.tobytes()))
    for found in exiftool(along_routes(source), "-validate", "-Warning"):
        assert found == {"Validate": "OK"}
