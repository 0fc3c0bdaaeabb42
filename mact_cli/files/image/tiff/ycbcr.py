"""YCbCr samples in a TIFF, where no JPEG decoder turns them into RGB (TIFF 6.0, section 21)."""

import math
from collections.abc import Callable

import numpy as np
from tifffile import TIFF, TiffPage

from mact_cli.arrays import Array
from mact_cli.errors import MactError
from mact_cli.files.image.tiff.codecs import JPEG, OLD_JPEG, WEBP
from mact_cli.files.image.tiff.fields import ratios
from mact_cli.files.image.ycbcr import BT601, ycbcr_to_rgb

_YCBCR = 6


def stays_ycbcr(image: TiffPage) -> bool:
    """Whether the decompressed samples are still YCbCr."""
    if image.photometric != _YCBCR or image.samplesperpixel < 3 or image.compression == WEBP:
        return False
    if image.compression not in (*JPEG, OLD_JPEG) or image.planarconfig != 1:
        return True
    is_ours_to_decode = image.compression in JPEG and not image.jpegheader
    return is_ours_to_decode and image.samplesperpixel == 3 and not _is_as_in_jpeg(image)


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
