"""libjxl's decoder, called directly.

imagecodecs brings the library, but its public calls do not serve. They dither 8-bit samples, clip a
lossy picture with a profile to sRGB, and do not say whether alpha is premultiplied.
"""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from ctypes import byref, c_double, c_float, c_int, c_size_t, c_uint32, c_void_p
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np

from mact_cli.arrays import Array
from mact_cli.errors import MactError
from mact_cli.files.image.file_bytes import Damaged
from mact_cli.notices import note

# Before 0.9, the functions for profiles took other arguments.
_OLDEST_VERSION = 9000
_SUCCESS, _NEEDS_MORE_INPUT, _NEEDS_BUFFER = 0, 2, 5
BASIC_INFO, COLOR_ENCODING, FULL_IMAGE = 0x40, 0x100, 0x1000
# Which colours are asked about: those of the picture that was compressed, or of the decoded pixels.
ORIGINAL, DECODED = 0, 1
_SAMPLE_TYPES = {"float32": 0, "uint16": 3}
_CUSTOM_DEPTH = 2


class JxlBasicInfo(ctypes.Structure):
    _fields_ = (
        ("have_container", c_int),
        ("xsize", c_uint32),
        ("ysize", c_uint32),
        ("bits_per_sample", c_uint32),
        ("exponent_bits_per_sample", c_uint32),
        ("intensity_target", c_float),
        ("min_nits", c_float),
        ("relative_to_max_display", c_int),
        ("linear_below", c_float),
        ("uses_original_profile", c_int),
        ("have_preview", c_int),
        ("have_animation", c_int),
        ("orientation", c_int),
        ("num_color_channels", c_uint32),
        ("num_extra_channels", c_uint32),
        ("alpha_bits", c_uint32),
        ("unread", c_uint32 * 64),
    )


class JxlExtraChannelInfo(ctypes.Structure):
    _fields_ = (("type", c_int), ("unread", c_uint32 * 32))


class JxlColorEncoding(ctypes.Structure):
    _fields_ = (
        ("color_space", c_int),
        ("white_point", c_int),
        ("white_point_xy", c_double * 2),
        ("primaries", c_int),
        ("primaries_xy", c_double * 2 * 3),
        ("transfer_function", c_int),
        ("gamma", c_double),
        ("rendering_intent", c_int),
    )


class JxlPixelFormat(ctypes.Structure):
    _fields_ = (
        ("num_channels", c_uint32),
        ("data_type", c_int),
        ("endianness", c_int),
        ("align", c_size_t),
    )


class JxlBitDepth(ctypes.Structure):
    _fields_ = (("type", c_int), ("bits_per_sample", c_uint32), ("exponent_bits", c_uint32))


class JxlDecoder:
    """Made by `decoding`. Ask about each thing once `advance` has reached it."""

    def __init__(self, library: ctypes.CDLL, handle: c_void_p) -> None:
        self._library, self._handle = library, handle

    def advance(self, event: int) -> None:
        status = self._try("ProcessInput")
        if status != event:
            raise Damaged("it ends early" if status == _NEEDS_MORE_INPUT else "libjxl rejects it")

    def basic_info(self) -> JxlBasicInfo:
        """The size is that of the upright picture."""
        info = JxlBasicInfo()
        self.call("GetBasicInfo", byref(info))
        return info

    def extra_channel_type(self, index: int) -> int:
        info = JxlExtraChannelInfo()
        self.call("GetExtraChannelInfo", c_size_t(index), byref(info))
        return int(info.type)

    def color_encoding(self, target: int) -> JxlColorEncoding | None:
        """None where only a profile says it."""
        encoding = JxlColorEncoding()
        return None if self._try("GetColorAsEncodedProfile", target, byref(encoding)) else encoding

    def profile(self) -> bytes:
        """Empty if it is of no use."""
        size = c_size_t()
        if self._try("GetICCProfileSize", ORIGINAL, byref(size)):
            return b""
        buffer = ctypes.create_string_buffer(size.value)
        self.call("GetColorAsICCProfile", ORIGINAL, buffer, size)
        return buffer.raw

    def first_frame(self, shape: tuple[int, int, int], dtype: np.dtype[Any]) -> Array:
        """8-bit codes come in 16-bit samples: libjxl dithers whatever it writes as bytes."""
        is_8_bit = dtype == np.uint8
        pixels = np.empty(shape, np.uint16 if is_8_bit else dtype)
        self.advance(_NEEDS_BUFFER)
        form = JxlPixelFormat(pixels.shape[2], _SAMPLE_TYPES[pixels.dtype.name])
        self.call(
            "SetImageOutBuffer", byref(form), c_void_p(pixels.ctypes.data), c_size_t(pixels.nbytes)
        )
        if is_8_bit:
            self.call("SetImageOutBitDepth", byref(JxlBitDepth(_CUSTOM_DEPTH, 8)))
        self.advance(FULL_IMAGE)
        return pixels

    def call(self, name: str, *arguments: Any) -> None:
        if self._try(name, *arguments) != _SUCCESS:
            raise Damaged("libjxl rejects it")

    def _try(self, name: str, *arguments: Any) -> int:
        return int(getattr(self._library, f"JxlDecoder{name}")(self._handle, *arguments))


@contextmanager
def decoding(data: bytes, events: int, threads: int = 1) -> Iterator[JxlDecoder]:
    library = _library()
    handle, runner = c_void_p(library.JxlDecoderCreate(None)), None
    if not handle:
        raise MemoryError
    try:
        decoder = JxlDecoder(library, handle)
        if threads > 1 and hasattr(library, "JxlThreadParallelRunner"):
            runner = c_void_p(library.JxlThreadParallelRunnerCreate(None, c_size_t(threads)))
        if runner:
            decoder.call("SetParallelRunner", library.JxlThreadParallelRunner, runner)
        decoder.call("SubscribeEvents", events)
        decoder.call("SetUnpremultiplyAlpha", 1)
        decoder.call("SetInput", data, c_size_t(len(data)))
        yield decoder
    finally:
        library.JxlDecoderDestroy(handle)
        if runner:
            library.JxlThreadParallelRunnerDestroy(runner)


def decode_segment(data: bytes, most_samples: int, channels: int) -> Array | None:
    """A TIFF's 8-bit strip or tile. None where imagecodecs must decode it."""
    try:
        _library()
    except MactError:
        note("its JPEG XL tiles are dithered if they are lossy; install libjxl to avoid that")
        return None
    with decoding(data, BASIC_INFO | FULL_IMAGE) as decoder:
        decoder.advance(BASIC_INFO)
        info = decoder.basic_info()
        if info.xsize * info.ysize * channels > most_samples:
            raise Damaged("a strip or tile is far larger than its tags say")
        if info.bits_per_sample != 8 or info.num_color_channels + (info.alpha_bits > 0) != channels:
            return None
        codes = decoder.first_frame((info.ysize, info.xsize, channels), np.dtype(np.uint8))
        return codes.astype(np.uint8)


@cache
def _library() -> ctypes.CDLL:
    for path in _library_paths():
        with suppress(OSError, AttributeError):
            library = ctypes.CDLL(path)
            if library.JxlDecoderVersion() >= _OLDEST_VERSION:
                library.JxlDecoderCreate.restype = c_void_p
                if hasattr(library, "JxlThreadParallelRunner"):
                    library.JxlThreadParallelRunnerCreate.restype = c_void_p
                return library
    raise MactError(
        "JPEG XL needs libjxl 0.9 or later, which this build of imagecodecs does not share; "
        "install libjxl, or export the picture as PNG"
    )


def _library_paths() -> Iterator[str]:
    # On Linux and macOS, a module's handle also finds the functions of the libraries that it uses.
    if (module := find_spec("imagecodecs._jpegxl")) and module.origin:
        yield module.origin
    from ctypes.util import find_library

    if path := find_library("jxl"):
        yield path
