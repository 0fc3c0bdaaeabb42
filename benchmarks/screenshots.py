"""`mact diff` on screenshots against BlazeDiff, and on two clips from ffmpeg.

    python benchmarks/screenshots.py [screenshots] [video]

The screenshots are 40 pairs of 1920×1080 RGBA PNGs of text and a picture; half of the pairs are
equal. Each contender is a whole process. BlazeDiff (`pip install blazediff`) writes no picture,
and runs in a plain loop and on a thread or process for each core. It exits with 1 if mact takes
longer than the best of those, or if the longer clips take more memory.
"""

import compileall
import os
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mact_cli

PAIRS, ROUNDS = 40, 7
MACT = [sys.executable, "-m", "mact_cli", "diff"]
BLAZEDIFF = """
import os, blazediff
def differs(name):
    return bool(blazediff.compare(f"a/{{name}}", f"b/{{name}}").diff_count)
names = sorted(os.listdir("a"))
{run}
assert sum(found) == len(names) // 2
"""
POOL = "import multiprocessing{} as m; found = m.Pool().map(differs, names, 1)"
FORKED = "import multiprocessing as m; found = m.get_context('fork').Pool().map(differs, names, 1)"
WAYS = {
    "a loop": "found = map(differs, names)",
    "threads": POOL.format(".dummy"),
    "processes": FORKED,
}


def make_screenshots() -> None:
    import numpy as np
    from PIL import Image, ImageDraw, ImageFont

    generator = np.random.default_rng(0)
    font = ImageFont.load_default(16)
    letters = list("abcdefghijklmnopqrstuvwxyz     ")
    Path("a").mkdir()
    Path("b").mkdir()
    for number in range(PAIRS):
        page = Image.new("RGBA", (1920, 1080), "white")
        draw = ImageDraw.Draw(page)
        draw.rectangle((0, 0, 1920, 64), "#24405f")
        for top in range(90, 1060, 26):
            draw.text((60, top), "".join(generator.choice(letters, 130)), "#222222", font)
        smooth = Image.fromarray(generator.integers(0, 256, (8, 12, 3), np.uint8))
        grain = generator.integers(-2, 3, (400, 600, 3))
        picture = (np.asarray(smooth.resize((600, 400))) + grain).clip(0, 255).astype(np.uint8)
        page.paste(Image.fromarray(picture), (1260, 100))
        draw.rounded_rectangle((1260, 560, 1460, 610), 8, "#2a7de1")
        page.save(f"a/{number}.png")
        if number % 2:
            draw.rounded_rectangle((1260, 560, 1460, 610), 8, "#e1562a")
            page.paste(page.crop((0, 400, 1200, 480)), (0, 402))
        page.save(f"b/{number}.png")


def timed(command: list[str]) -> tuple[float, float, float]:
    """Seconds, CPU seconds and megabytes."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, close_fds=False)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes


def screenshots() -> bool:
    make_screenshots()
    contenders = {"mact diff": [*MACT, "a", "b"]}
    for way, run in WAYS.items():
        contenders[f"BlazeDiff, {way}"] = [sys.executable, "-c", BLAZEDIFF.format(run=run)]
    times: dict[str, list[tuple[float, ...]]] = {name: [] for name in contenders}
    for _ in range(ROUNDS):
        for name in random.sample(list(contenders), len(contenders)):
            times[name].append(timed(contenders[name]))
    medians = {
        name: list(map(statistics.median, zip(*runs, strict=True))) for name, runs in times.items()
    }
    ratios = []
    for name, (seconds, cpu_seconds, _) in medians.items():
        ratios.append(medians["mact diff"][0] / seconds)
        print(
            f"{name:21} {seconds:5.2f} s {cpu_seconds:5.2f} CPU s   mact over it: {ratios[-1]:.2f}"
        )
    return max(ratios) <= 1


def video() -> bool:
    """The time includes both ffmpegs, which share the cores. The CPU time is mact's alone."""
    peaks = []
    for seconds in (2, 10):
        source = f"ffmpeg -v error -f lavfi -i testsrc2=s=1920x1080:r=30:d={seconds}".split()
        makers = [
            subprocess.Popen(
                [*source, "-vf", change, "-f", "rawvideo", "-pix_fmt", "rgb24", "-"],
                stdout=subprocess.PIPE,
            )
            for change in ("null", "eq=brightness=0.01:saturation=0.9")
        ]
        pipes = [maker.stdout.fileno() for maker in makers if maker.stdout]
        for pipe in pipes:
            os.set_inheritable(pipe, True)
        names = [f"/dev/fd/{pipe}" for pipe in pipes]
        took, cpu, megabytes = timed([*MACT, *names, "--raw=1920x1080", "--per-page", "--csv"])
        assert not any(maker.wait() for maker in makers)
        peaks.append(megabytes)
        print(
            f"two clips of {seconds} s: {30 * seconds / took:.1f} frames a second, "
            f"{30 * seconds / cpu:.1f} a CPU second, {megabytes:.0f} MB"
        )
    # How many blocks are under way at once varies by about a frame, which is 6 MB.
    return peaks[1] < peaks[0] + 12


def main() -> None:
    parts = {"video": video, "screenshots": screenshots}
    chosen = sys.argv[1:] or [name for name in parts if name != "video" or shutil.which("ffmpeg")]
    # As pip does on installing it.
    compileall.compile_dir(Path(mact_cli.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        are_met = [part() for name, part in parts.items() if name in chosen]
    sys.exit(not all(are_met))


if __name__ == "__main__":
    main()
