"""PNG of every type and depth, with its colour chunks."""

import struct
import zlib
from collections.abc import Iterator

import imagecodecs
import numpy as np

from mact_cli.arrays import Array
from mact_cli.engine.bands import Bands
from mact_cli.engine.declared import Declared, Placement
from mact_cli.files.image.exif import read_exif
from mact_cli.files.image.file import Damaged, ImageFile
from mact_cli.files.image.logs import diverted_logs
from mact_cli.files.image.picture import Page
from mact_cli.files.image.png.colors import is_narrow_range, png_colors
from mact_cli.files.image.rows import in_blocks, upright
from mact_cli.notices import note

_TYPES = {0: ("grey", 1), 2: ("RGB", 3), 3: ("palette", 1), 4: ("grey", 2), 6: ("RGB", 4)}
_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
_READ_CHUNKS = b"IHDR PLTE tRNS cICP iCCP sRGB gAMA cHRM pHYs eXIf acTL".split()
_BEST_DEFLATE_RATIO = 1032
_SIGNATURE_BYTES = 8


def read_pages(file: ImageFile) -> list[Page]:
    chunks, spans = _read_chunks(file)
    width, height, bits, color_type, _, _, interlace = struct.unpack(">2I5B", chunks[b"IHDR"])
    if color_type not in _TYPES or bits not in (1, 2, 4, 8, 16):
        raise Damaged(f"there is no {bits}-bit colour type {color_type}")
    model, samples = _TYPES[color_type]
    file.check_enough(width, height, width * height * samples * bits / 8 / _BEST_DEFLATE_RATIO)
    file.check_whole(width, height)
    if b"acTL" in chunks:
        note("it is an animation; only its still image is read")
    has_alpha = samples in (2, 4) or b"tRNS" in chunks
    stored = np.dtype(np.uint16 if bits == 16 else np.uint8)
    full_scale = 256**stored.itemsize - 1
    is_narrow = is_narrow_range(chunks)
    channels = 1 if model == "grey" else 3
    declared = Declared(
        np.dtype(np.float32) if is_narrow else stored,
        Bands.in_order(channels, has_alpha),
        png_colors(chunks, channels),
        full_scale if is_narrow else None,
        Placement(_resolution(chunks.get(b"pHYs", b""))),
    )

    def blocks() -> Iterator[Array]:
        # spng is the faster decoder, but as imagecodecs calls it, it handles only plain colour.
        is_plain = model == "RGB" and bits == 8 and b"tRNS" not in chunks
        decode = imagecodecs.spng_decode if is_plain else imagecodecs.png_decode
        with diverted_logs():
            pixels = decode(_join(file, spans)).reshape(height, width, -1)
        for block in in_blocks(pixels):
            if has_alpha and block.shape[-1] == channels:
                # The decoder has set an invalid tRNS chunk aside.
                block = np.insert(block, channels, full_scale, axis=-1)
            yield _widen(block, channels) if is_narrow else block

    storage = f"{bits}-bit {model}"
    if has_alpha:
        storage += " with alpha"
    if interlace:
        storage += ", interlaced"
    decoded_bytes = width * height * (3 + has_alpha) * stored.itemsize
    page = Page(width, height, declared, blocks, storage, file.size + decoded_bytes)
    return [upright(page, read_exif(chunks.get(b"eXIf")).orientation)]


def _read_chunks(file: ImageFile) -> tuple[dict[bytes, bytes], list[tuple[int, int]]]:
    """The small chunks by name, and the spans of the file that a decoder needs."""
    chunks: dict[bytes, bytes] = {}
    spans = [(0, _SIGNATURE_BYTES)]
    start, name = _SIGNATURE_BYTES, b""
    while name != b"IEND":
        length, name = struct.unpack(">I4s", file.read(start, 8))
        end = start + 12 + length
        file.check_end(end)
        if start == _SIGNATURE_BYTES and name != b"IHDR":
            raise Damaged("its first chunk is not IHDR")
        if name in _READ_CHUNKS and name not in chunks:
            body = file.read(start + 4, length + 8)
            if zlib.crc32(body[:-4]) == int.from_bytes(body[-4:]):
                chunks[name] = body[4:-4]
            elif name in _PIXEL_CHUNKS:
                raise Damaged(f"its {name.decode()} chunk fails its checksum")
            else:
                # An empty chunk is known to be there, and known to be of no use.
                chunks[name] = b""
        if name in _PIXEL_CHUNKS:
            spans.append((spans.pop()[0] if spans[-1][1] == start else start, end))
        start = end
    return chunks, spans


def _join(file: ImageFile, spans: list[tuple[int, int]]) -> bytes:
    """The file without its metadata, about which the decoders would have opinions."""
    return b"".join(file.read(start, end - start) for start, end in spans)


def _widen(block: Array, channels: int) -> Array:
    """Stretch video levels, 16 to 235 in 8 bits, over the full scale."""
    full = np.iinfo(block.dtype).max
    step = (full + 1) // 256
    wide = block.astype(np.float32)
    wide[..., :channels] = (wide[..., :channels] - 16 * step) * (full / (219 * step))
    return wide


def _resolution(chunk: bytes) -> tuple[float, float, int] | None:
    if len(chunk) != 9:
        return None
    across, down, is_per_metre = struct.unpack(">2IB", chunk)
    if not across or not down:
        return None
    return (across / 100, down / 100, 3) if is_per_metre else (across, down, 1)
