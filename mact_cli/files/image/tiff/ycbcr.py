"""YCbCr samples in a TIFF, where no JPEG decoder turns them into RGB (TIFF 6.0, section 21)."""

import math
from collections.abc import Callable

import numpy as np
from tifffile import TIFF, TiffPage

from mact_cli.arrays import Array, Floats
from mact_cli.errors import MactError

_YCBCR = 6
_JPEG_COMPRESSIONS = (6, 7, 33007, 34892)


def stays_ycbcr(image: TiffPage) -> bool:
    """Whether the decompressed samples are still YCbCr."""
    is_decoded = image.compression in _JPEG_COMPRESSIONS and image.planarconfig == 1
    return image.photometric == _YCBCR and image.samplesperpixel >= 3 and not is_decoded


def chroma_steps(image: TiffPage) -> tuple[int, int]:
    """How many pixels across and down share their chroma in the decompressed samples."""
    if not stays_ycbcr(image) or image.compression in TIFF.IMAGE_COMPRESSIONS:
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
    if image.compression != 1:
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
    red, green, blue = _rationals(image, "YCbCrCoefficients", (0.299, 0.587, 0.114))
    levels = _rationals(image, "ReferenceBlackWhite", (0, full, middle, full, middle, full))
    black, white = levels[::2], levels[1::2]
    to_red, to_blue = 2 - 2 * red, 2 - 2 * blue
    matrix = np.array(
        [[1, 0, to_red], [1, -to_blue * blue / green, -to_red * red / green], [1, to_blue, 0]]
    )
    matrix *= np.array([full, middle - 1, middle - 1]) / (white - black)

    def convert(block: Array) -> Array:
        rgb = block.copy()
        rgb[..., :3] = np.clip(np.rint((block[..., :3] - black) @ matrix.T), 0, full)
        return rgb

    return convert


def _rationals(image: TiffPage, name: str, default: tuple[float, ...]) -> Floats:
    values = np.array(image.tags.valueof(name, ()), np.float64)
    if values.shape != (2 * len(default),) or not values[1::2].all():
        return np.array(default, np.float64)
    return values[::2] / values[1::2]
