"""The time of `stats` beside OpenCV's, its memory, and the time to print a long table.

    python benchmarks/tallies.py [PHOTO] [--only calls,commands,memory,table]

The photograph and the way of timing are those of small_files.py. OpenCV's `meanStdDev` gives no
median and no extremes. It exits with 1 if a limit is passed.
"""

import argparse
import compileall
import io
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import tifffile
from small_files import STATS_LOOP, best_times, photograph

import mact_cli as mact
from mact_cli.commands.shared.tables import Column, show_table

JPEGS = 8
# A child's peak memory starts from its parent's, so a small process stands between.
PEAK_MEMORY = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024))
"""


def cells(shape, rows, columns):
    """Labels from 1, for so many rows and columns of equal cells."""
    down, across = (
        np.arange(shape[0]) * rows // shape[0],
        np.arange(shape[1]) * columns // shape[1],
    )
    return (down[:, None] * columns + across + 1).astype(np.uint16)


def call_cases(photo):
    """A title, the keywords of `mact.stats`, what it is compared with, and the largest ratio."""
    yield "Lab", {}, "OpenCV", 0.7
    yield "LCh", {"to": "lch"}, "OpenCV", 1.2
    yield "1,200 labels", {"mask": cells(photo.shape, 30, 40)}, "OpenCV", 2


def opencv_stats(floats):
    return cv2.meanStdDev(cv2.cvtColor(floats, cv2.COLOR_RGB2Lab))


def calls(photo, _):
    cases = list(call_cases(photo))
    contenders = {case[0]: partial(mact.stats, photo, threads=1, **case[1]) for case in cases}
    # mact starts from the bytes, and OpenCV is given its floats for nothing.
    contenders["OpenCV"] = partial(opencv_stats, photo * np.float32(1 / 255))
    times = best_times(contenders, rounds=11)
    for title, _, other, most in cases:
        detail = f"{times[title] * 1e3:.0f} ms over {times[other] * 1e3:.0f}"
        yield f"mact.stats, {title}, over {other} ({detail})", times[title] / times[other], most


def commands(photo, folder):
    jpegs = folder / "jpegs"
    jpegs.mkdir()
    for number in range(JPEGS):
        shifted = np.roll(photo[..., ::-1], 37 * number, axis=1)
        cv2.imwrite(str(jpegs / f"{number}.jpg"), shifted, [cv2.IMWRITE_JPEG_QUALITY, 90])
    run = partial(subprocess.run, stdout=subprocess.DEVNULL, check=True)
    contenders = {
        "mact": partial(run, [sys.executable, "-m", "mact_cli", "stats", jpegs, "--csv"]),
        "loop": partial(run, [sys.executable, "-c", STATS_LOOP, jpegs]),
    }
    ours, theirs = best_times(contenders, rounds=7, clock=time.perf_counter).values()
    detail = f"{ours:.2f} s over {theirs:.2f}"
    yield f"mact stats of {JPEGS} JPEGs, over OpenCV's uint8 calls ({detail})", ours / theirs, 0.8


def megabytes(photo, folder, height, side):
    """For a picture 5,000 wide, with `side` by `side` labels."""
    picture, mask = folder / "picture.tif", folder / "labels.tif"
    pixels = np.tile(photo, (height // len(photo) + 1, 2, 1))[:height, :5000]
    tifffile.imwrite(picture, pixels, rowsperstrip=16)
    tifffile.imwrite(mask, cells(pixels.shape, side, side), rowsperstrip=16)
    command = [sys.executable, "-m", "mact_cli", "stats", picture, "--mask", mask, "--csv"]
    return float(subprocess.check_output([sys.executable, "-c", PEAK_MEMORY, *command]))


def memory(photo, folder):
    # Many labels level off only once each has a byte for every bin of its range.
    for labels, side, most_growth in (("one label", 1, 1.1), ("10,000 labels", 100, 2)):
        first, larger = (megabytes(photo, folder, height, side) for height in (3800, 15200))
        yield f"megabytes for {labels} on 19 Mpx", first, 300
        yield f"the same on 76 Mpx ({larger:.0f} MB), over that", larger / first, most_growth


def table(photo, _):
    rows = mact.stats(photo, grid=(100, 100))
    columns = [Column("region", "region"), Column("pixels", "pixels", ",d")]
    columns += [Column(key, key, ".2f") for key in rows[0] if key.endswith(("_mean", "_std"))]
    columns.append(Column("swatch", "swatch", is_swatch=True))
    with redirect_stdout(io.StringIO()):
        (seconds,) = best_times({"table": partial(show_table, columns, rows)}, rounds=3).values()
    yield f"seconds to print {len(rows):,} rows", seconds, 1


def main():
    parts = {part.__name__: part for part in (calls, commands, memory, table)}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("photo", nargs="?")
    parser.add_argument("--only", default=",".join(parts))
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    # As `pip install` does; a checkout may have no bytecode yet.
    compileall.compile_dir(Path(mact.__file__).parent, quiet=1)
    photo, has_missed = photograph(arguments.photo), False
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.only.split(","):
            for title, figure, most in parts[name](photo, Path(folder)):
                has_missed |= figure > most
                verdict = "MISSED" if figure > most else "met"
                print(f"{title}: {figure:.3g}; at most {most}: {verdict}", flush=True)
    sys.exit(has_missed)


if __name__ == "__main__":
    main()
