"""Whole-process time and peak memory of `mact convert`, beside libvips.

    python benchmarks/files.py [--photo FILE] [--only PART] [--repeats N] [--huge]

The parts are `photographs`, `large` and `many`. The photograph is made up, unless one is given.
It needs Linux, the vips command, and 3 GB in the temporary folder (6 GB with --huge). Contenders
take turns, each writes a file that does not exist yet, and the median time is shown.
"""

import argparse
import compileall
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import chdir
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

from photographs import FOLDER_SIZE, HEIGHT, WIDTH, write_photographs

import mact_cli

MACT = [Path(sys.executable).with_name("mact"), "convert", "--quiet"]
SIDE = 4096


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    output_megabytes: float


def write_all_colors(path: Path, copies: int, is_tiled: bool) -> None:
    """RGB16Million, `copies` times over, one below the other."""
    import numpy as np
    import tifffile

    square = np.arange(SIDE**2, dtype="<u4").view(np.uint8).reshape(SIDE, SIDE, 4)[..., :3]
    layout = {"tile": (256, 256)} if is_tiled else {"rowsperstrip": 16}
    tifffile.imwrite(path, np.tile(square, (copies, 1, 1)), photometric="rgb", **layout)


def write_small_files(folder: Path, count: int) -> None:
    import imagecodecs
    import numpy as np

    folder.mkdir()
    random = np.random.default_rng(0)
    for index in range(count):
        pixels = random.integers(0, 256, (64, 64, 3), np.uint8)
        (folder / f"{index}.png").write_bytes(imagecodecs.png_encode(pixels))


def apart(function, *arguments) -> None:
    """A child's peak memory starts from its parent's, so this process must stay small."""
    process = get_context("fork").Process(target=function, args=arguments)
    process.start()
    process.join()
    assert process.exitcode == 0


def run(command: list, output: Path) -> Cost:
    if output.is_dir():
        shutil.rmtree(output)
    else:
        output.unlink(missing_ok=True)
    # So that no contender pays for the writing of another's output.
    os.sync()
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - started
    assert status == 0, command
    written = output.stat().st_size / 1e6 if output.is_file() else 0
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6, written)


def race(commands: dict[str, list], output: Path, repeats: int) -> dict[str, Cost]:
    rounds = [[run(command, output) for command in commands.values()] for _ in range(repeats)]
    costs = {}
    for name, samples in zip(commands, zip(*rounds, strict=True), strict=True):
        seconds, cpu_seconds, megabytes, written = zip(*samples, strict=True)
        costs[name] = cost = Cost(
            statistics.median(seconds), statistics.median(cpu_seconds), max(megabytes), max(written)
        )
        print(f"  {name:12}{cost[0]:7.3f} s {cost[1]:7.3f} s of CPU {cost[2]:6.0f} MB", flush=True)
    return costs


def photographs(folder: Path, source: Path | None, repeats: int) -> None:
    apart(write_photographs, folder, source)

    def compare(title, ours, theirs, output, goal, peer="libvips", times=repeats):
        print(title)
        commands = {"mact": [*MACT, *ours, "-o", output], peer: theirs}
        own, other = race(commands, Path(output), times).values()
        print(f"  time: {own.seconds / other.seconds:.2f}x {peer} (goal: at most {goal})")
        return own, other

    for name, suffix, goal in (
        ("JPEG", "jpg", 0.8),
        ("PNG", "png", 0.8),
        ("LZW TIFF", "tif", 0.85),
    ):
        photo = f"photo.{suffix}"
        theirs = ["vips", "colourspace", photo, "out.tif", "lab"]
        compare(f"12 Mpx {name} to Lab", [photo], theirs, "out.tif", goal)

    subprocess.check_call([*MACT, "photo.png", "-o", "lab.tif"])
    subprocess.check_call(["vips", "colourspace", "photo.png", "vips_lab.tif", "lab"])
    theirs = ["vips", "colourspace", "vips_lab.tif", "out.png", "srgb"]
    own, other = compare("Lab back to PNG", ["lab.tif", "--to", "rgb"], theirs, "out.png", 0.5)
    print(f"  file: {own.output_megabytes:.1f} MB (goal: at most {other.output_megabytes:.1f})")

    each = "vips colourspace jpegs/{} out/{}.tif lab"
    theirs = ["sh", "-c", f"mkdir out; ls jpegs | xargs -P{os.cpu_count()} -I{{}} {each}"]
    compare(f"a folder of {FOLDER_SIZE} JPEGs", ["jpegs"], theirs, "out/", 0.33)
    shutil.rmtree("out")

    theirs = ["vips", "icc_import", "cmyk.tif", "out.tif", "--embedded"]
    compare("CMYK TIFF through its profile", ["cmyk.tif", "--white", "d50"], theirs, "out.tif", 0.8)

    theirs = [sys.executable, "-c", "import numpy"]
    compare("a 600x400 PNG", ["small.png"], theirs, "out.tif", 1.5, "import numpy", 4 * repeats)

    for name, suffix in (("JPEG", "jpg"), ("PNG", "png")):
        print(f"120 Mpx {name} to Lab")
        costs = race({"mact": [*MACT, f"huge.{suffix}", "-o", "out.tif"]}, Path("out.tif"), 1)
        per_pixel = costs["mact"].megabytes * 1e6 / (10 * WIDTH * HEIGHT)
        print(f"  memory: {per_pixel:.2f} bytes a pixel (goal: at most 3.5)")


def large_images(folder: Path, repeats: int) -> None:
    source, output = folder / "in.tif", folder / "out.tif"
    commands = {
        "mact": [*MACT, source, "-o", output],
        "libvips": ["vips", "colourspace", source, output, "lab"],
    }
    small = 0.0
    for copies, is_tiled, goal in ((1, False, 0.8), (10, False, 0.5), (10, True, 0.5)):
        print(f"{copies * SIDE**2 / 1e6:.0f} Mpx in {'tiles' if is_tiled else 'strips'}")
        apart(write_all_colors, source, copies, is_tiled)
        ours, theirs = race(commands, output, repeats).values()
        print(f"  time: {ours.seconds / theirs.seconds:.2f}x libvips (goal: at most {goal})")
        if copies == 1:
            small = ours.seconds
        else:
            print(f"  time: {ours.seconds / small:.1f}x the small image (goal: at most 11)")
            print(f"  memory: {ours.megabytes:.0f} MB (goal: under 200)")


def small_files(folder: Path, repeats: int) -> None:
    print("PNG files of 64x64")
    commands = {}
    for count in (2, 100, 1000, 10000):
        apart(write_small_files, folder / str(count), count)
        commands[f"{count} files"] = [*MACT, folder / str(count), "-o", folder / "out"]
    race(commands, folder / "out", min(repeats, 3))


def huge_image(folder: Path) -> None:
    source, output, copies = folder / "in.tif", folder / "out.tif", 22
    print(f"{copies * SIDE**2 / 1e6:.0f} Mpx in strips")
    apart(write_all_colors, source, copies, False)
    race({"mact": [*MACT, source, "-o", output]}, output, 1)
    print(f"  output: {output.stat().st_size / 1e9:.2f} GB")
    header = subprocess.check_output(["vipsheader", output.name], cwd=folder, text=True)
    print(f"  libvips sees {header.strip()}")
    corner, last_row = folder / "corner.v", copies * SIDE - 1
    sequential = f"{output}[access=sequential]"
    subprocess.check_call(
        ["vips", "crop", sequential, corner, *map(str, (SIDE - 1, last_row, 1, 1))]
    )
    last = subprocess.check_output(["vips", "getpoint", corner, "0", "0"], text=True).split()
    print(f"  its last pixel, which is white, reads as {' '.join(last)}")
    assert [float(value) for value in last] == [100, 0, 0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--photo", type=Path, help="a photograph, to be resized to 12 Mpx")
    parser.add_argument("--only", choices=["photographs", "large", "many"])
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--huge", action="store_true", help="also write an output above 4 GB")
    arguments = parser.parse_args()
    # As `pip install` does; a checkout may have no bytecode yet.
    compileall.compile_dir(Path(mact_cli.__file__).parent, quiet=1)
    print(subprocess.check_output(["vips", "--version"], text=True).strip())
    # mact sets this for itself. A plain `import numpy` does not.
    os.environ.pop("OPENBLAS_NUM_THREADS", None)
    photo = arguments.photo and arguments.photo.resolve()
    parts = {
        "photographs": lambda folder: photographs(folder, photo, arguments.repeats),
        "large": lambda folder: large_images(folder, arguments.repeats),
        "many": lambda folder: small_files(folder, arguments.repeats),
    }
    chosen = [parts[arguments.only]] if arguments.only else list(parts.values())
    for part in [*chosen, huge_image] if arguments.huge else chosen:
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
            part(Path(scratch))


if __name__ == "__main__":
    main()
