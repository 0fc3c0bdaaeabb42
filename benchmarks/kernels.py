"""Every speed target of the kernels, as a measured ratio beside its "must" and its "aim".

One thread, ready buffers, contenders interleaved, medians. Run it on an idle machine:

    python benchmarks/kernels.py [PHOTO_FOLDER] [--only TEXT]... [--rounds N]

It exits with 1 if a "must" is missed.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from unittest.mock import patch

import click
import numpy as np

from mact_cli.arrays import Array
from mact_cli.commands.shared.tables import Column, json_option, show_json, show_table
from mact_cli.engine.resolve.precedence import resolve
from mact_cli.engine.resolve.request import Request
from mact_cli.engine.run.converter import ArrayConverter
from mact_cli.files.image.catalog import is_image_name
from mact_cli.files.image.reading import open_picture
from mact_cli.files.image.rows import read_pixels
from mact_cli.kernels.binding import available_kernels, kernel_name
from mact_cli.measure.accuracy import reuse_heap
from mact_cli.measure.contender import Buffers, Contender, copy_floor, own_contender
from mact_cli.measure.peers import PEERS, load_peer
from mact_cli.measure.samples import rgb16million
from mact_cli.measure.timing import cpu_name, interleave


@dataclass(frozen=True)
class Side:
    """`who` is one of our methods, "floor", or a peer with its variant."""

    who: str = "minimax"
    to: str = "lab"
    source: str = "srgb"
    samples: str = "uint8"
    dtype: str = "float32"
    kernel: str | None = None


@dataclass(frozen=True)
class Target:
    """The ratio is their time over ours; with `at_most`, ours over theirs."""

    name: str
    ours: Side
    theirs: Side
    must: float
    aim: float | None = None
    images: str = "16M"
    at_most: bool = False


LAB = Side()
OPENCV = Side("OpenCV float32")
BACK = Side(to="srgb", source="lab")


def targets() -> Iterator[Target]:
    for images in ("16M", "photos"):
        yield Target("lab vs OpenCV float32", LAB, OPENCV, 4, 6, images)
        yield Target("lab vs OpenCV uint8", LAB, Side("OpenCV uint8"), 2.5, 4, images)
        yield Target("lab over the floor", LAB, Side("floor"), 2.8, 1.5, images, at_most=True)
        for samples in ("float32", "uint16"):
            yield Target(f"{samples} lab vs OpenCV", Side(samples=samples), OPENCV, 2.5, 4, images)
        yield Target("avx2 lab vs OpenCV", Side(kernel="avx2"), OPENCV, 2, 3, images)
        for space, must, aim in (("lab", 30, 50), ("hsi", 12, 25), ("sct", 16, 30)):
            yield Target(
                f"{space} vs exact", Side(to=space), Side("exact", space), must, aim, images
            )
    yield Target("lab vs OpenCV float32", LAB, OPENCV, 1, 2, "tile")
    for space in ("hsi", "sct"):
        yield Target(f"{space} over lab", Side(to=space), LAB, 1.3, at_most=True)
    for source in ("display-p3", "adobe-rgb"):
        yield Target(f"{source} over srgb", Side(source=source), LAB, 2, None, "photos", True)
    yield Target("luv vs OpenCV", Side(to="luv"), replace(OPENCV, to="luv"), 3)
    for dtype in ("float32", "uint8"):
        theirs = replace(BACK, who=OPENCV.who)
        yield Target(f"back to {dtype} vs OpenCV", replace(BACK, dtype=dtype), theirs, 3)
    yield Target("oklab vs libvips", Side(to="oklab"), Side("libvips", "oklab"), 8)
    yield Target("tetrahedral vs OpenColorIO", Side("tetrahedral"), Side("OpenColorIO"), 1.5)


def request_of(side: Side) -> Request:
    return Request.parse(side.to, source=side.source, dtype=side.dtype, threads=1)


def contender_of(side: Side) -> Contender | None:
    """None if this machine lacks the kernel or the peer."""
    name, _, variant = side.who.partition(" ")
    if name == "floor":
        return copy_floor(threads=1)
    if name in PEERS:
        library = load_peer(name)
        offered = PEERS[name][1](library, resolve(request_of(side))) if library else ()
        return next((each for each in offered if (each.variant or "") == variant), None)
    if side.kernel and side.kernel not in available_kernels():
        return None
    with patch.dict(os.environ, MACT_KERNEL=side.kernel) if side.kernel else nullcontext():
        request = replace(request_of(side), method=side.who)
        return own_contender(request, resolve(request))


def load_images(kind: str, folder: Path | None) -> list[Array]:
    """uint8 RGB. The tile is cut from the middle of the first photograph, if there is one."""
    if kind == "16M":
        return [rgb16million()]
    photos = []
    for path in sorted(filter(is_image_name, folder.iterdir())) if folder else ():
        with open_picture(path) as picture:
            page = picture.pages[0]
            if page.declared.dtype == np.uint8 and page.declared.bands.count == 3:
                photos.append(read_pixels(page))
    if kind == "photos":
        return photos
    image = photos[0] if photos else rgb16million()
    return [image[len(image) // 2 :, image.shape[1] // 2 :][:64, :64].copy()]


def seconds_on(
    image: Array, sides: dict[Side, Contender], rounds: int | None, clock: Callable[[], float]
) -> list[float]:
    @cache
    def buffers(source: str, samples: str) -> Buffers:
        conversion = resolve(Request.parse(source=source))
        if conversion.origin.space:
            return Buffers(ArrayConverter(resolve(Request.parse(source)))(image), conversion)
        if samples == "uint16":
            return Buffers(image * np.uint16(257), conversion)
        return Buffers(
            Buffers(image, conversion).floats if samples == "float32" else image, conversion
        )

    runs = [each.prepare(buffers(side.source, side.samples)) for side, each in sides.items()]
    return [timing.seconds for timing in interleave(runs, rounds, clock=clock)]


def judge(target: Target, ours: float, theirs: float) -> dict[str, object]:
    ratio = ours / theirs if target.at_most else theirs / ours
    sign = "≤" if target.at_most else "≥"

    def meets(bound: float) -> bool:
        return ratio <= bound if target.at_most else ratio >= bound

    return {
        "ours_ms": ours * 1e3,
        "theirs_ms": theirs * 1e3,
        "ratio": ratio,
        "must": f"{sign} {target.must:g}",
        "aim": target.aim and f"{sign} {target.aim:g}",
        "result": "aim"
        if target.aim and meets(target.aim)
        else "met"
        if meets(target.must)
        else "MISSED",
    }


@click.command(help=__doc__)
@click.argument("photos", required=False, type=click.Path(True, file_okay=False, path_type=Path))
@click.option("--only", multiple=True, help='Rows that hold all of these words, as in "lab 16M".')
@click.option("--rounds", type=click.IntRange(1), help="Timed runs of each contender.")
@click.option("--cpu-time", is_flag=True, help="Count CPU time, to steer by on a busy machine.")
@json_option
def main(
    photos: Path | None, only: tuple[str, ...], rounds: int | None, cpu_time: bool, as_json: bool
) -> None:
    chosen = [
        target
        for target in targets()
        for words in [set(f"{target.name} {target.images}".lower().split())]
        if not only or any(set(text.lower().split()) <= words for text in only)
    ]
    if not chosen:
        raise click.UsageError("no row holds those words")
    clock = time.process_time if cpu_time else time.perf_counter
    reuse_heap()
    rows = []
    for kind in dict.fromkeys(target.images for target in chosen):
        group = [target for target in chosen if target.images == kind]
        wanted = dict.fromkeys(side for target in group for side in (target.ours, target.theirs))
        sides = {side: contender for side in wanted if (contender := contender_of(side))}
        laps = [seconds_on(image, sides, rounds, clock) for image in load_images(kind, photos)]
        totals = dict(zip(sides, np.sum(laps, axis=0).tolist(), strict=True)) if laps else {}
        for target in group:
            row = {"target": target.name, "images": kind, "result": "not run"}
            if target.ours in totals and target.theirs in totals:
                row |= judge(target, totals[target.ours], totals[target.theirs])
            rows.append(row)

    if as_json:
        show_json({"cpu": cpu_name(), "kernel": kernel_name(), "rows": rows})
    else:
        columns = [Column("target", "target"), Column("images", "on")]
        columns += [Column("ours_ms", "our ms", ".4g"), Column("theirs_ms", "other", ".4g")]
        columns += [Column("ratio", "ratio", ".2f")]
        columns += [Column(key, key) for key in ("must", "aim", "result")]
        show_table(columns, rows, f"{cpu_name()}, {kernel_name()} kernel, one thread")
    sys.exit(any(row["result"] == "MISSED" for row in rows))


if __name__ == "__main__":
    main()
