"""The cost of reading: decoding each format, wide-gamut profiles, and refusing false headers.

Exits 1 if a target is missed. Times are CPU seconds on one thread, the best of several rounds.
"""

import io
import struct
import sys
import time
import zlib
from functools import partial

import imagecodecs
import numpy as np
import tifffile
from PIL import Image

from mact_cli.color.encodings import ENCODINGS
from mact_cli.color.route import transform
from mact_cli.engine.resolve.precedence import resolve
from mact_cli.engine.resolve.request import Request
from mact_cli.engine.run.converter import ArrayConverter
from mact_cli.errors import MactError
from mact_cli.files.icc.profile import profile_bytes
from mact_cli.files.image.reading import open_picture

SIDE = 4096
MOST_KERNEL_RATIO = 2
MOST_DELTA_E = 0.001
MOST_REFUSAL_SECONDS = 1


def best_times(contenders, rounds):
    times = dict.fromkeys(contenders, float("inf"))
    for _ in range(rounds):
        for name, function in contenders.items():
            start = time.process_time()
            function()
            times[name] = min(times[name], time.process_time() - start)
    return times


def saved(write, *arguments, **keywords):
    stream = io.BytesIO()
    write(stream, *arguments, **keywords)
    return stream.getvalue()


def read(data):
    with open_picture(io.BytesIO(data)) as picture:
        for _ in picture.pages[0].blocks():
            pass


def decoding():
    generator = np.random.default_rng(0)
    coarse = Image.fromarray(generator.integers(0, 250, (64, 64, 3), np.uint8))
    pixels = np.asarray(coarse.resize((SIDE, SIDE), Image.Resampling.BILINEAR))
    pixels = pixels + generator.integers(0, 4, pixels.shape, np.uint8)
    tiff = partial(saved, tifffile.imwrite, photometric="rgb")
    files = {
        "TIFF, one strip": tiff(pixels),
        "TIFF, planar": tiff(np.moveaxis(pixels, -1, 0), planarconfig="separate"),
        "TIFF, tiles": tiff(pixels, tile=(128, 128)),
        "TIFF, LZW": tiff(pixels, compression="lzw", predictor=True),
        "TIFF, grey": saved(tifffile.imwrite, pixels[..., 0]),
        "TIFF, turned": tiff(pixels, extratags=[(274, "H", 1, 6)]),
        "npy": saved(np.save, pixels),
        "PNG": imagecodecs.png_encode(pixels, level=1),
        "JPEG": saved(Image.fromarray(pixels).save, "JPEG", quality=90),
    }
    print(f"Reading {SIDE} × {SIDE} pixels from memory")
    for name, seconds in best_times({n: partial(read, d) for n, d in files.items()}, 3).items():
        print(f"  {name:16} {seconds * 1000:6.0f} ms")


def profiles():
    codes = np.arange(1 << 24, dtype="<u4").view(np.uint8).reshape(-1, 4)
    pixels, out = codes[:, :3].copy(), np.zeros((1 << 24, 3), np.float32)
    tagged = {name: profile_bytes(ENCODINGS[name]) for name in ("srgb", "display-p3", "adobe-rgb")}
    converters = {}
    for name, profile in tagged.items():
        data = saved(tifffile.imwrite, np.zeros((1, 1, 3), np.uint8), iccprofile=profile)
        with open_picture(io.BytesIO(data)) as picture:
            converters[name] = ArrayConverter(
                resolve(Request(threads=1), picture.pages[0].declared)
            )
    times = best_times({n: partial(c, pixels, out) for n, c in converters.items()}, 7)
    print("Every 24-bit colour to Lab, by the encoding of the embedded profile")
    is_met = True
    for name, converter in converters.items():
        converter(pixels, out)
        error = max(
            np.linalg.norm(
                lab - transform(rgb / 255, converter.conversion.origin, converter.target), axis=-1
            ).max()
            for rgb, lab in zip(np.split(pixels, 1024), np.split(out, 1024), strict=True)
        )
        ratio = times[name] / times["srgb"]
        print(
            f"  {name:16} {times[name] * 1000:6.0f} ms  {ratio:.2f}× sRGB  largest ΔE {error:.5f}"
        )
        is_met &= ratio <= MOST_KERNEL_RATIO and error <= MOST_DELTA_E
    return is_met


def refusal():
    data = bytearray(imagecodecs.png_encode(np.zeros((8, 8, 3), np.uint8)))
    data[16:24] = struct.pack(">2I", 20_000, 20_000)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    start = time.perf_counter()
    try:
        read(bytes(data))
    except MactError:
        seconds = time.perf_counter() - start
        print(f"A {len(data)}-byte PNG that claims 400 Mpx is refused in {seconds * 1000:.1f} ms")
        return seconds < MOST_REFUSAL_SECONDS
    return False


if __name__ == "__main__":
    results = [refusal(), profiles()]
    decoding()
    sys.exit(not all(results))
