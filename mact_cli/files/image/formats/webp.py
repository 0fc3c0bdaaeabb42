"""Reads a WebP, still or animated."""

import struct
from collections.abc import Iterator
from functools import partial

import numpy as np

from mact_cli.arrays import Array
from mact_cli.engine.resolve.bands import Bands
from mact_cli.engine.resolve.declared import Metadata
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.file_bytes import Damaged
from mact_cli.files.image.formats.animation import play_by_pillow, with_later_frames
from mact_cli.files.image.marks.exif import read_exif
from mact_cli.files.image.picture import (
    FoundPage,
    Marks,
    Samples,
)
from mact_cli.files.image.rows import in_blocks
from mact_cli.notices import omit

_HAS_ALPHA = 0x10
_LOSSY, _LOSSLESS, _EXTENDED, _FRAME = b"VP8 ", b"VP8L", b"VP8X", b"ANMF"
# Enough for any real animation. The chunks behind them are not looked at.
_MOST_CHUNKS = 1 << 20


def read_pages(file: ImageFile) -> list[FoundPage]:
    end = 8 + int.from_bytes(file.read(4, 4), "little")
    file.check_end(end)
    chunks, frame_count = _chunks(file, end)

    def content(name: bytes) -> bytes | None:
        return file.read(*chunks[name]) if name in chunks else None

    width, height, has_alpha = _canvas(file, chunks)
    file.check_whole(width, height)
    file.check_claim(width, height, 2 if frame_count else 1)
    if frame_count > 1 and not file.settings.all_frames:
        omit("it is an animation; only its first frame is read")

    def blocks() -> Iterator[Array]:
        if frame_count:
            return in_blocks(_first_frame(file, has_alpha))
        from imagecodecs import webp_decode

        return in_blocks(webp_decode(file.read(0, end), hasalpha=has_alpha))

    metadata = Metadata(content(b"EXIF"), content(b"XMP "))
    exif = read_exif(metadata.exif)
    marks = Marks(profile=content(b"ICCP") or None, metadata=metadata, exif=exif)
    samples = Samples(np.dtype(np.uint8), Bands.in_order(3, has_alpha))
    storage = "8-bit RGB with alpha" if has_alpha else "8-bit RGB"
    # The animation decoder holds two canvases and a copy, besides Pillow's own.
    pixel_bytes = 16 if frame_count else 8
    held = width * height * pixel_bytes
    page = FoundPage(
        width, height, marks, samples, blocks, storage, held, orientation=exif.orientation
    )
    if frame_count > 1 and file.settings.all_frames:
        from PIL.WebPImagePlugin import WebPImageFile

        play = partial(play_by_pillow, file, WebPImageFile, frame_count - 1)
        return with_later_frames(file, page, frame_count - 1, play)
    return [page]


def _chunks(file: ImageFile, end: int) -> tuple[dict[bytes, tuple[int, int]], int]:
    """The offset and size of the first chunk of each name, and the number of animation frames."""
    chunks: dict[bytes, tuple[int, int]] = {}
    position, frame_count = 12, 0
    for _ in range(_MOST_CHUNKS):
        if position + 8 > end:
            break
        name, size = struct.unpack("<4sI", file.read(position, 8))
        chunks.setdefault(name, (position + 8, size))
        frame_count += name == _FRAME
        position += 8 + size + size % 2
    return chunks, frame_count


def _canvas(file: ImageFile, chunks: dict[bytes, tuple[int, int]]) -> tuple[int, int, bool]:
    """Width, height, and whether there is alpha."""
    if _LOSSLESS in chunks:
        bits = int.from_bytes(file.read(chunks[_LOSSLESS][0] + 1, 4), "little")
        return (bits & 0x3FFF) + 1, (bits >> 14 & 0x3FFF) + 1, bool(bits >> 28 & 1)
    if _LOSSY in chunks:
        width, height = struct.unpack("<2H", file.read(chunks[_LOSSY][0] + 6, 4))
        return width & 0x3FFF, height & 0x3FFF, b"ALPH" in chunks
    if _EXTENDED not in chunks or _FRAME not in chunks:
        raise Damaged("it holds no picture")
    canvas = file.read(chunks[_EXTENDED][0], 10)
    width, height = (int.from_bytes(canvas[i : i + 3], "little") + 1 for i in (4, 7))
    return width, height, bool(canvas[0] & _HAS_ALPHA)


def _first_frame(file: ImageFile, has_alpha: bool) -> Array:
    """Pillow puts a frame in its place on the canvas."""
    from PIL.WebPImagePlugin import WebPImageFile

    with file.lock:
        file.stream.seek(0)
        image = WebPImageFile(file.stream)
    return np.asarray(image.convert("RGBA" if has_alpha else "RGB"))
