"""Draws the frames of an APNG at the file's own depth."""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from mact_cli.arrays import Array
from mact_cli.files.image.file_bytes import Damaged, FileBytes
from mact_cli.files.image.formats.png.chunks import SIGNATURE, PngImage, chunk
from mact_cli.files.image.formats.png.lines import expander, has_alpha, stored_blocks

_CONTROL = struct.Struct(">4x4I4x2B")
_SEQUENCE_BYTES = 4
_CLEARS, _RESTORES = 1, 2


@dataclass
class Frame:
    width: int
    height: int
    left: int
    top: int
    disposal: int
    is_blended: int
    # The offset and length of each piece of its zlib stream.
    data: list[tuple[int, int]] = field(default_factory=list)


def later_frame_count(image: PngImage) -> int:
    """Of those after the still image, which may or may not be the animation's first."""
    return sum(name == b"fcTL" and offset > image.data[0][0] for name, offset, _ in image.frames)


def play(image: PngImage) -> Iterator[Array]:
    """The canvas after each of the later frames."""
    canvas = None
    for frame in _frames(image):
        pixels = _decoded(image, frame)
        if canvas is None:
            canvas = np.zeros((image.height, image.width, pixels.shape[-1]), pixels.dtype)
        place = canvas[frame.top :, frame.left :][: frame.height, : frame.width]
        before = place.copy()
        place[...] = _blended(pixels, before) if frame.is_blended else pixels
        if frame.data is not image.data:
            yield canvas.copy()
        if frame.disposal in (_CLEARS, _RESTORES):
            place[...] = 0 if frame.disposal == _CLEARS else before


def _frames(image: PngImage) -> list[Frame]:
    frames: list[Frame] = []
    for name, offset, length in image.frames:
        if name == b"fcTL":
            frames.append(Frame(*_CONTROL.unpack(image.file.read(offset, _CONTROL.size))))
            if offset < image.data[0][0]:
                frames[-1].data = image.data
        elif not frames or frames[-1].data is image.data or length < _SEQUENCE_BYTES:
            raise Damaged("one of its fdAT chunks belongs to no frame")
        else:
            frames[-1].data.append((offset + _SEQUENCE_BYTES, length - _SEQUENCE_BYTES))
    return frames


def _decoded(image: PngImage, frame: Frame) -> Array:
    """With alpha. The frame becomes a PNG of its own."""
    fits_across = 0 < frame.width <= image.width - frame.left
    if not (fits_across and 0 < frame.height <= image.height - frame.top):
        raise Damaged("one of its frames lies outside the picture")
    header = struct.pack(">2I", frame.width, frame.height) + image.chunks[b"IHDR"][8:]
    parts = [SIGNATURE, chunk(b"IHDR", header)]
    parts += [chunk(b"IDAT", image.file.read(*piece)) for piece in frame.data]
    own = PngImage(FileBytes(io.BytesIO(b"".join([*parts, chunk(b"IEND", b"")]))))
    pixels = np.concatenate(list(map(expander(image), stored_blocks(own))))
    if has_alpha(image):
        return pixels
    return np.dstack([pixels, np.full(pixels.shape[:2], np.iinfo(pixels.dtype).max, pixels.dtype)])


def _blended(upper: Array, lower: Array) -> Array:
    full = np.float32(np.iinfo(upper.dtype).max)
    share = upper[..., -1:] / full
    behind = lower[..., -1:] / full * (1 - share)
    alpha = share + behind
    colors = (upper[..., :-1] * share + lower[..., :-1] * behind) / np.where(alpha > 0, alpha, 1)
    return np.asarray(np.rint(np.dstack([colors, alpha * full])).astype(upper.dtype))
