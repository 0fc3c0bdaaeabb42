"""The public calls that read a file into an array, or convert it into another file."""

import os
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from mact_cli.api.keywords import ConvertFileKeywords, ReadKeywords, StrPath, checked
from mact_cli.api.remembering import remembered
from mact_cli.arrays import Array
from mact_cli.engine.resolve.request import Request
from mact_cli.engine.run import buffers
from mact_cli.errors import MactError, UsageError
from mact_cli.files.atomic import is_folder
from mact_cli.files.image.picture import Page, Picture, ReadSettings
from mact_cli.files.keywords import read_request, read_target
from mact_cli.notices import collected, tell
from mact_cli.pipeline.job import CHART_KEYWORDS, DEPTHS, Job
from mact_cli.pipeline.operation import Block, Operation, Step
from mact_cli.pipeline.operations.convert import Convert, ConvertTally
from mact_cli.pipeline.planner import Planner
from mact_cli.pipeline.runner import Runner, open_and_tell
from mact_cli.pipeline.tasks import Destination, Task, check_outputs
from mact_cli.spellings import choose

_DEPTH_OF = {dtype: depth for depth, dtype in DEPTHS.items()}
_FOR_READING = ("max_pixels", "raw", "pix_fmt", "per_page")


@remembered
def job_for_call(to: StrPath | None, options: Mapping[str, Any]) -> tuple[Job, Request]:
    """A job that writes no file, and the layout of the caller's array.

    The layout is kept out of the job, where it would describe both sides of the conversion.
    """
    said = dict(options)
    layout = Request.parse(order=said.pop("order", None), channel_axis=said.pop("channel_axis", -1))
    reading = {name: said.pop(name) for name in _FOR_READING if name in said}
    chart = {name: said.pop(name, None) for name in CHART_KEYWORDS}
    request = read_request(read_target(to), **said)
    job = replace(Job.parse(writes_colors=False, **reading), request=request)
    # Options that no file could make right fail now.
    _ = job.expected
    return job.with_chart(**chart), layout


def path_text(role: str, path: object) -> str:
    text = os.fsdecode(path) if isinstance(path, str | os.PathLike) else ""
    if not text or "\0" in text:
        raise UsageError(f"{role} must be a file's path, not {path!r:.60}")
    return text


def open_named(role: str, name: object, settings: ReadSettings, stack: ExitStack) -> Picture:
    """The picture stays open as long as the stack."""
    path = Path(path_text(role, name))
    if is_folder(path):
        raise MactError(f"{path}: it is a folder; make one call for each file in it")
    return open_and_tell(path, settings, stack)


@checked
def convert_file(
    input: StrPath,
    output: StrPath | None = None,
    *,
    to: StrPath | None = None,
    **options: Unpack[ConvertFileKeywords],
) -> Path:
    """Convert one image file in blocks, as `mact convert` does, and give the output's path.

    `output` is a file or a folder; by default it is NAME.SPACE.tif beside the input. It appears
    only when it is complete. With `split`, the path is that of the first channel's file.

    The keywords mirror the command's options: `to` is "lab" by default, `source` is `--from`,
    `depth` is 8, 16 or "float", and `raw` is a frame's (width, height). `dtype` may stand for
    `depth`.

    Every failure is a `MactError`. Clipped pixels and doubtful inputs give a `MactWarning`, as
    does whatever the command would note.

    Example::

        lab = mact.convert_file("chart.png", to="lab")  # chart.lab.tif
        mact.convert_file(lab, "back.png", to="rgb")
    """
    path = Path(path_text("input", input))
    if is_folder(path):
        raise MactError(f"{path}: it is a folder; call convert_file for each file in it")
    destination = Destination.parse(None if output is None else path_text("output", output), [path])
    said: dict[str, Any] = dict(options)
    if dtype := _dtype(said):
        said["depth"] = _DEPTH_OF[choose("dtype for a file", dtype, _DEPTH_OF)]
    job = Job.parse(destination.file, to=to, **said)
    task = destination.task(path, job)
    check_outputs([task], job)
    try:
        report = Runner(job, Convert()).run(task)
    except BrokenPipeError as error:
        raise MactError(f"{task.output}: its reader closed it before the end") from error
    tell(*job.expected.notices, *report.notices)
    return report.outputs[0]


@checked
def read(
    input: StrPath,
    to: StrPath | None = None,
    *,
    page: int | None = None,
    **options: Unpack[ReadKeywords],
) -> Array:
    """Read an image file into an array (height, width, channels), as `mact convert` reads it.

    Its profile, depth and orientation are honoured. Alpha is a fourth channel, and a pixel that
    has no colour is NaN. A file of several pages gives (pages, height, width, channels), unless
    `page` picks one, counting from 0.

    `to` is "lab" by default. The other keywords are those of `convert`, where `order` and
    `channel_axis` describe the result. For files there are also `bands`, `nodata`, `depth`, `raw`,
    `pix_fmt` and `max_pixels`, which limits the result to 500 million pixels by default.

    Example::

        lab = mact.read("photo.jpg")
        rgb = mact.read("photo.jpg", to="srgb", dtype="uint8")
    """
    said: dict[str, Any] = dict(options)
    dtype = _dtype(said)
    job, layout = job_for_call(to, said | {"dtype": dtype})
    with ExitStack() as stack:
        picture = open_named("input", input, job.reading, stack)
        if picture.is_endless:
            raise MactError(f"{picture.name}: a pipe has no known length; convert_file streams it")
        picture = _with_page(picture, page)
        operation = _Read(len(picture.pages), job, layout)
        with collected(picture.name) as notices:
            Runner(job, operation).run_pictures([picture], Task(Path()))
    tell(*job.expected.notices, *notices)
    assert operation.result is not None
    return operation.result


def _dtype(said: dict[str, Any]) -> str | None:
    """Take out `depth` and `dtype`, and give the type that either names."""
    depth, dtype = said.pop("depth", None), said.pop("dtype", None)
    if depth is None:
        return None if dtype is None else Request.parse(dtype=dtype).dtype
    if dtype is not None:
        raise UsageError("depth and dtype say the same thing; give one of them")
    return DEPTHS[choose("depth", str(depth), DEPTHS)]


def _with_page(picture: Picture, page: int | None) -> Picture:
    if page is None:
        return picture
    count = len(picture.pages)
    if not isinstance(page, int | np.integer) or not -count <= page < count:
        raise MactError(f"{picture.name}: its pages are 0 to {count - 1}, and page is {page!r}")
    frames = picture.frames and _only_frame(iter(picture.frames), page % count)
    return replace(picture, pages=[picture.pages[page]], frames=frames)


def _only_frame(frames: Iterator[Page], wanted: int) -> Iterator[Page]:
    """Frames come in turn, so those before it must be read too."""
    for _ in range(wanted):
        deque(next(frames).blocks(), maxlen=0)
    yield next(frames)


class _Read(Operation[ConvertTally]):
    """It converts straight into `result`, which the first page's plan allocates."""

    def __init__(self, page_count: int, job: Job, layout: Request) -> None:
        self._count, self._max_pixels, self._axis = page_count, job.max_pixels, layout.channel_axis
        # Channels that are named come as they are named.
        self._is_bgr = layout.order == "bgr" and not job.request.channels
        self.result: Array | None = None

    def plan(self, pages: Sequence[Page], planner: Planner) -> Step[ConvertTally]:
        step = Convert().plan(pages, planner)
        assert step.output
        shape = (self._count, step.output.height, step.output.width, step.output.channels)
        if self.result is None:
            self.result = self._allocate(shape, step.output.dtype)
        view = buffers.channels_last(self.result, self._axis)
        view = view if self._count > 1 else view[None]
        if view.shape != shape:
            raise MactError("its pages differ in size or alpha; pick one with page=0")
        return _ReadStep(step, view, self._is_bgr and step.output.is_rgb)

    def _allocate(self, shape: tuple[int, int, int, int], dtype: np.dtype[Any]) -> Array:
        pixels = shape[0] * shape[1] * shape[2]
        if pixels > self._max_pixels:
            raise MactError(
                f"its {pixels:,} pixels are over the limit of {self._max_pixels:,}; "
                "raise max_pixels, or call convert_file, which streams"
            )
        *sizes, channels = shape if self._count > 1 else shape[1:]
        buffers.check_axis((*sizes, channels), self._axis)
        sizes.insert(self._axis % (len(sizes) + 1), channels)
        try:
            return np.empty(sizes, dtype)
        except MemoryError as error:
            raise MactError("it does not fit in memory; convert_file streams it") from error


class _ReadStep(Step[ConvertTally]):
    def __init__(self, convert: Step[ConvertTally], pages: Array, is_bgr: bool) -> None:
        self.conversion, self._convert, self._pages = convert.conversion, convert, pages
        self._is_bgr = is_bgr

    def run(self, block: Block) -> ConvertTally:
        rows = self._pages[block.page, block.top : block.top + len(block.pixels[0])]
        tally = self._convert.run(block._replace(out=rows))
        if self._is_bgr:
            rows[..., [0, 2]] = rows[..., [2, 0]]
        return tally

    def conclude(self, tally: ConvertTally) -> None:
        self._convert.conclude(tally)
