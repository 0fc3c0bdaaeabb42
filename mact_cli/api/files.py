"""The public calls that read a file into an array, or convert it into another file."""

import os
from collections.abc import Collection, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from mact_cli.arrays import Array
from mact_cli.engine.resolve.request import Request
from mact_cli.errors import MactError, UsageError
from mact_cli.files.atomic import is_folder
from mact_cli.files.image.picture import Page, Picture, ReadSettings
from mact_cli.files.keywords import read_request, read_target
from mact_cli.notices import collected, tell
from mact_cli.pipeline.job import DEPTHS, Job, pixel_limit
from mact_cli.pipeline.operation import Block, Operation, Step
from mact_cli.pipeline.operations.convert import Convert, ConvertTally
from mact_cli.pipeline.planner import Planner
from mact_cli.pipeline.runner import Runner, open_and_tell
from mact_cli.pipeline.tasks import Destination, Task, check_outputs
from mact_cli.spellings import choose

if TYPE_CHECKING:
    from mact_cli.minimax.approximant import Approximant

StrPath: TypeAlias = str | os.PathLike[str]

_NOT_FOR_USERS = ("follows_input", "channel_axis")


def job_for_call(to: str | None, options: dict[str, Any], without: Collection[str] = ()) -> Job:
    """A job that writes no file. `options` are a request's keywords, and `max_pixels`."""
    known = [*(Request.parse.__kwdefaults__ or ()), "max_pixels"]
    known = [name for name in known if name not in (*_NOT_FOR_USERS, *without)]
    if unknown := options.keys() - known:
        raise UsageError(f"unknown keyword {min(unknown)!r}; choose from {', '.join(known)}")
    keywords = dict(options)
    max_pixels = pixel_limit(keywords.pop("max_pixels", None))
    request = read_request(read_target(to), **keywords)
    job = Job(request, max_pixels=max_pixels, writes_colors=False)
    # Options that no file could make right fail now.
    _ = job.expected
    return job


def take_order(options: dict[str, Any]) -> str:
    """Remove `order`, which in a request would describe both sides, and here describes one."""
    return Request.parse(order=options.pop("order", None)).order or "rgb"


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


def convert_file(
    input: StrPath,
    output: StrPath | None = None,
    *,
    to: StrPath | None = None,
    source: StrPath | None = None,
    method: str | None = None,
    degree: int | str | Sequence[int] | None = None,
    coefficients: "StrPath | Approximant | None" = None,
    white: str | None = None,
    max_value: float | None = None,
    reference_white: float | None = None,
    intent: str | None = None,
    bpc: bool = False,
    angles: str | None = None,
    undefined: str | float | None = None,
    lut: StrPath | None = None,
    lut_size: int | None = None,
    threads: int | None = None,
    format: str | None = None,
    depth: int | str | None = None,
    compress: str | None = None,
    quality: int | None = None,
    strip: bool = False,
    tile: int | None = None,
    channels: str | Sequence[str] | None = None,
    split: bool = False,
    raw: tuple[int, int] | str | None = None,
    pix_fmt: str | None = None,
    out_pix_fmt: str | None = None,
    max_pixels: int | None = None,
    bands: int | str | Sequence[int] | None = None,
    nodata: float | str | None = None,
) -> Path:
    """Convert one image file in blocks, as `mact convert` does, and give the output's path.

    `output` is a file or a folder; by default it is NAME.SPACE.tif beside the input. It appears
    only when it is complete. With `split`, the path is that of the first channel's file.

    The keywords mirror the command's options: `to` is "lab" by default, `source` is `--from`,
    `depth` is 8, 16 or "float", and `raw` is a frame's (width, height).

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
    job = Job.parse(
        destination.file,
        to=to,
        source=source,
        method=method,
        degree=degree,
        coefficients=coefficients,
        white=white,
        max_value=max_value,
        reference_white=reference_white,
        intent=intent,
        bpc=bpc,
        angles=angles,
        undefined=undefined,
        lut=lut,
        lut_size=lut_size,
        threads=threads,
        format=format,
        depth=depth,
        compress=compress,
        quality=quality,
        strip=strip,
        tile=tile,
        split=split,
        channels=channels,
        raw=raw,
        pix_fmt=pix_fmt,
        out_pix_fmt=out_pix_fmt,
        max_pixels=max_pixels,
        bands=bands,
        nodata=nodata,
    )
    task = destination.task(path, job)
    check_outputs([task], job)
    try:
        report = Runner(job, Convert()).run(task)
    except BrokenPipeError as error:
        raise MactError(f"{task.output}: its reader closed it before the end") from error
    tell(*job.expected.notices, *report.notices)
    return report.outputs[0]


def read(
    input: StrPath, to: str | None = None, *, page: int | None = None, **options: Any
) -> Array:
    """Read an image file into an array (height, width, channels), as `mact convert` reads it.

    Its profile, depth and orientation are honoured. Alpha is a fourth channel, and a pixel that
    has no colour is NaN. A file of several pages gives (pages, height, width, channels), unless
    `page` picks one, counting from 0.

    `to` is "lab" by default. The other keywords are those of `convert`, and for files `bands`,
    `nodata`, `depth` and `max_pixels`, which limits the result to 500 million pixels by default.

    Example::

        lab = mact.read("photo.jpg")
        rgb = mact.read("photo.jpg", to="srgb", dtype="uint8")
    """
    if (depth := options.pop("depth", None)) is not None:
        if "dtype" in options:
            raise UsageError("depth and dtype say the same thing; give one of them")
        options["dtype"] = DEPTHS[choose("depth", str(depth), DEPTHS)]
    is_bgr = take_order(options) == "bgr"
    job = job_for_call(to, options)
    with ExitStack() as stack:
        picture = open_named("input", input, job.reading, stack)
        picture = _with_page(picture, page)
        operation = _Read(len(picture.pages), job.max_pixels, is_bgr)
        with collected(picture.name) as notices:
            Runner(job, operation).run_pictures([picture], Task(Path()))
    tell(*job.expected.notices, *notices)
    assert operation.pages is not None
    return operation.pages if len(picture.pages) > 1 else operation.pages[0]


def _with_page(picture: Picture, page: int | None) -> Picture:
    if page is None:
        return picture
    count = len(picture.pages)
    if not isinstance(page, int | np.integer) or not -count <= page < count:
        raise MactError(f"{picture.name}: its pages are 0 to {count - 1}, and page is {page!r}")
    return Picture(
        picture.name, picture.format, [picture.pages[page]], check_unchanged=picture.check_unchanged
    )


class _Read(Operation[ConvertTally]):
    """It converts straight into `pages`, which the first page's plan allocates."""

    def __init__(self, page_count: int, max_pixels: int, is_bgr: bool) -> None:
        self._count, self._max_pixels, self._is_bgr = page_count, max_pixels, is_bgr
        self.pages: Array | None = None

    def plan(self, pages: Sequence[Page], planner: Planner) -> Step[ConvertTally]:
        step = Convert().plan(pages, planner)
        assert step.output
        shape = (self._count, step.output.height, step.output.width, step.output.channels)
        if self.pages is None:
            self.pages = self._allocate(shape, step.output.dtype)
        if self.pages.shape != shape:
            raise MactError("its pages differ in size or alpha; pick one with page=0")
        return _ReadStep(step, self.pages, self._is_bgr and step.output.is_rgb)

    def _allocate(self, shape: tuple[int, int, int, int], dtype: np.dtype[Any]) -> Array:
        pixels = shape[0] * shape[1] * shape[2]
        if pixels > self._max_pixels:
            raise MactError(
                f"its {pixels:,} pixels are over the limit of {self._max_pixels:,}; "
                "raise max_pixels, or call convert_file, which streams"
            )
        try:
            return np.empty(shape, dtype)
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
