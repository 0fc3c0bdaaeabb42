"""Integer Lab, HSV, planar arrays, single channels and float64 input, beside their bounds.

One thread, ready buffers, contenders interleaved, medians. It needs OpenCV. On an idle machine:

    python benchmarks/arrays.py [PHOTO_FOLDER] [--only TEXT]... [--rounds N] [--errors]

It exits with 1 if a "must" is missed.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import click
import cv2
import numpy as np
from kernels import judge, load_images

import mact_cli as mact
from mact_cli.arrays import Array
from mact_cli.commands.shared.tables import Column, json_option, show_json, show_table
from mact_cli.kernels.binding import kernel_name
from mact_cli.measure.samples import rgb16million
from mact_cli.measure.timing import cpu_name, interleave


@dataclass(frozen=True)
class Call:
    """Ours, or OpenCV's if it has the `code` of a conversion."""

    source: str = "srgb"
    to: str = "lab"
    samples: str = "uint8"
    dtype: str = "float32"
    is_planar: bool = False
    channels: str | None = None
    code: int | None = None


@dataclass(frozen=True)
class Row:
    """The ratio is their time over ours; with `at_most`, ours over theirs."""

    name: str
    ours: Call
    theirs: Call
    must: float
    aim: float
    at_most: bool = False


def against_opencv(source: str, to: str, dtype: str, code: int, must: float, aim: float) -> Row:
    call = Call(source, to, dtype, dtype)
    return Row(f"{dtype} {source} to {to} vs OpenCV", call, replace(call, code=code), must, aim)


def planar(samples: str, dtype: str) -> Row:
    call = Call(samples=samples, dtype=dtype)
    return Row(f"planar {samples} to {dtype}", replace(call, is_planar=True), call, 1.15, 1, True)


def lightness(dtype: str) -> Row:
    call = Call(dtype=dtype)
    return Row(f"{dtype} L over Lab", replace(call, channels="L"), call, 0.7, 0.5, True)


ROWS = [
    against_opencv("srgb", "lab", "uint8", cv2.COLOR_RGB2Lab, 1.8, 2.5),
    against_opencv("lab", "srgb", "uint8", cv2.COLOR_Lab2RGB, 1.8, 2.5),
    against_opencv("srgb", "hsv", "float32", cv2.COLOR_RGB2HSV, 1, 1.5),
    against_opencv("srgb", "hsv", "uint8", cv2.COLOR_RGB2HSV, 1, 1.5),
    against_opencv("hsv", "srgb", "float32", cv2.COLOR_HSV2RGB, 1, 1.5),
    against_opencv("hsv", "srgb", "uint8", cv2.COLOR_HSV2RGB, 1, 1.5),
    planar("uint8", "float32"),
    planar("float32", "float32"),
    planar("uint8", "uint8"),
    lightness("float32"),
    lightness("uint8"),
    Row("float64 over float32", Call(samples="float64"), Call(samples="float32"), 1.6, 1.3, True),
]


def prepared(call: Call, image: Array) -> Callable[[], object]:
    pixels = mact.convert(image, call.source, dtype=call.samples)
    if call.code is not None:
        return partial(cv2.cvtColor, pixels, call.code, cv2.cvtColor(pixels, call.code))
    if call.is_planar:
        pixels = np.ascontiguousarray(np.moveaxis(pixels, -1, 0))
    converter = mact.Converter(
        call.to,
        source=call.source,
        dtype=call.dtype,
        channels=call.channels,
        channel_axis=0 if call.is_planar else -1,
        threads=1,
    )
    return partial(converter, pixels, converter(pixels))


def seconds(row: Row, images: list[Array], rounds: int | None, cpu_time: bool) -> list[float]:
    """Ours and theirs, summed over the images."""
    clock = time.process_time if cpu_time else time.perf_counter
    total = np.zeros(2)
    for image in images:
        runs = [prepared(row.ours, image), prepared(row.theirs, image)]
        total += [timing.seconds for timing in interleave(runs, rounds, clock=clock)]
    return list(total.tolist())


def show_errors() -> None:
    """The largest distance of 8-bit Lab from the float64 value, in codes, over all 2^24 inputs."""
    worst = {who: np.zeros(6) for who in ("mact", "OpenCV")}
    exact = partial(mact.convert, method="exact", dtype="float64")
    for part in np.split(rgb16million(), 64):
        lab = exact(part, "lab") * (2.55, 1, 1) + (0, 128, 128)
        rgb = 255 * exact(part, "srgb", source="lab").clip(0, 1)
        results = {
            "mact": (
                mact.convert(part, "lab", dtype="uint8"),
                mact.convert(part, "srgb", source="lab", dtype="uint8"),
            ),
            "OpenCV": [cv2.cvtColor(part, code) for code in (cv2.COLOR_RGB2Lab, cv2.COLOR_Lab2RGB)],
        }
        for who, (there, back) in results.items():
            errors = np.abs(np.dstack([there - lab, back - rgb])).max(axis=(0, 1))
            worst[who] = np.maximum(worst[who], errors)
    names = ["L", "a", "b", "R", "G", "B"]
    rows = [{"who": who, **dict(zip(names, worst[who].tolist(), strict=True))} for who in worst]
    columns = [Column("who", ""), *(Column(name, name, ".3f") for name in names)]
    show_table(columns, rows, f"Largest error in codes, with OpenCV {cv2.__version__}")


@click.command(help=__doc__)
@click.argument("photos", required=False, type=click.Path(True, file_okay=False, path_type=Path))
@click.option("--only", multiple=True, help='Rows that hold all of these words, as in "hsv 16M".')
@click.option("--rounds", type=click.IntRange(1), help="Timed runs of each contender.")
@click.option("--cpu-time", is_flag=True, help="Count CPU time, to steer by on a busy machine.")
@click.option("--errors", is_flag=True, help="Show the error of 8-bit Lab instead.")
@json_option
def main(
    photos: Path | None,
    only: tuple[str, ...],
    rounds: int | None,
    cpu_time: bool,
    errors: bool,
    as_json: bool,
) -> None:
    cv2.setNumThreads(1)
    if errors:
        show_errors()
        return
    rows = []
    for kind in ("16M", "photos") if photos else ("16M",):
        images = load_images(kind, photos)
        for row in ROWS:
            words = set(f"{row.name} {kind}".lower().split())
            if images and (not only or any(set(text.lower().split()) <= words for text in only)):
                verdict = judge(row, *seconds(row, images, rounds, cpu_time))
                rows.append({"target": row.name, "images": kind} | verdict)
    if not rows:
        raise click.UsageError("no row holds those words")

    if as_json:
        show_json({"cpu": cpu_name(), "kernel": kernel_name(), "rows": rows})
    else:
        columns = [Column("target", "case"), Column("images", "on")]
        columns += [Column("ours_ms", "our ms", ".4g"), Column("theirs_ms", "other", ".4g")]
        columns += [Column("ratio", "ratio", ".2f")]
        columns += [Column(key, key) for key in ("must", "aim", "result")]
        show_table(columns, rows, f"{cpu_name()}, {kernel_name()} kernel, one thread")
    sys.exit(any(row["result"] == "MISSED" for row in rows))


if __name__ == "__main__":
    main()
