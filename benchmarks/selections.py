"""What `--where` and `--palette` add to `stats`, their memory, and how good a palette is.

    python benchmarks/selections.py [PHOTO] [--only calls,commands,memory] [--quality FOLDER]

The photograph and the way of timing are those of small_files.py. `--quality` takes minutes: it runs
scikit-learn's KMeans on all pixels of each picture there. It exits with 1 if a limit is passed.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import tifffile
from small_files import best_times, photograph
from tallies import PEAK_MEMORY

import mact_cli as mact

# The option, its value, and the most time that it may take, over that of plain `stats`.
CASES = (("where", "a < 10", 1.5), ("palette", 8, 3))
STATS = [sys.executable, "-m", "mact_cli", "stats", "--csv"]


def ratios(kind, plain, selecting, rounds, clock=time.process_time):
    contenders = {name: selecting(name, value) for name, value, _ in CASES}
    times = best_times({**contenders, "plain": plain}, rounds, clock=clock)
    for name, value, most in CASES:
        detail = f"{times[name] * 1e3:.0f} ms over {times['plain'] * 1e3:.0f}"
        yield f"{kind}, {name} {value}, over plain ({detail})", times[name] / times["plain"], most


def calls(photo, _):
    plain = partial(mact.stats, photo, threads=1)
    yield from ratios("mact.stats", plain, lambda name, value: partial(plain, **{name: value}), 9)


def commands(photo, folder):
    tifffile.imwrite(folder / "photo.tif", photo, rowsperstrip=16)

    def command(*options):
        line = [*STATS, folder / "photo.tif", *options]
        return partial(subprocess.run, line, stdout=subprocess.DEVNULL, check=True)

    def selecting(name, value):
        return command(f"--{name}={value}")

    yield from ratios("mact stats", command(), selecting, 7, time.perf_counter)


def memory(photo, folder):
    shape, band = (12_000, 14_000, 3), np.tile(photo, (1, 4, 1))[:, :14_000]
    picture = tifffile.memmap(folder / "large.tif", shape=shape, dtype=np.uint8, photometric="rgb")
    for top in range(0, shape[0], len(band)):
        picture[top : top + len(band)] = band
    picture.flush()
    for name, value, _ in CASES:
        line = [sys.executable, "-c", PEAK_MEMORY, *STATS, picture.filename, f"--{name}={value}"]
        yield f"megabytes for {name} {value} on 168 Mpx", float(subprocess.check_output(line)), 200


def quality(folder):
    from sklearn.cluster import KMeans

    for path in sorted([*folder.glob("*.png"), *folder.glob("*.jpg")]):
        lab = mact.read(path)[..., :3].reshape(-1, 3).astype(np.float64)
        for count in (5, 16):
            rows = mact.stats(path, palette=count)
            ours = sum(row["pixels"] * row[f"{each}_std"] ** 2 for row in rows for each in "Lab")
            theirs = KMeans(count, n_init=10, random_state=0).fit(lab).inertia_
            yield f"{path.name}, {count} colours, squared error over KMeans's", ours / theirs, 1.02


def main():
    parts = {part.__name__: part for part in (calls, commands, memory)}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("photo", nargs="?")
    parser.add_argument("--only", default=",".join(parts))
    parser.add_argument("--quality", type=Path, metavar="FOLDER")
    arguments = parser.parse_args()
    photo, has_missed = photograph(arguments.photo), False
    with tempfile.TemporaryDirectory() as folder:
        runs = [parts[name](photo, Path(folder)) for name in arguments.only.split(",")]
        for run in [quality(arguments.quality)] if arguments.quality else runs:
            for title, figure, most in run:
                has_missed |= figure > most
                verdict = "MISSED" if figure > most else "met"
                print(f"{title}: {figure:.4g}; at most {most}: {verdict}", flush=True)
    sys.exit(has_missed)


if __name__ == "__main__":
    main()
