"""Image files made byte by byte, and the colours that mact reads from them."""

import io
import struct
import zlib
from dataclasses import dataclass

import numpy as np
import tifffile
from PIL import Image

from mact_cli.engine.resolve.precedence import resolve
from mact_cli.engine.run.converter import ArrayConverter
from mact_cli.errors import MactError
from mact_cli.files.image.reading import open_picture
from mact_cli.files.image.rows import read_pixels
from mact_cli.notices import as_json, collected
from mact_cli.pipeline.job import Job

P3_RED = (54.97, 94.09, 94.77)
ADOBE_GREEN = (83.30, -137.97, 90.84)


def noise(shape, dtype=np.uint8, highest=None):
    generator = np.random.default_rng(1)
    if np.dtype(dtype).kind == "f":
        return generator.random(shape).astype(dtype)
    return generator.integers(0, highest or np.iinfo(dtype).max, shape, dtype, endpoint=True)


@dataclass
class Opened:
    """A picture as `mact convert` would take it, with what it would say."""

    format: str
    pages: list
    conversions: list
    notes: list
    warnings: list

    @property
    def colors(self):
        return self.conversions[0].origin

    def pixels(self, index=0):
        """Colour, with grey as RGB, then any alpha."""
        return self.conversions[index].bands.pick(read_pixels(self.pages[index]))


def headers(data, **keywords):
    """`keywords` are those of `convert_file`."""
    job = Job.parse(**keywords)
    with collected() as told, open_picture(io.BytesIO(data), job.reading, "a file") as picture:
        try:
            conversions = [resolve(job.request, page.declared) for page in picture.pages]
        except MactError as error:
            raise MactError(f"a file: {error}") from error
    notices = [*told, *(notice for each in conversions for notice in each.notices)]
    return Opened(picture.format, picture.pages, conversions, **as_json(dict.fromkeys(notices)))


def pages(data, **keywords):
    picture = headers(data, **keywords)
    with collected():
        return [picture.pixels(index) for index in range(len(picture.pages))]


def pixels(data, **keywords):
    (only,) = pages(data, **keywords)
    return only


def converted(data, to="lab", source=None, **keywords):
    """The first page, as `mact convert` would give it."""
    picture = headers(data, to=to, source=source, **keywords)
    with collected():
        return ArrayConverter(picture.conversions[0]).run(read_pixels(picture.pages[0])).pixels


def tiff(*arrays, byteorder=None, bigtiff=False, **keywords):
    """Each array is a page, or a pair of a page and its own keywords."""
    stream = io.BytesIO()
    with tifffile.TiffWriter(stream, byteorder=byteorder, bigtiff=bigtiff) as writer:
        for entry in arrays:
            array, own = entry if isinstance(entry, tuple) else (entry, {})
            photometric = "rgb" if array.ndim == 3 else "minisblack"
            writer.write(array, **{"photometric": photometric, "metadata": None, **keywords, **own})
    return stream.getvalue()


def rationals(code, *values):
    """A tag for tifffile's `extratags`."""
    return code, "2I", len(values), [n for value in values for n in (round(value * 10**4), 10**4)]


def gdal_tags(**texts):
    """GDAL's metadata as `extratags`. Each keyword is a role, with a text for each band."""
    items = [
        f'<Item name="{role.upper()}" sample="{band}" role="{role}">{text}</Item>'
        for role, own in texts.items()
        for band, text in enumerate(own)
    ]
    return [(42112, "s", 0, f"<GDALMetadata>{''.join(items)}</GDALMetadata>")]


def bare_tiff(data, width, height, **tags):
    """One strip, and tags of small whole numbers by tifffile's names for them."""
    tags = {"ImageWidth": width, "ImageLength": height, "StripOffsets": 8, **tags}
    tags.setdefault("StripByteCounts", len(data))
    body, entries = data + bytes(len(data) % 2), b""
    for code, value in sorted((tifffile.TIFF.TAGS[name], value) for name, value in tags.items()):
        if isinstance(value, int):
            entries += struct.pack("<2H2I", code, 4, 1, value)
            continue
        content = struct.pack(f"<{len(value)}H", *value)
        if len(content) > 4:
            body, content = body + content, struct.pack("<I", 8 + len(body))
        entries += struct.pack("<2HI4s", code, 3, len(value), content)
    start = b"II*\0" + struct.pack("<I", 8 + len(body))
    return start + body + struct.pack("<H", len(tags)) + entries + bytes(4)


def chunk(name, content):
    checksum = struct.pack(">I", zlib.crc32(name + content))
    return struct.pack(">I", len(content)) + name + content + checksum


def png(array, color_type=2, bits=8, size=None, **chunks):
    array = np.asarray(array)
    rows = array.reshape(len(array), -1)
    if bits < 8:
        digits = np.unpackbits(rows.astype(np.uint8)[..., None], axis=-1)[..., 8 - bits :]
        rows = np.packbits(digits.reshape(len(rows), -1), axis=-1)
    lines = b"".join(b"\0" + row.astype(">u2" if bits == 16 else "u1").tobytes() for row in rows)
    header = struct.pack(">2I2B3x", *(size or array.shape[1::-1]), bits, color_type)
    parts = {"IHDR": header, **chunks, "IDAT": zlib.compress(lines), "IEND": b""}
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunk(n.encode(), c) for n, c in parts.items())


def iccp(profile):
    return b"profile\0\0" + zlib.compress(profile)


def by_pillow(image, format, **keywords):
    stream = io.BytesIO()
    image = Image.fromarray(image) if isinstance(image, np.ndarray) else image
    image.save(stream, format, **keywords)
    return stream.getvalue()


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def table_profile(channels, lab_of):
    """A version 2 profile with one 16-bit table, whose corners have the D50 Lab of `lab_of`."""
    corners = np.indices((2,) * channels).reshape(channels, -1).T
    lab = np.array([lab_of(*corner) for corner in corners], float)
    table = np.rint((lab + np.array([0, 128, 128])) * [652.8, 256, 256]).astype(">u2")
    line = struct.pack(">2H", 0, 65535)
    tag = b"mft2" + struct.pack(">4x3Bx", channels, 3, 2)
    tag += (np.eye(3) * 65536).astype(">i4").tobytes() + struct.pack(">2H", 2, 2)
    tag += line * channels + table.tobytes() + line * 3
    kind = b"scnr" + (b"CMYK" if channels == 4 else b"RGB ") + b"Lab "
    header = struct.pack(">I4xI12s12x4s88x", 144 + len(tag), 0x02100000, kind, b"acsp")
    return header + struct.pack(">I4s2I", 1, b"A2B0", 144, len(tag)) + tag


def inks(cyan, magenta, yellow, black):
    return 100 - 20 * cyan - 25 * magenta - 5 * yellow - 50 * black, 60 * magenta, 80 * yellow


CMYK_PROFILE = table_profile(4, inks)
