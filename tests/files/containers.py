"""HEIF, JPEG XL and JPEG 2000 files: written by their reference encoders, then altered by hand."""

import io
import shutil
import struct
import subprocess
import tempfile
from pathlib import Path

import pytest

from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.formats.heif.items import Items
from mact_cli.files.image.picture import ReadSettings


def by_tool(command, source, suffixes, **others):
    """Run a command in which IN and OUT are files with these suffixes, and give OUT's bytes.

    Any `others` are written beside them, under their keywords' names.
    """
    if not shutil.which(command.split()[0]):
        pytest.skip(f"{command.split()[0]} is not installed")
    names = {"IN": f"in.{suffixes[0]}", "OUT": f"out.{suffixes[1]}"}
    with tempfile.TemporaryDirectory() as folder:
        for name, content in {names["IN"]: source, **others}.items():
            Path(folder, name).write_bytes(content)
        words = [names.get(word, word) for word in command.split()]
        done = subprocess.run(words, cwd=folder, capture_output=True, timeout=60)
        assert done.returncode == 0, done.stdout + done.stderr
        return Path(folder, names["OUT"]).read_bytes()


def box(kind, *contents):
    content = b"".join(contents)
    return struct.pack(">I4s", 8 + len(content), kind) + content


def nclx(primaries, transfer, matrix=6, is_full_range=True):
    return b"colr", struct.pack(">4s3HB", b"nclx", primaries, transfer, matrix, is_full_range << 7)


def auxiliary(urn):
    return b"auxC", bytes(4) + urn + b"\0"


def coded_item(data):
    """The primary picture of a HEIF file as an item for `heif`, without its colr properties."""
    items = Items(ImageFile(io.BytesIO(data), ReadSettings()))
    coded = items.primary
    kept = [each for each in coded.properties if each[0] != b"colr"]
    return {"kind": coded.kind, "content": items.content(coded), "properties": kept}


def heif(*items, brand=None, after=b""):
    """Items are numbered from 1, and the first is the primary one.

    Each is a dict of `kind`, `content`, and any `properties`, `references` and `content_type`.
    """
    brand = brand or (b"avif" if any(item["kind"] == b"av01" for item in items) else b"heic")
    start = box(b"ftyp", brand, bytes(4), brand, b"mif1miaf")
    full, count = bytes(4), struct.pack(">H", len(items))
    entries, references, properties, associations = [], [], [], []
    for number, item in enumerate(items, 1):
        name = b"\0" + (item["content_type"] + b"\0" if "content_type" in item else b"")
        entries.append(box(b"infe", struct.pack(">B3xH2x4s", 2, number, item["kind"]), name))
        for kind, targets in item.get("references", {}).items():
            references.append(
                box(kind, struct.pack(f">{2 + len(targets)}H", number, len(targets), *targets))
            )
        own = item.get("properties", [])
        associations.append(struct.pack(">HB", number, len(own)))
        for kind, content in own:
            properties.append(box(kind, content))
            is_essential = kind in (b"av1C", b"hvcC", b"clap", b"irot", b"imir")
            associations.append(bytes([len(properties) | is_essential << 7]))

    def meta(offset):
        places = []
        for number, item in enumerate(items, 1):
            places.append(struct.pack(">3H2I", number, 0, 1, offset, len(item["content"])))
            offset += len(item["content"])
        ipma = box(b"ipma", full, struct.pack(">I", len(items)), *associations)
        return box(
            b"meta",
            full,
            box(b"hdlr", full, bytes(4), b"pict", bytes(13)),
            box(b"pitm", full, b"\0\1"),
            box(b"iloc", full, b"\x44\0", count, *places),
            box(b"iinf", full, count, *entries),
            box(b"iref", full, *references) if references else b"",
            box(b"iprp", box(b"ipco", *properties), ipma),
        )

    contents = box(b"mdat", *(item["content"] for item in items))
    return start + meta(len(start) + len(meta(0)) + 8) + contents + after


def jp2(codestream, *fields, after=b""):
    """`fields` go in the header box, behind an ihdr that mact does not need."""
    start = box(b"jP  ", b"\r\n\x87\n") + box(b"ftyp", b"jp2 ", bytes(4), b"jp2 ")
    return start + box(b"jp2h", box(b"ihdr", bytes(14)), *fields) + box(b"jp2c", codestream) + after


def dated_exif(orientation=1):
    """From its TIFF header on."""
    from PIL import Image

    tags = Image.Exif()
    tags[306], tags[274] = "2024:05:06 07:08:09", orientation
    return tags.tobytes().removeprefix(b"Exif\0\0")


XMP = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"/>'


def case(name):
    """The bytes of a file in tests/cases."""
    return (Path(__file__).parents[1] / "cases" / name).read_bytes()
