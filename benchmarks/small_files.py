"""What a call or a file costs beyond its pixels, and what alpha and a chosen degree cost.

    python benchmarks/small_files.py [PHOTO] [--only calls,kernel,commands]

The photograph is repeated to 12 Mpx, with noise of ±2. Tiles are 256×256 JPEGs cut from it. Calls
use one thread, and are in CPU time. Commands use every core, and need an idle machine. The
contenders take turns in a shuffled order, and a figure is the ratio of their best times. It exits
with 1 if a limit is passed.
"""

import argparse
import compileall
import random
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from skimage import data

import mact_cli as mact

TILES = 1000
TILE_SIDE = 256

# Each is a whole process, as `mact` is.
CONVERT_LOOP = """
import sys, pathlib, cv2, numpy as np, tifffile
out = pathlib.Path(sys.argv[2])
out.mkdir()
for path in sorted(pathlib.Path(sys.argv[1]).iterdir()):
    lab = cv2.cvtColor(cv2.imread(str(path)) * np.float32(1 / 255), cv2.COLOR_BGR2Lab)
    tifffile.imwrite(out / f"{path.stem}.tif", lab, photometric="cielab")
"""
STATS_LOOP = """
import sys, pathlib, cv2
for path in sorted(pathlib.Path(sys.argv[1]).iterdir()):
    mean, deviation = cv2.meanStdDev(cv2.cvtColor(cv2.imread(str(path)), cv2.COLOR_BGR2Lab))
    print(path, *mean.ravel(), *deviation.ravel(), sep=",")
"""


def photograph(path):
    small = mact.read(path, "srgb", dtype="uint8")[..., :3] if path else data.astronaut()
    height, width = 3000, 4000
    repeats = (height // small.shape[0] + 1, width // small.shape[1] + 1, 1)
    pixels = np.tile(small, repeats)[:height, :width].astype(np.int16)
    noise = np.random.default_rng(0).integers(-2, 3, pixels.shape, np.int16)
    return (pixels + noise).clip(0, 255).astype(np.uint8)


def save_jpeg(path, rgb):
    cv2.imwrite(str(path), rgb[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, 90])


def cut_tiles(photo, folder):
    folder.mkdir()
    generator = np.random.default_rng(1)
    for number in range(TILES):
        top, left = (generator.integers(size - TILE_SIDE) for size in photo.shape[:2])
        tile = photo[top : top + TILE_SIDE, left : left + TILE_SIDE]
        save_jpeg(folder / f"{number:04}.jpg", tile)


def best_times(contenders, rounds, calls=1, clock=time.process_time, before=lambda: None):
    """Seconds for a call of each."""
    times = dict.fromkeys(contenders, float("inf"))
    order = random.Random(0)
    for _ in range(rounds):
        for name in order.sample(list(contenders), len(contenders)):
            before()
            start = clock()
            for _ in range(calls):
                contenders[name]()
            times[name] = min(times[name], (clock() - start) / calls)
    return times


def opencv_read(path):
    return cv2.cvtColor(cv2.imread(path) * np.float32(1 / 255), cv2.COLOR_BGR2Lab)


def calls(photo, tiles):
    patch = photo[:32, :32].copy()
    converter = mact.Converter("lab", threads=1)
    times = best_times(
        {"call": lambda: mact.convert(patch, "lab", threads=1), "kept": lambda: converter(patch)},
        rounds=200,
        calls=100,
    )
    yield "mact.convert of 32×32, over a Converter", times["call"], times["kept"], 2

    snapshot = tiles.with_name("snapshot.jpg")
    save_jpeg(snapshot, photo[:375, :500])
    for size, path in [("256×256", tiles / "0000.jpg"), ("500×375", snapshot)]:
        readers = {
            "mact": partial(mact.read, str(path), threads=1),
            "OpenCV": partial(opencv_read, str(path)),
        }
        times = best_times(readers, rounds=100, calls=10)
        title = f"mact.read of a {size} JPEG, over imread and float32 cvtColor"
        yield title, times["mact"], times["OpenCV"], 1


def kernel(photo, _):
    rgba = np.dstack([photo, photo[..., 1]])
    three, four = (np.empty(pixels.shape, np.float32) for pixels in (photo, rgba))
    convert = partial(mact.convert, threads=1)
    times = best_times(
        {
            "plain": partial(convert, photo, out=three),
            "degree": partial(convert, photo, out=three, degree=(4, 4)),
            "alpha": partial(convert, rgba, out=four),
        },
        rounds=25,
    )
    yield "degree 4,4, over plain Lab", times["degree"], times["plain"], 1.2
    yield "RGBA, over plain Lab", times["alpha"], times["plain"], 1.3


def commands(_, tiles):
    out = tiles.with_name("out")
    # As `pip install` does; a checkout may have no bytecode yet.
    compileall.compile_dir(Path(mact.__file__).parent, quiet=1)

    def process(*arguments):
        command = [sys.executable, *map(str, arguments)]
        return partial(subprocess.run, command, stdout=subprocess.DEVNULL, check=True)

    times = best_times(
        {
            "convert": process("-m", "mact_cli", "convert", tiles, "-o", f"{out}/", "-q"),
            "convert loop": process("-c", CONVERT_LOOP, tiles, out),
            "stats": process("-m", "mact_cli", "stats", tiles, "--csv"),
            "stats loop": process("-c", STATS_LOOP, tiles),
        },
        rounds=5,
        clock=time.perf_counter,
        before=partial(shutil.rmtree, out, ignore_errors=True),
    )
    title = f"mact convert of {TILES:,} tiles, over OpenCV and tifffile"
    yield title, times["convert"], times["convert loop"], 0.8
    title = f"mact stats of {TILES:,} tiles, over OpenCV's uint8 calls"
    yield title, times["stats"], times["stats loop"], 1.3


def main():
    parts = {part.__name__: part for part in (calls, kernel, commands)}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("photo", nargs="?")
    parser.add_argument("--only", default=",".join(parts))
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    photo, has_missed = photograph(arguments.photo), False
    with tempfile.TemporaryDirectory() as folder:
        tiles = Path(folder, "tiles")
        cut_tiles(photo, tiles)
        for name in arguments.only.split(","):
            for title, ours, theirs, most in parts[name](photo, tiles):
                is_met = ours <= most * theirs
                has_missed |= not is_met
                print(
                    f"{title}: {ours / theirs:.2f} ({ours * 1e3:.4g} ms over {theirs * 1e3:.4g}); "
                    f"at most {most}: {'met' if is_met else 'MISSED'}"
                )
    sys.exit(has_missed)


if __name__ == "__main__":
    main()
