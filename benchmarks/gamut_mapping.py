"""The two mappings of `mact gamut map`: how far they move colours, their hue, and their time.

    python benchmarks/gamut_mapping.py [PRINTER...]

Display P3 and Rec. 2020 go into sRGB, and sRGB into the sample printers and any that are named, as
profiles or measurements. The colours are a lattice of 52 levels a channel, mapped by the command.
The figures are of those that it moved; hue is Oklab's, where the chroma was above 0.05. Times are
medians of whole processes, taken in turn, on a small picture and on every 24-bit colour.

Targets: nearest moves less than mid-grey, keeps hue within 6°, and takes at most twice the time.
It exits with 1 if one is missed.
"""

import contextlib
import io
import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np
import tifffile
from gamut import SAMPLES, run

from mact_cli.color.distance import difference_named
from mact_cli.color.encodings import ENCODINGS
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.color.spaces.lab import LAB
from mact_cli.commands import main as commands
from mact_cli.gamut.nearest import IN_OKLAB
from mact_cli.measure.samples import rgb16million

MAPPINGS = ("mid-grey", "nearest")
IN_LAB = Representation(LAB)
ROUNDS = 5


def quietly(*arguments: str) -> None:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        if commands.run(list(arguments)):
            sys.exit(f"mact {' '.join(arguments)} failed")


def figures(before: np.ndarray, after: np.ndarray) -> tuple[float, float]:
    """Of Lab colours: the mean ΔE00, and the largest change of hue."""
    moves = difference_named("de2000").between(before, after)
    first, second = (transform(lab, IN_LAB, IN_OKLAB)[:, 1:] @ [1, 1j] for lab in (before, after))
    turns = np.abs(np.angle(second * first.conj(), deg=True))
    return moves.mean(), turns[np.abs(first) > 0.05].max()


def compare(source: str, gamut: str, codes: np.ndarray) -> bool:
    """Prints a row, and tells whether the targets hold."""
    quietly("gamut", "fit", gamut, "-o", "g.json")
    quietly("gamut", "check", "g.json", "in.tif", "--from", source, "-o", "mask.tif")
    is_outside = tifffile.imread("mask.tif") > 0
    before = transform(codes[is_outside] / 255, Representation(encoding=ENCODINGS[source]), IN_LAB)
    found = []
    for mapping in MAPPINGS:
        options = ("--from", source, "--mapping", mapping, "--to", "lab", "-o", "out.tif")
        quietly("gamut", "map", "g.json", "in.tif", *options)
        found.append(figures(before, tifffile.imread("out.tif")[is_outside].astype(float)))
    (grey_move, grey_turn), (move, turn) = found
    is_met = move < grey_move and turn <= 6
    print(
        f"{f'{source} into {Path(gamut).name}':40}{grey_move:9.2f}{move:9.2f}"
        f"{grey_turn:9.1f}°{turn:8.1f}°" + ("" if is_met else "  MISSED")
    )
    return is_met


def race(source: str, gamut: str, picture: str) -> bool:
    command = ("gamut", "map", gamut, picture, "--from", source, "-o", "out.tif", "--mapping")
    rounds = [[run(".", *command, mapping)[:2] for mapping in MAPPINGS] for _ in range(ROUNDS)]
    wall, cpu = (statistics.median(new[i] / old[i] for old, new in rounds) for i in (0, 1))
    name = f"{Path(picture).name}, {source} into {Path(gamut).name}"
    print(f"{name:40}{wall:9.2f}{cpu:9.2f}" + ("" if wall <= 2 else "  MISSED"))
    return wall <= 2


def main() -> None:
    press, wheel = (str(SAMPLES.resolve() / name) for name in ("press.icc", "wheel.png"))
    printers = [press, str(SAMPLES.resolve() / "printer.ti3")]
    printers += [str(Path(path).resolve()) for path in sys.argv[1:]]
    pairs = [("display-p3", "srgb"), ("rec2020", "srgb"), *(("srgb", each) for each in printers)]
    levels = np.arange(0, 256, 5, dtype=np.uint8)
    codes = np.stack(np.meshgrid(levels, levels, levels), axis=-1).reshape(len(levels), -1, 3)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        tifffile.imwrite("in.tif", codes)
        tifffile.imwrite("all.tif", rgb16million(), rowsperstrip=32)
        print(f"{'':40}{'mean ΔE00':>18}{'largest hue':>19}")
        print(f"{'':40}{'mid-grey':>9}{'nearest':>9}{'mid-grey':>10}{'nearest':>9}")
        are_met = [compare(source, gamut, codes) for source, gamut in pairs]
        print(f"\n{'time of nearest over mid-grey':40}{'wall':>9}{'CPU':>9}")
        for picture in (wheel, "all.tif"):
            are_met += [race("rec2020", "srgb", picture), race("srgb", press, picture)]
    sys.exit(not all(are_met))


if __name__ == "__main__":
    main()
