"""Time lookup tables against OpenColorIO on RGB16Million, with one thread.

    python benchmarks/lut_speed.py

Both apply the same 33³ .cube. Contenders are interleaved, and each one's best round counts.
"""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import PyOpenColorIO as ocio

from mact_cli.engine.resolve.precedence import resolve
from mact_cli.engine.resolve.request import TABLE_METHODS, Request
from mact_cli.engine.run.converter import ArrayConverter
from mact_cli.files.documents.table import read_table, write_table
from mact_cli.kernels.binding import kernel_name
from mact_cli.lut.build import Builder
from mact_cli.lut.sources import TableSource
from mact_cli.measure.samples import rgb16million

ROUNDS = 5


def opencolorio(path, pixels, out):
    transform = ocio.FileTransform(str(path), interpolation=ocio.INTERP_TETRAHEDRAL)
    depth = ocio.BIT_DEPTH_UINT8 if pixels.dtype == np.uint8 else ocio.BIT_DEPTH_F32
    processor = ocio.Config.CreateRaw().getProcessor(transform)
    cpu = processor.getOptimizedCPUProcessor(depth, ocio.BIT_DEPTH_F32, ocio.OPTIMIZATION_DRAFT)

    def described(image, depth):
        height, width, channels = image.shape
        return ocio.PackedImageDesc(image, width, height, channels, depth, *image.strides[::-1])

    images = described(pixels, depth), described(out, ocio.BIT_DEPTH_F32)
    return lambda: cpu.apply(*images)


def ours(pixels, out, caching=False, **keywords):
    request = replace(Request.parse(threads=1, **keywords), lut_caching=caching)
    converter = ArrayConverter(resolve(request))
    return lambda: converter(pixels, out)


def main():
    to_lab = resolve(Request())
    source = TableSource.from_formula(to_lab.origin, to_lab.target)
    pixels = rgb16million()
    floats, out = pixels / np.float32(255), np.zeros(pixels.shape, np.float32)
    # OpenColorIO works in RGBA, and is spared its repacking when the image has four channels.
    rgba = np.dstack([floats, np.ones_like(floats[..., 0])])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "lab.cube")
        write_table(path, source.uniform_table(33))
        cube = read_table(path)
        peers = {
            "OpenColorIO, uint8": opencolorio(path, pixels, out),
            "OpenColorIO, float32": opencolorio(path, floats, out),
            "OpenColorIO, float32 RGBA": opencolorio(path, rgba, np.zeros_like(rgba)),
        }
    runs = {**peers, "tetrahedral, float32": ours(floats, out, lut=cube)}
    for method in TABLE_METHODS:
        runs[method] = ours(pixels, out, lut=cube, method=method)
        runs[f"{method}, caching"] = ours(pixels, out, True, lut=cube, method=method)
    sequential = Builder(source, "minimax").with_points(1000).table
    runs["sequential, 1000 points"] = ours(pixels, out, lut=sequential)

    best = dict.fromkeys(runs, np.inf)
    for _ in range(ROUNDS):
        for name, run in runs.items():
            start = time.process_time()
            run()
            best[name] = min(best[name], time.process_time() - start)
    on_rgb = min(best["OpenColorIO, uint8"], best["OpenColorIO, float32"])
    on_rgba = best["OpenColorIO, float32 RGBA"]
    print(f"kernel {kernel_name()}, OpenColorIO {ocio.__version__}; uint8 input unless stated")
    print(f"{'':28}{'ms':>6}  speed over OpenColorIO's on RGB, and on RGBA")
    for name, seconds in best.items():
        print(f"{name:28}{seconds * 1e3:6.0f}{on_rgb / seconds:35.2f}{on_rgba / seconds:11.2f}")


if __name__ == "__main__":
    main()
