"""Samples that have colour rules of their own: JPEG, JPEG 2000, WebP and YCbCr."""

import io
import math
import re
import struct
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from tifffile import TIFF, TiffPage

from mact_cli.arrays import Array
from mact_cli.errors import MactError
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.file_bytes import Damaged, FileBytes
from mact_cli.files.image.formats.jp2_blocks import overhead
from mact_cli.files.image.formats.tiff import lzw
from mact_cli.files.image.formats.tiff.fields import ratios
from mact_cli.files.image.rows import BT601, ycbcr_to_rgb

OLD_JPEG, LERC, WEBP = 6, 34887, 50001
JPEG = (OLD_JPEG, 7, 33007, 34892)
JPEG_2000 = (33003, 33004, 33005, 34712)
_JPEG_XL = (50002, 52546)
# Each segment is a file of its own: also in PNG, and JPEG XR twice.
PICTURE_CODECS = (*JPEG_2000, *_JPEG_XL, WEBP, 34933, 22610, 34934)
_APERIO_YCBCR, _LIBVIPS_JPEG_2000 = 33003, 33004
RGB, YCBCR = 2, 6
# A codestream's headers, and any boxes before them, lie within this.
_HEAD_BYTES = 4096
# In samples, for the code blocks and precincts of one segment.
_MOST_OVERHEAD = 1 << 24
_CODESTREAM = b"\xff\x4f\xff\x51"
_SYCC_BOX = b"colr\1\0\0\0\0\0\x12"
FRAME_MARKERS = (0xC0, 0xC1, 0xC2, 0xC3, 0xC9, 0xCA, 0xCB)
_SCAN = 0xDA
# Those that have a length.
_MARKER = re.compile(rb"\xff([\xc0-\xcf\xda-\xfe])(..)", re.DOTALL)
_LEAST_ROOM = 1 << 16

# Of a strip or tile: its height, its width and the samples of a pixel.
Shape: TypeAlias = tuple[int, int, int]


def first_bytes(file: ImageFile, image: TiffPage) -> bytes:
    """The start of the first strip or tile that is present."""
    for offset, count in zip(image.dataoffsets, image.databytecounts, strict=False):
        if offset and count:
            return file.read(offset, min(count, _HEAD_BYTES))
    return b""


def jpeg_2000_yields_ycbcr(image: TiffPage, head: bytes) -> bool:
    """Aperio and libvips store YCbCr in a page that they tag RGB."""
    start = head.find(_CODESTREAM)
    # After the sizes come three bytes for each component: its depth, and its two steps.
    is_subsampled = start >= 0 and head[start + 46 : start + 47] > b"\1"
    if is_subsampled or _SYCC_BOX in head[: max(start, 0)]:
        # The decoder converts these itself.
        return False
    if image.photometric == YCBCR:
        return True
    if image.photometric != RGB or image.samplesperpixel != 3 or image.planarconfig != 1:
        return False
    if image.compression == _APERIO_YCBCR:
        return image.is_svs or image.parent.is_svs
    # Bio-Formats and tifffile store RGB under the same code.
    is_by_libvips = start == 0 and b"OpenJPEG" in head and "tifffile" not in image.software
    return image.compression == _LIBVIPS_JPEG_2000 and is_by_libvips


def jpeg_spaces(image: TiffPage, head: bytes, keeps_ycbcr: bool) -> tuple[str | None, str | None]:
    """The space that the decoder is to take the components for, and the one that it is to yield.

    None leaves it to the decoder. The TIFF's tags decide, since the decoder's own guess is YCbCr.
    """
    samples = image.samplesperpixel if image.planarconfig == 1 else 1
    if samples == 1:
        return "GRAYSCALE", "GRAYSCALE"
    if samples != 3:
        return None, None
    if image.photometric == YCBCR:
        return ("YCBCR", "YCBCR") if keeps_ycbcr else (None, "RGB")
    frame = _jpeg_frame(head)
    has_subsampled_chroma = len(frame) >= 12 and frame[7] != frame[10]
    if image.photometric == RGB and (image.is_jfif or has_subsampled_chroma):
        return "YCBCR", "RGB"
    return "RGB", "RGB"


def jpeg_markers(data: bytes) -> Iterator[tuple[int, int, int]]:
    """Each one's code, and the start and end of its content, up to the first scan's header."""
    code = end = 0
    while code != _SCAN and (found := _MARKER.search(data, end)):
        code, end = found[1][0], found.start(2) + max(2, int.from_bytes(found[2]))
        yield code, found.end(), end


def _jpeg_frame(data: bytes) -> bytes:
    frames = (data[start:end] for code, start, end in jpeg_markers(data) if code in FRAME_MARKERS)
    return next(frames, b"")


def decode_jpeg(
    image: TiffPage, data: bytes, spaces: tuple[str | None, str | None], shape: Shape
) -> Array:
    from mact_cli.files.image.formats.jpeg.decoding import decode_whole

    if image.jpegheader:
        data = image.jpegheader + data + b"\xff\xd9"
    frame = _jpeg_frame(data)
    _check_claim(int.from_bytes(frame[1:3]) * int.from_bytes(frame[3:5]) * shape[2], shape)
    colors = {"colorspace": spaces[0], "outcolorspace": spaces[1]}
    return np.atleast_3d(decode_whole(data, tables=image.jpegtables, shape=shape[:2], **colors))


def decode_picture(image: TiffPage, data: bytes, shape: Shape) -> Array:
    """A segment in one of `PICTURE_CODECS`."""
    if image.compression in _JPEG_XL and image.dtype == np.uint8:
        from mact_cli.files.image.formats.jxl.library import decode_segment

        if (pixels := decode_segment(data, _most_samples(shape), shape[2])) is not None:
            return pixels
    options: dict[str, object] = {}
    if image.compression in JPEG_2000:
        _check_jpeg_2000(data, shape)
    else:
        options["out"] = _room(image, shape)
    if image.compression == WEBP and shape[2] == 4:
        # A segment that is all opaque may leave its alpha out.
        options["hasalpha"] = True
    return np.atleast_3d(TIFF.DECOMPRESSORS[image.compression](data, **options))


def _check_jpeg_2000(data: bytes, shape: Shape) -> None:
    start = data.find(_CODESTREAM)
    if start < 0 or start + 42 > len(data):
        raise Damaged("a strip or tile holds no JPEG 2000")
    right, bottom, left, top, components = struct.unpack_from(">4I16xH", data, start + 8)
    size = max(right - left, 1), max(bottom - top, 1)
    samples = math.prod(size) * components
    _check_claim(samples, shape)
    extra = overhead(FileBytes(io.BytesIO(data)), start, len(data), size, components)
    if extra * samples > max(_most_samples(shape), _MOST_OVERHEAD):
        raise MactError("its JPEG 2000 code blocks are too small for mact; save it again with GDAL")


def _most_samples(shape: Shape) -> int:
    """A segment states a size of its own, which its decoder would believe. Some are padded."""
    return max(4 * math.prod(shape), _LEAST_ROOM)


def _check_claim(samples: int, shape: Shape) -> None:
    if samples > _most_samples(shape):
        raise Damaged("a strip or tile is far larger than its tags say")


def _room(image: TiffPage, shape: Shape) -> Any:
    """Memory for a decoder, which then refuses a segment that would not fit."""
    return np.empty(_most_samples(shape), image.dtype).view(np.uint8).data


def decode_lerc(image: TiffPage, data: bytes, shape: Shape) -> Array:
    """LERC keeps NaN, and an alpha that is only ever 0 or 255, in a mask."""
    import imagecodecs

    _, width, samples = shape
    values, masks = imagecodecs.lerc_decode(data, masks=True, out=_room(image, shape))
    if masks is not None and masks.ndim == 3 and len(masks) > 1:
        values, masks = np.moveaxis(values, 0, -1), np.moveaxis(masks, 0, -1)
    values = values.reshape(len(values), width, -1)
    is_valid = np.ones_like(values[..., :1], bool) if masks is None else masks
    is_valid = is_valid.reshape(len(values), width, -1)
    if values.shape[-1] == samples - 1:
        return np.concatenate([values, is_valid * np.uint8(255)], axis=-1)
    return np.where(is_valid, values, np.nan) if values.dtype.kind == "f" else values


def stays_ycbcr(image: TiffPage) -> bool:
    """Whether the decompressed samples are still YCbCr."""
    if image.photometric != YCBCR or image.samplesperpixel < 3 or image.compression == WEBP:
        return False
    if image.compression not in JPEG or image.planarconfig != 1:
        return True
    return not image.jpegheader and image.samplesperpixel == 3 and not _is_as_in_jpeg(image)


def _is_as_in_jpeg(image: TiffPage) -> bool:
    """Whether the tags ask for just the conversion that a JPEG decoder makes."""
    luma = ratios(image, "YCbCrCoefficients", 3) or BT601
    levels = ratios(image, "ReferenceBlackWhite", 6) or (0,)
    # Writers give full-range levels in several wrong forms, but all begin with 0.
    return levels[0] == 0 and np.allclose(luma, BT601, atol=1e-3)


def chroma_steps(image: TiffPage) -> tuple[int, int]:
    """How many pixels across and down share their chroma in the decompressed samples."""
    if not stays_ycbcr(image):
        return 1, 1
    is_planar_and_subsampled = image.planarconfig != 1 and image.is_subsampled
    if image.compression in TIFF.IMAGE_COMPRESSIONS and not is_planar_and_subsampled:
        return 1, 1
    across, down = image.subsampling or (2, 2)
    is_usual = (image.planarconfig, image.predictor, image.bitspersample) == (1, 1, 8)
    if (across, down) != (1, 1) and not (is_usual and image.samplesperpixel == 3):
        raise MactError("mact reads subsampled YCbCr only as 8-bit interleaved; save it as RGB")
    return across, down


def unpack_subsampled(image: TiffPage, data: bytes, height: int, width: int) -> Array:
    """Each unit holds the luma of a small rectangle, then the Cb and Cr that its pixels share."""
    across, down = chroma_steps(image)
    shape = (math.ceil(height / down), math.ceil(width / across), across * down + 2)
    if image.compression == lzw.LZW:
        data = lzw.expand(image, data, math.prod(shape))
    elif image.compression != 1:
        rows = math.ceil((image.tilelength or image.rowsperstrip) / down)
        data = TIFF.DECOMPRESSORS[image.compression](data, out=rows * shape[1] * shape[2])
    units = np.frombuffer(data, np.uint8, math.prod(shape)).reshape(shape)
    pixels = np.empty((shape[0], down, shape[1], across, 3), np.uint8)
    pixels[..., 0] = units[..., :-2].reshape(*shape[:2], down, across).swapaxes(1, 2)
    pixels[..., 1:] = units[:, None, :, None, -2:]
    return pixels.reshape(shape[0] * down, shape[1] * across, 3)


def rgb_converter(image: TiffPage) -> Callable[[Array], Array]:
    """A function that gives a block of YCbCr as RGB of the same depth."""
    full = 2**image.bitspersample - 1
    middle = (full + 1) // 2
    usual = (0, full, middle, full, middle, full)
    levels = np.array(ratios(image, "ReferenceBlackWhite", 6) or usual, np.float64)
    black, white = levels[::2], levels[1::2]
    matrix = ycbcr_to_rgb(ratios(image, "YCbCrCoefficients", 3) or BT601)
    matrix *= np.array([full, middle - 1, middle - 1]) / (white - black)

    def convert(block: Array) -> Array:
        rgb = block.copy()
        rgb[..., :3] = np.clip(np.rint((block[..., :3] - black) @ matrix.T), 0, full)
        return rgb

    return convert
