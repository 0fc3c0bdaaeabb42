"""libavif and libheif, made to give RGB in the full range and at the file's own depth."""

import re
import struct
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.cicp import CodePoints
from mact_cli.errors import MactError, import_extra
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.file_bytes import Damaged
from mact_cli.files.image.formats.heif.codec_headers import av1_depth
from mact_cli.files.image.formats.heif.items import Item, as_shown, shown_size, stored_size
from mact_cli.files.image.marks.cicp import widen
from mact_cli.files.image.rows import BT709, BT2020, in_blocks

_LARGEST_AVIF_SIDE = 32768
_MOST_AVIF_PIXELS = 16384**2
# Of the matrices of BT.709 and BT.2020. In 8 bits and the narrow range, libavif's fast path caps a
# factor of these, and is wrong by up to 16 codes in blues and yellows.
_LUMA_WEIGHTS = {1: BT709, 9: BT2020}
_heif_options = threading.Lock()


@dataclass(frozen=True)
class HeifDecoder:
    """`decode()` gives the picture as it is shown: (height, width, channels and any alpha)."""

    width: int
    height: int
    bits: int
    channels: int
    has_alpha: bool
    decode: Callable[[], Array]
    is_premultiplied: bool = False


def avif_decoder(
    file: ImageFile, primary: Item, coded: Item, points: CodePoints, has_alpha: bool
) -> HeifDecoder:
    width, height = stored_size(primary)
    if width * height > _MOST_AVIF_PIXELS or max(width, height) > _LARGEST_AVIF_SIDE:
        raise MactError(
            f"it has {width} × {height} pixels, and the AVIF decoder stops at "
            f"{_MOST_AVIF_PIXELS:,}, or {_LARGEST_AVIF_SIDE} on a side; export it as TIFF"
        )
    if primary.kind not in (b"av01", b"grid"):
        raise MactError("mact does not read an AVIF that is made of overlays; export it as PNG")
    bits, is_grey = av1_depth(coded.find(b"av1C") or b"")
    is_plain = bits == 8 and not is_grey and b"prem" not in primary.references
    nclx = struct.pack(">4s3HB", b"nclx", *points[:3], 0)
    stretches = is_plain and points.matrix in _LUMA_WEIGHTS and primary.find(b"colr", nclx)

    def decode() -> Array:
        import imagecodecs

        data = bytearray(file.read(0, file.size))
        # Under this brand libavif takes the still picture, and not an animation's track.
        data[8:12] = b"avif"
        if stretches:
            data = data.replace(b"colr" + nclx, b"colr" + nclx[:-1] + b"\x80")
        try:
            pixels = imagecodecs.avif_decode(data, numthreads=file.settings.threads)
        except imagecodecs.AvifError as error:
            if re.search("not implemented|reformat|no codec", str(error), re.IGNORECASE):
                raise _unsupported("libavif", error) from error
            raise
        if pixels.shape[:2] != (height, width):
            raise Damaged("its pixels do not match its header")
        if stretches:
            _stretch(pixels, _LUMA_WEIGHTS[points.matrix])
        return as_shown(pixels.reshape(height, width, -1), primary)

    return HeifDecoder(*shown_size(primary), bits, 1 if is_grey else 3, has_alpha, decode)


def _stretch(pixels: Array, weights: tuple[float, ...]) -> None:
    """In place, for narrow-range YCbCr that was made RGB as if its range were full."""
    # Luma spans 219 codes from 16 on, and each colour's difference from it 224.
    to_luma = np.tile(weights, (3, 1))
    matrix = (255 / 219 * to_luma + 255 / 224 * (np.eye(3) - to_luma)).astype(np.float32)
    for block in in_blocks(pixels):
        block[..., :3] = np.rint((block[..., :3] - np.float32(16)) @ matrix.T).clip(0, 255)


def heic_decoder(file: ImageFile, points: CodePoints) -> HeifDecoder:
    image = _heic_image(file)
    width, height = image.size
    model, _, depth = image.mode.partition(";")
    bits, channels = int(depth or 8), 3 if model.startswith("RGB") else 1

    def decode() -> Array:
        # A copy: the binding frees the pixels with the image, whatever views there are of them.
        fresh = _heic_image(file)
        with _errors_of_libheif():
            pixels = np.atleast_3d(np.array(fresh))
        if pixels.shape[:2] != (height, width):
            raise Damaged("its pixels do not match its header")
        if channels == 1 and not points.is_full_range:
            # libheif stretches only colours.
            for block in in_blocks(pixels):
                block[...] = np.rint(widen(block, 1, bits)).clip(0, 2**bits - 1)
        return pixels

    has_alpha = model.endswith(("A", "a"))
    return HeifDecoder(width, height, bits, channels, has_alpha, decode, model.endswith("a"))


def heif_binding() -> ModuleType:
    """The two have one interface. pillow-heif is still kept up, and has the newer libheif."""
    try:
        return import_module("pillow_heif")
    except ImportError:
        return import_extra("pi_heif", "heif")


def _heic_image(file: ImageFile) -> Any:
    """The primary picture, not yet decoded."""
    binding, data = heif_binding(), file.read(0, file.size)
    with _heif_options, _errors_of_libheif():
        usual = binding.options.DECODE_THREADS
        binding.options.DECODE_THREADS = file.settings.threads
        try:
            images = binding.open_heif(data, convert_hdr_to_8bit=False, hdr_to_16bit=False)
        finally:
            binding.options.DECODE_THREADS = usual
    return images[images.primary_index]


@contextmanager
def _errors_of_libheif() -> Iterator[None]:
    """Tell what it cannot do from damage. A missing feature raises SyntaxError."""
    try:
        yield
    except Exception as error:
        if isinstance(error, SyntaxError) or re.search("Unknown NCLX|limit|plugin", str(error)):
            raise _unsupported("libheif", error) from error
        raise


def _unsupported(library: str, error: Exception) -> MactError:
    detail = " ".join(str(error).split())[:120]
    return MactError(f"{library} does not support it ({detail}); export it as TIFF or PNG")
