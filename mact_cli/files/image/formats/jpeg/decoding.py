"""A JPEG's pixels. The usual kinds are streamed, and the others are decoded whole."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain
from typing import Any

import numpy as np

from mact_cli.arrays import Array
from mact_cli.files.image import head_start
from mact_cli.files.image.file_bytes import Damaged
from mact_cli.files.image.formats.jpeg import early
from mact_cli.files.image.formats.jpeg.colors import StoredModel
from mact_cli.files.image.formats.jpeg.early import ZEROS, Canvas
from mact_cli.files.image.formats.jpeg.segments import JpegImage
from mact_cli.files.image.rows import BLOCK_PIXELS, block_bytes, block_rows, in_blocks, ycbcr_to_rgb
from mact_cli.kernels.codec_loops import drop_fourth
from mact_cli.notices import warn

_END_MARKER = b"\xff\xd9"
# Unlike the zeros from its first bit on. A run of ones would be no code, and read as zeros.
_OTHER_BITS = bytes((0xB6 + 77 * index) % 255 for index in range(64))
_LEAST_FEED, _MOST_FEED = 1 << 13, 1 << 18


@cache
def can_stream() -> bool:
    """Pillow does not promise to keep these functions."""
    try:
        Canvas(1, 1, 3)
    except (ImportError, AttributeError, TypeError, ValueError):
        return False
    return True


def decode_whole(data: bytes, **options: Any) -> Array:
    """By libjpeg alone. The older `jpeg_decode` hands what that rejects to a laxer decoder."""
    import imagecodecs

    release = tuple(int(part) for part in imagecodecs.__version__.split(".")[:2])
    name = "jpeg_decode" if release >= (2026, 11) else "jpeg8_decode"
    pixels: Array = getattr(imagecodecs, name)(data, **options)
    return pixels


class Scanlines:
    def __init__(self, width: int, height: int, channels: int, begun: Canvas | None = None) -> None:
        self._canvas = begun or Canvas(width, height, channels)
        self._rows = np.frombuffer(self._canvas.memory, np.uint8).reshape(height, width, -1)
        self._channels, self._step = channels, block_rows(width)
        self._top = 0

    @property
    def is_finished(self) -> bool:
        return self._canvas.is_finished

    def feed(self, pieces: Iterable[bytes]) -> Iterator[Array]:
        """The blocks that this much more of the file completes."""
        for piece in pieces:
            if self.is_finished:
                return
            self._canvas.decode(piece)
            yield from self.ready_blocks()

    def ready_blocks(self) -> Iterator[Array]:
        while self._has_block():
            yield self._take_block()

    def _has_block(self) -> bool:
        if self.is_finished:
            return self._top < len(self._rows)
        # Fresh memory is zero, so anything else in the next row shows that the decoder has passed.
        # A black row of a grey picture only makes us wait.
        below = self._top + self._step
        return below < len(self._rows) and bool(self._rows[below].any())

    def _take_block(self) -> Array:
        rows = self._rows[self._top : self._top + self._step]
        if self._channels == 3:
            block = drop_fourth(rows)
        else:
            # Inks are stored inverted.
            block = ~rows if self._channels == 4 else rows.copy()
        self._top += len(rows)
        self._canvas.give_back(self._top * rows[0].nbytes)
        return block


class JpegDecoder:
    def __init__(self, image: JpegImage, model: StoredModel) -> None:
        self._image, self._model = image, model
        self._channels = len(image.components)
        # libjpeg converts no colours in a lossless image.
        is_left_ycbcr = model.name == "YCbCr" and image.process == "lossless"
        self._needs_conversion = is_left_ycbcr or not model.is_usual
        is_plain = image.bits == 8 and image.process != "lossless" and not image.is_arithmetic
        self._is_streamed = is_plain and not self._needs_conversion and can_stream()
        stored = np.uint8 if image.bits <= 8 else np.uint16
        self.dtype = np.dtype(np.float32 if self._needs_conversion else stored)

    @property
    def working_bytes(self) -> int:
        image = self._image
        if self._is_streamed and image.is_one_pass:
            return 4 * block_bytes(image.width, image.height, 4)
        # Several scans keep two bytes for each coefficient.
        pixel_bytes = 4 * (1 if image.bits <= 8 else 2) + (0 if image.is_one_pass else 6)
        return image.width * image.height * pixel_bytes + image.end - image.start

    def blocks(self) -> Iterator[Array]:
        image = self._image
        if image.has_end_marker:
            yield from self._decode(ZEROS)
            return
        if not image.has_all_scans:
            raise Damaged("its last scans are missing")
        # Only the marker is missing if it makes no difference what follows the last byte.
        for block, again in zip(self._decode(ZEROS), self._decode(_OTHER_BITS), strict=True):
            if not np.array_equal(block, again):
                raise Damaged("it ends before its last pixel")
            yield block

    def _decode(self, filler: bytes) -> Iterator[Array]:
        return self._streamed(filler) if self._is_streamed else self._whole(filler)

    def _streamed(self, filler: bytes) -> Iterator[Array]:
        image = self._image
        header = image.header(self._model.name)
        decoded = head_start.take(image.file, early.recipe(image, header))
        scanlines = Scanlines(image.width, image.height, self._channels, decoded)
        if decoded:
            yield from scanlines.ready_blocks()
            return
        # In one pass, the last row must come before the decoder sees the marker behind the scan.
        # Once it has, it would make up whatever is missing.
        pause = image.scans[0].end if image.is_one_pass else image.scans_start
        yield from scanlines.feed(chain([header], self._pieces(image.scans_start, pause)))
        if image.is_one_pass:
            yield from scanlines.feed([filler])
            if scanlines.is_finished:
                return
            if not image.has_end_marker:
                raise Damaged("it ends before its last pixel")
        yield from scanlines.feed(chain(self._pieces(pause, image.end), [self._ending(filler)]))
        if not scanlines.is_finished:
            raise Damaged("it ends before its last pixel")
        if image.is_one_pass:
            warn("its data ends before its last pixel, so the rest is grey; get a fresh copy")

    def _whole(self, filler: bytes) -> Iterator[Array]:
        image = self._image
        scans = self._pieces(image.scans_start, image.end)
        data = b"".join([image.header(self._model.name), *scans, self._ending(filler)])
        is_raw = self._needs_conversion and self._channels == 3
        pixels = decode_whole(data, outcolorspace="YCbCr" if is_raw else None)
        for block in in_blocks(pixels.reshape(image.height, image.width, self._channels)):
            if self._channels == 4:
                yield 2**image.bits - 1 - block
            else:
                yield _to_rgb(block, self._model, image.bits) if self._needs_conversion else block

    def _pieces(self, start: int, end: int) -> Iterator[bytes]:
        """About a block of rows each."""
        image = self._image
        step = (image.end - image.scans_start) * BLOCK_PIXELS // (image.width * image.height)
        step = min(max(step, _LEAST_FEED), _MOST_FEED)
        return (image.file.read(at, min(step, end - at)) for at in range(start, end, step))

    def _ending(self, filler: bytes) -> bytes:
        if self._image.has_end_marker:
            return b""
        # Behind a restart marker too, in case the file was cut just before one.
        return filler + self._image.next_restart() + filler + _END_MARKER


def _to_rgb(block: Array, model: StoredModel, bits: int) -> Array:
    """YCbCr as RGB, or grey as it is, in floats of the full range."""
    full, middle = 2**bits - 1, 2 ** (bits - 1)
    black, luma_span, chroma_span = 0.0, float(full), float(full)
    if model.is_video_range:
        black, luma_span, chroma_span = (level * middle / 128 for level in (16, 219, 224))
    values = block.astype(np.float32)
    luma = (values[..., :1] - black) * (full / luma_span)
    if block.shape[-1] == 1:
        values[...] = luma
    else:
        mix = ycbcr_to_rgb(model.luma_weights)[:, 1:].T
        values[...] = luma + (values[..., 1:] - middle) @ (mix * full / chroma_span)
    return values.clip(0, full)
