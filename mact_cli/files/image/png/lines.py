"""A PNG's stored samples, inflated and unfiltered a block of rows at a time."""

import struct
import zlib
from collections.abc import Iterator

import numpy as np

from mact_cli.arrays import Array
from mact_cli.errors import MactError
from mact_cli.files.image import head_start
from mact_cli.files.image.damage import Damaged
from mact_cli.files.image.png import chunks
from mact_cli.files.image.png.chunks import PngImage, chunk
from mact_cli.files.image.png.deflate import fast_zlib
from mact_cli.files.image.rows import row_ranges
from mact_cli.kernels import codec_loops
from mact_cli.notices import warn

_READ_BYTES = 1 << 18
# Adam7's passes but the last, which is the odd rows: left, top, and the steps across and down.
_PASSES = ((0, 0, 8, 8), (4, 0, 8, 8), (0, 4, 4, 8), (2, 0, 4, 4), (0, 2, 2, 4), (1, 0, 2, 2))
_LIBPNG_LONGEST_SIDE = 1_000_000


def stored_blocks(image: PngImage) -> Iterator[Array]:
    """Arrays (rows, width, samples). Samples of under 8 bits get a byte each, unscaled."""
    inflater = _Inflater(image)
    if image.interlace:
        yield from _deinterlaced(image, inflater)
    elif decoded := head_start.take(image.file, recipe=image.end):
        rows = np.frombuffer(decoded, np.uint8).reshape(image.height, -1)
        for top, bottom in row_ranges(image.height, image.width):
            yield _pixels(image, rows[top:bottom], image.width)
        inflater.was_inflated_early = True
    else:
        yield from _blocks(image, inflater, image.width, image.height)
    inflater.finish()


def _deinterlaced(image: PngImage, inflater: "_Inflater") -> Iterator[Array]:
    """Only the even rows have to be held."""
    dtype = np.uint16 if image.bits == 16 else np.uint8
    even = np.empty(((image.height + 1) // 2, image.width, image.samples), dtype)
    for left, top, across, down in _PASSES:
        place = even[top // 2 :: down // 2, left::across]
        if place.size:
            for block in _blocks(image, inflater, place.shape[1], len(place)):
                place[: len(block)], place = block, place[len(block) :]
    for odd in _blocks(image, inflater, image.width, image.height // 2):
        block = np.empty((2 * len(odd), *odd.shape[1:]), dtype)
        block[::2], block[1::2], even = even[: len(odd)], odd, even[len(odd) :]
        yield block
    if len(even):
        yield even


def _blocks(image: PngImage, inflater: "_Inflater", width: int, height: int) -> Iterator[Array]:
    above = np.zeros(image.row_bytes(width), np.uint8)
    unfilter = codec_loops.unfilter if codec_loops.IS_NATIVE else _unfilter_by_libpng
    for top, bottom in row_ranges(height, width):
        lines = inflater.take((bottom - top) * (1 + len(above)))
        rows = unfilter(lines, above, image.row_bytes(1))
        if rows is None:
            raise Damaged("one of its rows has no valid filter")
        above = rows[-1].copy()
        yield _pixels(image, rows, width)


def _pixels(image: PngImage, rows: Array, width: int) -> Array:
    return _samples(rows, image.bits)[:, : width * image.samples].reshape(len(rows), width, -1)


def _samples(rows: Array, bits: int) -> Array:
    if bits == 8:
        return rows
    if bits == 16:
        return rows.view(">u2").astype(np.uint16)
    shifts = np.arange(8 - bits, -1, -bits, dtype=np.int8).astype(np.uint8)
    of_byte = (np.arange(256, dtype=np.uint8)[:, None] >> shifts) & (2**bits - 1)
    unpacked: Array = of_byte.take(rows, axis=0)
    return unpacked.reshape(len(rows), -1)


def _unfilter_by_libpng(lines: bytes, above: Array, pixel_bytes: int) -> Array:
    """The lines become a PNG of their own, of a type whose pixels have as many bytes."""
    import imagecodecs

    width, height = len(above) // pixel_bytes, 1 + len(lines) // (1 + len(above))
    if max(width, height) > _LIBPNG_LONGEST_SIDE:
        raise MactError("so wide a PNG needs mact's C core; install mact again, with a C compiler")
    bits = 16 if pixel_bytes > 4 else 8
    kinds = (chunks.GREY, chunks.GREY_ALPHA, chunks.RGB, chunks.RGB_ALPHA)
    header = struct.pack(">2I2B3x", width, height, bits, kinds[pixel_bytes * 8 // bits - 1])
    data = zlib.compress(b"\0" + above.tobytes() + lines, 0)
    parts = [chunk(b"IHDR", header), chunk(b"IDAT", data), chunk(b"IEND", b"")]
    pixels: Array = imagecodecs.png_decode(b"".join([chunks.SIGNATURE, *parts]))[1:]
    return pixels.astype(pixels.dtype.newbyteorder(">")).view(np.uint8).reshape(height - 1, -1)


class _Inflater:
    """The zlib stream that runs through the IDAT chunks."""

    def __init__(self, image: PngImage) -> None:
        self._image = image
        self._stream = fast_zlib.decompressobj(-15 if image.is_apple else 15)
        self._pieces = self._read_pieces()
        self._fails_checksum = False
        self.was_inflated_early = False

    @property
    def _is_at_end(self) -> bool:
        return self.was_inflated_early or bool(self._stream.eof)

    def take(self, count: int) -> bytes:
        parts = []
        while count:
            part = self._inflate(count)
            if part is None:
                raise Damaged("its pixel data ends early")
            parts.append(part)
            count -= len(part)
        return b"".join(parts)

    def finish(self) -> None:
        """Read on to the checksums. Surplus rows are harmless, and are not inflated to the end."""
        while self._inflate(_READ_BYTES) == b"":
            pass
        for _ in self._pieces:
            pass
        image = self._image
        if not image.has_end_chunk and not self._is_at_end:
            raise Damaged("it ends early")
        if self._fails_checksum:
            # In plain 8-bit colour, the zlib stream's own checksum decides.
            is_plain = image.bits == 8 and image.samples >= 3 and b"tRNS" not in image.chunks
            if not is_plain or not self._is_at_end or image.is_apple:
                raise Damaged("an IDAT chunk fails its checksum")
            warn("an IDAT chunk fails its checksum, but the pixels in it pass theirs")

    def _inflate(self, most: int) -> bytes | None:
        """None at the end of the stream, or of the data."""
        if self._is_at_end:
            return None
        data = self._stream.unconsumed_tail or next(self._pieces, b"")
        try:
            part: bytes = self._stream.decompress(data, most)
        except fast_zlib.error as error:
            raise Damaged("its pixel data does not decompress") from error
        return part if part or data else None

    def _read_pieces(self) -> Iterator[bytes]:
        """Small chunks are joined, and large ones cut."""
        file = self._image.file
        held: list[bytes] = []
        held_bytes = 0
        for offset, length in self._image.data:
            checksum, end = zlib.crc32(b"IDAT"), offset + length
            for start in range(offset, end, _READ_BYTES):
                held.append(file.read(start, min(_READ_BYTES, end - start)))
                held_bytes += len(held[-1])
                checksum = fast_zlib.crc32(held[-1], checksum)
                if held_bytes >= _READ_BYTES:
                    yield b"".join(held)
                    held, held_bytes = [], 0
            self._fails_checksum |= checksum != int.from_bytes(file.read(end, 4))
        yield b"".join(held)
