"""A PNG's pixels, inflated and unfiltered a block of rows at a time, with straight alpha."""

import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from mact_cli.arrays import Array
from mact_cli.errors import MactError
from mact_cli.files.image.file_bytes import Damaged
from mact_cli.files.image.formats.png import chunks
from mact_cli.files.image.formats.png.chunks import GREY, PALETTE, RGB, PngImage, chunk, fast_zlib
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
        yield _samples(rows, image.bits)[:, : width * image.samples].reshape(len(rows), width, -1)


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
        if not image.has_end_chunk and not self._stream.eof:
            raise Damaged("it ends early")
        if self._fails_checksum:
            # In plain 8-bit colour, the zlib stream's own checksum decides.
            is_plain = image.bits == 8 and image.samples >= 3 and b"tRNS" not in image.chunks
            if not is_plain or not self._stream.eof or image.is_apple:
                raise Damaged("an IDAT chunk fails its checksum")
            warn("an IDAT chunk fails its checksum, but the pixels in it pass theirs")

    def _inflate(self, most: int) -> bytes | None:
        """None at the end of the stream, or of the data."""
        if self._stream.eof:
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


def has_alpha(image: PngImage) -> bool:
    return image.samples in (2, 4) or b"tRNS" in image.chunks


def expander(image: PngImage) -> Callable[[Array], Array]:
    """A function of a stored block."""
    if image.color_type == PALETTE:
        return partial(_looked_up, _palette(image))
    if image.is_apple and image.samples >= 3:
        return partial(_from_apple, image)
    return partial(_scaled_and_keyed, image)


def label_expander(image: PngImage) -> Callable[[Array], Array]:
    """For a mask of one sample: the stored number, and then any alpha."""
    if image.color_type == PALETTE:
        from mact_cli.files.image.palettes import mention_first_entry

        palette = _palette(image)
        mention_first_entry(palette[:1, :3] * (palette[:1, 3:].all()))
    if not has_alpha(image):
        return lambda block: block
    expand = expander(image)
    return lambda block: np.concatenate([block, expand(block)[..., -1:]], axis=-1)


def _palette(image: PngImage) -> Array:
    colors, alphas = image.chunks.get(b"PLTE", b""), image.chunks.get(b"tRNS", b"")
    count = len(colors) // 3
    if len(colors) % 3 or not 1 <= count <= 256:
        raise Damaged("it has no sound palette")
    # As in libpng, an index past the end is black, and too many alphas count as none.
    table = np.full((256, 4), (0, 0, 0, 255), np.uint8)
    table[:count, :3] = np.frombuffer(colors, np.uint8).reshape(count, 3)
    if len(alphas) <= count:
        table[: len(alphas), 3] = np.frombuffer(alphas, np.uint8)
    return table if has_alpha(image) else table[:, :3].copy()


def _looked_up(palette: Array, block: Array) -> Array:
    return palette.take(block[..., 0], axis=0)


def _scaled_and_keyed(image: PngImage, block: Array) -> Array:
    largest, full = 2**image.bits - 1, np.iinfo(block.dtype).max
    scaled = block if largest == full else block * np.uint8(full // largest)
    key = image.chunks.get(b"tRNS")
    if key is None or image.color_type not in (GREY, RGB):
        return scaled
    # A key of the wrong length hides nothing.
    is_shown = np.full(block.shape[:2], len(key) != 2 * image.samples)
    keyed = np.empty((*block.shape[:2], image.samples + 1), block.dtype)
    for channel in range(image.samples):
        value = int.from_bytes(key[2 * channel : 2 * channel + 2]) & largest
        is_shown |= block[..., channel] != value
        keyed[..., channel] = scaled[..., channel]
    keyed[..., -1] = is_shown * block.dtype.type(full)
    return keyed


def _from_apple(image: PngImage, block: Array) -> Array:
    if image.samples == 3:
        return _scaled_and_keyed(image, np.ascontiguousarray(block[..., ::-1]))
    full, alpha = np.iinfo(block.dtype).max, block[..., 3:]
    straight = block.copy()
    scale = np.float32(full) / np.maximum(alpha, 1)
    straight[..., :3] = np.minimum(np.rint(block[..., 2::-1] * scale), full)
    return straight
