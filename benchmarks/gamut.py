"""Speed and memory of `mact gamut check` and `map`, beside `mact convert`, as whole processes.

The picture is every 24-bit colour in an uncompressed TIFF, of which 72% lie outside the sample
printer's gamut: once, where start-up takes half the time, and four times over. The difference
gives the rate of streaming alone. Target: 20 Mpx/s.

    python benchmarks/gamut.py [ROUNDS]
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MACT = [sys.executable, "-m", "mact_cli"]
# An installed package has its bytecode cached.
ENVIRONMENT = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}
SAMPLES = Path(__file__).parent.parent / "sample_images"
WRITE_PICTURE = """
import sys, numpy, tifffile
from mact_cli.measure.samples import rgb16million
tifffile.imwrite("all.tif", numpy.vstack([rgb16million()] * int(sys.argv[1])), rowsperstrip=32)
"""
TARGET = 20
MEGAPIXELS = 2**24 / 1e6
CONTENDERS = {
    "convert to Lab": "convert all.tif -o out.tif",
    "check": "gamut check g.json all.tif",
    "check -o": "gamut check g.json all.tif -o out.tif",
    "map, 8-bit": "gamut map g.json all.tif -o out.tif",
    "map --to lab": "gamut map g.json all.tif --to lab -o out.tif",
}


def run(folder: str, *arguments: str) -> tuple[float, float, float]:
    """Wall-clock seconds, CPU seconds and peak MB."""
    # Replacing a file makes ext4 write the new one out at once, which would time the disk.
    Path(folder, "out.tif").unlink(missing_ok=True)
    started = time.perf_counter()
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(
        [*MACT, *arguments], cwd=folder, env=ENVIRONMENT, stdout=quiet, stderr=quiet
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"mact {' '.join(arguments)} failed")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, megabytes


def rate(copies: int, seconds: float) -> str:
    speed = copies * MEGAPIXELS / seconds
    return f"{speed:8.1f}" + ("" if speed >= TARGET else f"  below {TARGET}")


def report(folder: str, copies: int, rounds: int) -> dict[str, float]:
    """Prints a table, and gives each contender's seconds."""
    # In a process of its own, since a child's peak memory starts from its parent's.
    subprocess.run([sys.executable, "-c", WRITE_PICTURE, str(copies)], cwd=folder, check=True)
    results = [[run(folder, *line.split()) for line in CONTENDERS.values()] for _ in range(rounds)]
    print(f"{f'{copies * MEGAPIXELS:.1f} Mpx':16}{'wall s':>8}{'CPU s':>8}{'MB':>6}{'Mpx/s':>8}")
    walls = {}
    for name, runs in zip(CONTENDERS, zip(*results, strict=True), strict=True):
        walls[name], cpu, memory = map(statistics.median, zip(*runs, strict=True))
        print(f"{name:16}{walls[name]:8.2f}{cpu:8.2f}{memory:6.0f}{rate(copies, walls[name])}")
    return walls


def main(rounds: int = 5) -> None:
    with tempfile.TemporaryDirectory() as folder:
        run(folder, "gamut", "fit", str(SAMPLES.resolve() / "printer.ti3"), "-o", "g.json")
        small, large = (report(folder, copies, rounds) for copies in (1, 4))
    print(f"{'streaming alone':38}{'Mpx/s':>8}")
    for name in CONTENDERS:
        print(f"{name:38}{rate(3, large[name] - small[name])}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
