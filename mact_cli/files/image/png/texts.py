"""EXIF, XMP and ICC profiles that a PNG keeps in text chunks."""

import zlib

from mact_cli.files.image.png.chunks import PngImage

_LARGEST_TEXT = 1 << 26


def png_xmp(image: PngImage) -> bytes | None:
    return _text(image, b"XML:com.adobe.xmp") or raw_profile(image, b"xmp")


def png_exif(image: PngImage) -> bytes | None:
    return image.chunks.get(b"eXIf") or raw_profile(image, b"exif") or raw_profile(image, b"APP1")


def raw_profile(image: PngImage, kind: bytes) -> bytes | None:
    """ImageMagick's form, which others follow: a name, a length, then lines of hex digits."""
    text = _text(image, b"Raw profile type " + kind)
    if text is None:
        return None
    digits = text.split(b"\n", 3)[-1]
    try:
        return bytes.fromhex(digits.replace(b"\n", b"").decode("ascii"))
    except ValueError:
        return b""


def _text(image: PngImage, keyword: bytes) -> bytes | None:
    """Empty if it is damaged."""
    if keyword not in image.texts:
        return None
    name, offset, length = image.texts[keyword]
    content = image.file.read(offset, length)
    is_compressed = name == b"zTXt" or (name == b"iTXt" and content.startswith(b"\1"))
    if name == b"zTXt":
        content = content[1:]
    elif name == b"iTXt":
        # A language and a translated keyword come first.
        content = content[2:].split(b"\0", 2)[-1]
    try:
        return zlib.decompressobj().decompress(content, _LARGEST_TEXT) if is_compressed else content
    except zlib.error:
        return b""
