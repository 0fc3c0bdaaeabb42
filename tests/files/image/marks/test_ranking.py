"""Every format, with every set of the marks that it can hold, against the ranking in the manual."""

import re
import struct
from functools import cache
from itertools import combinations

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from mact_cli.color.encodings import ENCODINGS
from mact_cli.files.icc.profile import profile_bytes
from tests.files.containers import box, coded_item, heif, jp2, nclx
from tests.files.pictures import by_pillow, headers, iccp, png

PIXELS = np.full((16, 16, 3), 100, np.uint8)
PROFILE = profile_bytes(ENCODINGS["prophoto"])
XMP = b'<x:xmpmeta photoshop:ICCProfile="Wide Gamut RGB"/>'
# Primaries and transfer: Display P3, and BT.2100 with PQ.
CODES = {"codes": (12, 13), "hdr": (9, 16)}
# A word of the reason that `mact info` gives.
REASONS = {
    "profile": "embedded ICC profile",
    "codes": "primaries 12, transfer 13",
    "hdr": "primaries 9, transfer 16",
    "exif": "EXIF colour space",
    "xmp": "the profile that XMP names",
    None: "declares nothing",
}
OWN_REASONS = {
    "png": "gAMA",
    "tiff": "PrimaryChromaticities",
    "gif": "gamma block",
    "jp2": "colr box",
    "jxl": "colour encoding",
}


def adobe_exif():
    tags = Image.Exif()
    tags[0x8769] = {0xA001: 2}
    return tags.tobytes()


EXIF = adobe_exif()
BARE_EXIF = EXIF.removeprefix(b"Exif\0\0")


def held(marks, **parts):
    return [part for mark, part in parts.items() if mark in marks]


def codes_in(marks, otherwise=None):
    return next((codes for mark, codes in CODES.items() if mark in marks), otherwise)


def pillow_keywords(marks):
    return dict(
        held(marks, profile=("icc_profile", PROFILE), exif=("exif", EXIF), xmp=("xmp", XMP))
    )


def make_jpeg(marks):
    return by_pillow(PIXELS, "JPEG", **pillow_keywords(marks))


def make_webp(marks):
    return by_pillow(PIXELS, "WEBP", **pillow_keywords(marks))


def make_png(marks):
    chunks = held(
        marks,
        profile=("iCCP", iccp(PROFILE)),
        own=("gAMA", struct.pack(">I", 100_000)),
        exif=("eXIf", BARE_EXIF),
        xmp=("iTXt", b"XML:com.adobe.xmp" + bytes(5) + XMP),
    )
    if codes := codes_in(marks):
        chunks.append(("cICP", bytes([*codes, 0, 1])))
    return png(PIXELS, **dict(chunks))


def make_tiff(marks):
    tags = held(
        marks,
        profile=(34675, PROFILE),
        own=(319, (0.7, 0.3, 0.2, 0.7, 0.1, 0.05)),
        exif=(0x8769, {0xA001: 2}),
        xmp=(700, XMP),
    )
    return by_pillow(PIXELS, "TIFF", tiffinfo=dict(tags))


def make_gif(marks):
    def extension(name, content):
        pieces = [content[start : start + 255] for start in range(0, len(content), 255)]
        return b"!\xff\x0b" + name + b"".join(bytes([len(each)]) + each for each in pieces) + b"\0"

    blocks = held(
        marks,
        profile=extension(b"ICCRGBG1012", PROFILE),
        own=extension(b"ImageMagick", b"gamma=1"),
        xmp=b"!\xff\x0bXMP DataXMP" + XMP + bytes([1, *range(255, -1, -1), 0]),
    )
    screen = b"GIF89a" + struct.pack("<2H3B", 1, 1, 0x80, 0, 0) + bytes(6)
    return screen + b"".join(blocks) + b"," + struct.pack("<4HB", 0, 0, 1, 1, 0) + b"\2\2D\1\0;"


@cache
def av1_item():
    return coded_item(bytes(imagecodecs.avif_encode(PIXELS, speed=10)))


def make_avif(marks):
    properties = [
        nclx(*codes_in(marks, (2, 2))),
        *held(marks, profile=(b"colr", b"prof" + PROFILE)),
    ]
    about = {"references": {b"cdsc": [1]}}
    others = held(
        marks,
        exif={"kind": b"Exif", "content": bytes(4) + BARE_EXIF, **about},
        xmp={"kind": b"mime", "content": XMP, "content_type": b"application/rdf+xml", **about},
    )
    return heif({**av1_item(), "properties": av1_item()["properties"] + properties}, *others)


def make_jp2(marks):
    colors = held(
        marks,
        profile=b"\2\0\0" + PROFILE,
        codes=struct.pack(">B2x3HB", 5, *CODES["codes"], 0, 128),
        own=struct.pack(">B2xI", 1, 21),
    )
    others = held(
        marks,
        exif=box(b"uuid", b"JpgTiffExif->JP2", BARE_EXIF),
        xmp=box(b"uuid", bytes.fromhex("be7acfcb97a942e89c71999491e3afac"), XMP),
    )
    stream = bytes(imagecodecs.jpeg2k_encode(PIXELS, codecformat="j2k"))
    return jp2(stream, *(box(b"colr", each) for each in colors), after=b"".join(others))


def make_jxl(marks):
    """Its codestream always states an encoding."""
    start = box(b"JXL ", b"\r\n\x87\n") + box(b"ftyp", b"jxl ", bytes(4), b"jxl ")
    others = held(marks, exif=box(b"Exif", bytes(4), BARE_EXIF), xmp=box(b"xml ", XMP))
    stream = bytes(imagecodecs.jpegxl_encode(PIXELS, effort=1, usecontainer=False))
    return start + b"".join(others) + box(b"jxlc", stream)


# How to make it, the marks that count with the strongest first, and those that it ignores.
FORMATS = {
    "jpeg": (make_jpeg, "profile exif xmp", ""),
    "webp": (make_webp, "profile exif xmp", ""),
    "png": (make_png, "hdr codes profile own exif xmp", ""),
    "tiff": (make_tiff, "profile own exif xmp", ""),
    "gif": (make_gif, "profile own xmp", ""),
    "avif": (make_avif, "hdr profile codes exif xmp", ""),
    "jp2": (make_jp2, "profile codes own", "exif xmp"),
    "jxl": (make_jxl, "own", "exif xmp"),
}


@pytest.mark.parametrize("format", FORMATS)
def test_the_strongest_mark_counts(format):
    make, ladder, ignored = FORMATS[format]
    kinds = [*ladder.split(), *ignored.split()]
    reasons = {**REASONS, "own": OWN_REASONS.get(format)}
    for count in range(len(kinds) + 1):
        for marks in combinations(kinds, count):
            if {"codes", "hdr"} <= set(marks) or (format == "jxl" and "own" not in marks):
                continue
            strongest = next((mark for mark in ladder.split() if mark in marks), None)
            picture = headers(make(marks))
            assert reasons[strongest] in picture.conversions[0].reason, marks
            assert any("Wide Gamut" in text for text in picture.notes) == (strongest == "xmp"), (
                marks
            )
            assert not picture.warnings, marks
            # An ignored mark has been found all the same.
            metadata = picture.pages[0].declared.metadata
            assert (bool(metadata.exif), bool(metadata.xmp)) == ("exif" in marks, "xmp" in marks)


@pytest.mark.parametrize(
    ("codes", "name", "others"),
    [((1, 1), "bt709", "--from srgb.*--from bt1886"), ((12, 6), "cICP 12/6", "--from display-p3")],
)
def test_elsewhere_a_camera_curve_is_read_as_written_with_a_note(codes, name, others):
    data = png(PIXELS, cICP=bytes([*codes, 0, 1]))
    picture = headers(data)
    assert picture.colors.name == name
    assert re.search(others, picture.notes[0])
    assert headers(data, source="bt709").notes == []
