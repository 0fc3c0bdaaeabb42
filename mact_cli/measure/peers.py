"""Other libraries' conversions, each set up to run as fast as it can."""

import math
import threading
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial, reduce
from importlib import import_module
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.lut.uniform import UniformGrid
from mact_cli.measure.contender import Buffers, Contender, Run, in_strips, to_bytes

Step: TypeAlias = Callable[[Array], Array]

# Libraries built on NumPy run fastest on strips whose temporaries stay in the cache.
_STRIP_PIXELS = 1 << 15


def peer_contenders(conversion: Conversion) -> list[Contender]:
    """Every installed peer that has the conversion."""
    return [
        replace(contender, details={**contender.details, "version": peer_version(library)})
        for name, (_, adapter) in PEERS.items()
        if (library := load_peer(name))
        for contender in adapter(library, conversion)
    ]


def load_peer(name: str) -> Any:
    """The peer's module, or None if it does not import."""
    try:
        # colour-science warns about optional packages, and changes how NumPy prints.
        with warnings.catch_warnings(), np.printoptions():
            warnings.simplefilter("ignore")
            return import_module(PEERS[name][0])
    except (ImportError, OSError):
        return None


def peer_version(library: Any) -> str:
    if library.__name__ == "pyvips":
        return ".".join(str(library.version(part)) for part in range(3))
    return str(import_module(library.__name__.partition(".")[0]).__version__)


def _ends(conversion: Conversion) -> tuple[str, str]:
    """The names of origin and target, or "" for one that is not in its usual form."""

    def name(colors: Representation) -> str:
        if colors.space:
            is_usual = colors.white == "d65" and colors.angle_unit == colors.space.angles
        else:
            is_usual = colors.profile is None and colors.encoding.is_named
        return colors.name if is_usual else ""

    return name(conversion.origin), name(conversion.target)


_OPENCV_NAMES = {"srgb": "RGB", "linear": "LRGB", "lab": "Lab", "luv": "Luv"}
# A value is its byte times the first triple, plus the second.
_OPENCV_BYTES = {
    "srgb": (np.full(3, 1 / 255), np.zeros(3)),
    "lab": (np.array([100 / 255, 1, 1]), np.array([0, -128, -128])),
    "luv": (np.array([100, 354, 262]) / 255, np.array([0, -134, -140])),
}


def _opencv(cv2: Any, conversion: Conversion) -> Iterator[Contender]:
    origin, target = _ends(conversion)
    # Its XYZ conversion applies no curve.
    names = {"linear": "RGB", "xyz": "XYZ"} if "xyz" in (origin, target) else _OPENCV_NAMES
    code = getattr(cv2, f"COLOR_{names.get(origin)}2{names.get(target)}", None)
    if code is None:
        return
    threads = conversion.threads
    cv2.setNumThreads(threads)

    def with_floats(buffers: Buffers) -> Run:
        return partial(cv2.cvtColor, buffers.floats, code, buffers.out)

    def with_bytes(buffers: Buffers) -> Run:
        if origin == "srgb":
            pixels = buffers.bytes
        else:
            pixels = to_bytes(
                (buffers.floats - _OPENCV_BYTES[origin][1]) / _OPENCV_BYTES[origin][0]
            )
        return partial(cv2.cvtColor, pixels, code, buffers.out_bytes)

    yield Contender("OpenCV", "float32", threads, with_floats)
    if origin in _OPENCV_BYTES and target in _OPENCV_BYTES:
        step, offset = _OPENCV_BYTES[target]
        yield Contender("OpenCV", "uint8", threads, with_bytes, lambda out: out * step + offset)


# What a value of mact's is multiplied by. libvips gives sRGB as bytes.
_VIPS_SCALES = {"srgb": 255, "xyz": 100, "lab": 1, "lch": 1, "oklab": 1, "oklch": 1}
_VIPS_FORMATS = {"uint8": "uchar", "uint16": "ushort", "float32": "float"}


def _libvips(pyvips: Any, conversion: Conversion) -> Iterator[Contender]:
    origin, target = ends = _ends(conversion)
    if origin == target or not set(ends) <= set(_VIPS_SCALES):
        return
    if {"oklab", "oklch"} & set(ends) and not pyvips.at_least_libvips(8, 18):
        return
    prepare_vips(pyvips, conversion.threads)

    def wrap(array: Array) -> Any:
        height, width, _ = array.shape
        kind = _VIPS_FORMATS[array.dtype.name]
        return pyvips.Image.new_from_memory(array.data, width, height, 3, kind)

    def prepare(buffers: Buffers) -> Run:
        if origin != "srgb":
            image = wrap(buffers.floats * _VIPS_SCALES[origin]).copy(interpretation=origin)
        elif buffers.pixels.dtype == np.uint16 and conversion.max_value in (None, 65535):
            image = wrap(buffers.pixels).copy(interpretation="rgb16")
        else:
            image = wrap(buffers.bytes).copy(interpretation="srgb")
        out = buffers.out_bytes if target == "srgb" else buffers.out

        def run() -> Array:
            image.colourspace(target).write(wrap(out))
            return out

        return run

    variant = "uint8" if target == "srgb" else None
    scale = _VIPS_SCALES[target]
    yield Contender("libvips", variant, conversion.threads, prepare, lambda out: out / scale)


def _scikit_image(color: Any, conversion: Conversion) -> Iterator[Contender]:
    degree = np.array([1, 1, np.pi / 180], np.float32)
    routes: dict[tuple[str, str], list[Step]] = {
        ("srgb", "lab"): [color.rgb2lab],
        ("srgb", "luv"): [color.rgb2luv],
        ("srgb", "xyz"): [color.rgb2xyz],
        ("srgb", "lch"): [color.rgb2lab, color.lab2lch, lambda lch: lch / degree],
        ("lab", "srgb"): [color.lab2rgb],
        ("luv", "srgb"): [color.luv2rgb],
        ("xyz", "srgb"): [color.xyz2rgb],
        ("lch", "srgb"): [lambda lch: lch * degree, color.lch2lab, color.lab2rgb],
    }
    if steps := routes.get(_ends(conversion)):
        warnings.filterwarnings("ignore", "Conversion from CIE-LAB")
        yield _chained("scikit-image", steps, conversion.threads)


_COLOUR_PATHS = {
    "xyz": ["XYZ"],
    "srgb": ["XYZ", "sRGB"],
    "lab": ["XYZ", "Lab"],
    "lch": ["XYZ", "Lab", "LCHab"],
    "luv": ["XYZ", "Luv"],
    "oklab": ["XYZ", "Oklab"],
    "oklch": ["XYZ", "Oklab", "Oklch"],
}
# Its functions switch a global scale while they run, so only one may run at a time.
_COLOUR_LOCK = threading.Lock()


def _colour_science(colour: Any, conversion: Conversion) -> Iterator[Contender]:
    origin, target = ends = _ends(conversion)
    if origin == target or "srgb" not in ends or not set(ends) <= set(_COLOUR_PATHS):
        return
    path = _COLOUR_PATHS[origin][::-1] + _COLOUR_PATHS[target][1:]
    steps = [getattr(colour, f"{start}_to_{end}", None) for start, end in pairwise(path)]

    def alone(values: Array) -> Array:
        with _COLOUR_LOCK:
            return _through(steps, values)

    if all(steps):
        yield _chained("colour-science", [alone], threads=1)


def _through(steps: list[Any], values: Array) -> Array:
    return reduce(lambda so_far, step: step(so_far), steps, values)


def _chained(name: str, steps: list[Step], threads: int) -> Contender:
    def convert(values: Array, out: Array) -> None:
        out[...] = _through(steps, values)

    def prepare(buffers: Buffers) -> Run:
        return in_strips(convert, buffers.floats, buffers.out, threads, _STRIP_PIXELS)

    return Contender(name, None, threads, prepare)


def _opencolorio(ocio: Any, conversion: Conversion) -> Iterator[Contender]:
    """It has none of these spaces built in, so it applies a tetrahedral table of the definition."""
    origin, target, size = conversion.origin, conversion.target, conversion.lut_size
    if origin.channel_names != ("R", "G", "B") or target.angle_unit:
        return
    grid = UniformGrid.sample(partial(transform, origin=origin, target=target), size)
    table = ocio.Lut3DTransform(size)
    table.setData(grid.values.ravel())
    table.setInterpolation(ocio.INTERP_TETRAHEDRAL)
    processor = ocio.Config.CreateRaw().getProcessor(table).getDefaultCPUProcessor()

    def convert(values: Array, out: Array) -> None:
        # Rows of a few thousand pixels keep its own buffers in the cache.
        width = math.gcd(len(values), 4096)
        shape = (width, len(values) // width, 3) if width >= 256 else (len(values), 1, 3)
        processor.apply(ocio.PackedImageDesc(values, *shape), ocio.PackedImageDesc(out, *shape))

    def prepare(buffers: Buffers) -> Run:
        return in_strips(convert, buffers.floats, buffers.out, conversion.threads, 1 << 17)

    details = {"lut_size": size}
    yield Contender("OpenColorIO", None, conversion.threads, prepare, details=details)


# Each peer's module, and what makes its contenders.
PEERS: dict[str, tuple[str, Callable[[Any, Conversion], Iterator[Contender]]]] = {
    "OpenCV": ("cv2", _opencv),
    "libvips": ("pyvips", _libvips),
    "OpenColorIO": ("PyOpenColorIO", _opencolorio),
    "scikit-image": ("skimage.color", _scikit_image),
    "colour-science": ("colour", _colour_science),
}


def prepare_vips(pyvips: Any, threads: int) -> None:
    """With its cache on, a repeated run would do no work."""
    pyvips.cache_set_max(0)
    pyvips.concurrency_set(threads)
