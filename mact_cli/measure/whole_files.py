"""Times conversions from file to file, and says where the time goes."""

import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from mact_cli.arrays import Array
from mact_cli.engine.resolve.precedence import resolve
from mact_cli.engine.resolve.request import Request
from mact_cli.errors import MactError
from mact_cli.files.image.catalog import PNG, TIFF
from mact_cli.files.image.picture import Page
from mact_cli.files.image.writer import open_writer, write_image
from mact_cli.measure.inputs import Inputs, part_of
from mact_cli.measure.peers import load_peer, prepare_vips
from mact_cli.measure.timing import interleave
from mact_cli.notices import collected, tell
from mact_cli.pipeline.inputs import open_input
from mact_cli.pipeline.job import Job
from mact_cli.pipeline.operations.convert import Convert, ConvertTally
from mact_cli.pipeline.planner import Planner
from mact_cli.pipeline.runner import Progress, Report, Runner
from mact_cli.pipeline.stream import stream
from mact_cli.pipeline.tasks import Task

PARTS = ("decode", "convert", "write")
_VIPS_SPACES = ("srgb", "lab", "lch", "xyz", "oklab", "oklch")
_START_UP_ROUNDS = 3


def bench_files(
    requests: Sequence[Request], inputs: Inputs, peers: bool, rounds: int | None, progress: Progress
) -> list[dict[str, Any]]:
    """A row for each file and conversion. A space goes to a TIFF, and RGB to a PNG."""
    jobs = [
        replace(inputs.job, request=request, format=TIFF if resolve(request).target.space else PNG)
        for request in requests
    ]
    pyvips = load_peer("libvips") if peers else None
    rows = []
    with tempfile.TemporaryDirectory(prefix="mact-bench-") as folder:
        for index, task in enumerate(inputs.tasks):
            for number, job in enumerate(jobs):
                output = Path(folder, "out" + job.format.suffixes[0])
                share = part_of(progress, index * len(jobs) + number, len(inputs.tasks) * len(jobs))
                try:
                    rows.append(_row(job, Task(task.input, output), pyvips, rounds, share))
                except MactError as error:
                    inputs.give_up_on(task.input, str(error))
                    break
    return rows


def start_up_seconds() -> float:
    """What a new process takes to convert one pixel."""
    with tempfile.TemporaryDirectory(prefix="mact-bench-") as folder:
        write_image(Path(folder, "dot.png"), np.zeros((1, 1, 3), np.uint8))
        command = [sys.executable, "-m", "mact_cli", "convert", str(Path(folder, "dot.png"))]
        run = partial(subprocess.run, command, check=True, capture_output=True)
        return interleave([run], _START_UP_ROUNDS)[0].seconds


def _row(
    job: Job, task: Task, pyvips: Any, rounds: int | None, progress: Progress
) -> dict[str, Any]:
    output = task.output
    assert output
    runner, planner = Runner(job, Convert()), Planner(job.with_threads(1))
    report = runner.run(task)
    tell(*report.notices)
    output_bytes = output.stat().st_size
    output.unlink()
    splits: list[dict[str, float]] = []
    removing = 0.0

    def then_remove(convert: Callable[[], object]) -> Callable[[], None]:
        def run() -> None:
            nonlocal removing
            convert()
            started = perf_counter()
            output.unlink()
            removing += perf_counter() - started

        return run

    runs: list[Callable[[], object]] = [
        partial(runner.run, task),
        lambda: splits.append(_split(planner, task.input, output)),
    ]
    if pyvips and (by_libvips := _libvips(pyvips, job, task, report)):
        runs.append(by_libvips)
    whole, _, *peer = interleave(
        [then_remove(run) for run in runs], rounds, progress, lambda: perf_counter() - removing
    )
    return {
        "image": str(task.input),
        "width": report.width,
        "height": report.height,
        "pages": report.pages,
        "source": report.origin,
        "space": report.target,
        "output_format": job.format.name.lower(),
        "output_bytes": output_bytes,
        **{f"{part}_ms": 1e3 * statistics.median(each[part] for each in splits) for part in PARTS},
        "ms": 1e3 * whole.seconds,
        "libvips_ms": 1e3 * peer[0].seconds if peer else None,
        "over_libvips": whole.seconds / peer[0].seconds if peer else None,
    }


def _split(planner: Planner, source: Path, output: Path) -> dict[str, float]:
    """The seconds of each part of a conversion on one thread, where they take turns."""
    job, seconds, last = planner.job, dict.fromkeys(PARTS, 0.0), perf_counter()

    def charge(part: str) -> None:
        nonlocal last
        started, last = last, perf_counter()
        seconds[part] += last - started

    def decoded(page: Page) -> Iterator[Array]:
        for block in page.blocks():
            charge("decode")
            yield block

    with collected(), open_input(source, job.reading) as picture:
        charge("decode")
        steps = [Convert().plan([page], planner) for page in picture.pages]
        charge("convert")
        pages = [step.output for step in steps if step.output]
        with open_writer(output, pages, job.storage) as writer:
            charge("write")
            for page, step in zip(picture.pages, steps, strict=True):
                for block, _ in stream([replace(page, blocks=partial(decoded, page))], step):
                    charge("convert")
                    assert block.out is not None
                    writer.write(block.out)
                    charge("write")
        charge("write")
    return seconds


def _libvips(
    pyvips: Any, job: Job, task: Task, report: Report[ConvertTally]
) -> Callable[[], None] | None:
    """The same work by libvips, if it can do it. Its Lab is D50 after a profile, else D65."""
    request = job.request
    reads_otherwise = request.source or request.bands or request.max_value or request.lut
    if report.target not in _VIPS_SPACES or report.pages > 1 or reads_otherwise:
        return None
    assert task.output
    prepare_vips(pyvips, job.threads)

    def run() -> None:
        image = pyvips.Image.new_from_file(str(task.input), access="sequential")
        if image.get_typeof("orientation") and image.get("orientation") > 1:
            image = pyvips.Image.new_from_file(str(task.input), memory=True).autorot()
        if report.origin not in _VIPS_SPACES and image.get_typeof("icc-profile-data"):
            image = image.icc_import(embedded=True, intent="relative")
        image.colourspace(report.target).write_to_file(str(task.output))

    with suppress(pyvips.Error):
        run()
        task.output.unlink()
        return run
    task.output.unlink(missing_ok=True)
    return None
