"""JPEG, WebP, BMP, GIF and PBM: the formats of at most 8 bits a sample, which Pillow decodes."""

import struct
from collections.abc import Iterator
from importlib import import_module

import numpy as np
from PIL.ImageFile import ImageFile as PillowImage

from mact_cli.arrays import Array
from mact_cli.color.encodings import ENCODINGS
from mact_cli.engine.bands import Bands
from mact_cli.engine.declared import Declared, Placement
from mact_cli.errors import MactError
from mact_cli.files.image.colors import device_colors, stated
from mact_cli.files.image.exif import read_exif
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.picture import Page
from mact_cli.files.image.rows import row_ranges, upright
from mact_cli.notices import note

# By a file's first byte. Going straight to a plugin loads no other, and puts our limit on size in
# the place of Pillow's without changing it for anyone else.
_PLUGINS = {b"\xff": "Jpeg", b"R": "WebP", b"B": "Bmp", b"G": "Gif", b"P": "Ppm"}
_MODELS = {"1": "grey", "L": "grey", "P": "palette", "CMYK": "CMYK"}
# What each format's compression can reach at best. Decoders make up the pixels that a file lacks,
# so a large claim is checked against this. WebP has no such bound.
_MOST_PIXELS_PER_BYTE = {"JPEG": 512, "BMP": 128, "GIF": 4096, "PPM": 8}
_LARGE_PIXELS = 1 << 24


def read_pages(file: ImageFile) -> list[Page]:
    image = _open(file)
    width, height = image.size
    if width * height > _LARGE_PIXELS and (most := _MOST_PIXELS_PER_BYTE.get(str(image.format))):
        file.check_enough(width, height, width * height / most)
    file.check_whole(width, height)
    if image.format in ("GIF", "WEBP") and getattr(image, "is_animated", False):
        note("it is an animation; only its first frame is read")
    model = _MODELS.get(image.mode, "RGB")
    has_alpha = image.has_transparency_data
    # Pillow gives grey with a transparent colour its alpha only as RGBA.
    mode = "RGBA" if has_alpha else {"grey": "L", "CMYK": "CMYK"}.get(model, "RGB")
    exif = read_exif(image.info.get("exif"))
    fallback = stated(ENCODINGS["adobe-rgb"], "EXIF colour space") if exif.is_adobe_rgb else None
    channels = {"grey": 1, "CMYK": 4}.get(model, 3)
    meaning = device_colors(channels, _profile(file, image), fallback)

    def blocks() -> Iterator[Array]:
        # A fresh image, so that its pixels go when the last block has.
        with file.lock:
            decoded = _open(file)
            decoded.load()
        for top, bottom in row_ranges(height, width):
            band = decoded.crop((0, top, width, bottom))
            pixels = np.asarray(band if band.mode == mode else band.convert(mode))
            yield pixels.reshape(bottom - top, width, -1)

    bits = 1 if image.mode == "1" else 8
    storage = f"{bits}-bit {model}"
    if has_alpha:
        storage += " with alpha"
    if image.info.get("progressive"):
        storage += ", progressive"
    bands = Bands.in_order(3 if has_alpha else channels, has_alpha)
    page = Page(
        width,
        height,
        Declared(np.dtype(np.uint8), bands, meaning, placement=Placement(_resolution(image))),
        blocks,
        storage,
        # WebP's decoder holds two canvases and a copy besides Pillow's four bytes a pixel.
        working_bytes=width * height * (16 if image.format == "WEBP" else 4),
    )
    return [upright(page, exif.orientation)]


def _open(file: ImageFile) -> PillowImage:
    file.stream.seek(0)
    plugin = _PLUGINS[file.stream.read(1)]
    file.stream.seek(0)
    opener = getattr(import_module(f"PIL.{plugin}ImagePlugin"), f"{plugin}ImageFile")
    try:
        image: PillowImage = opener(file.stream)
    except SyntaxError as error:
        if "12-bit" in str(error):
            raise MactError("mact does not read 12-bit JPEG; save it as TIFF or PNG") from error
        raise
    return image


def _profile(file: ImageFile, image: PillowImage) -> bytes | None:
    if image.format == "BMP" and file.size >= 138:
        header_size, kind, offset, size = struct.unpack("<I52x4s52x2I", file.read(14, 120))
        if header_size >= 124 and kind == b"DEBM":
            return file.read(14 + offset, size) if 14 + offset + size <= file.size else b""
    if image.format == "JPEG" and "icc_profile" in image.info:
        # Pillow gives None for a profile that lacks some of its pieces.
        return image.info["icc_profile"] or b""
    return image.info.get("icc_profile") or None


def _resolution(image: PillowImage) -> tuple[float, float, int] | None:
    across, down = map(float, image.info.get("dpi", (0, 0)))
    return (across, down, 2) if 0 < across < 1e9 and 0 < down < 1e9 else None
