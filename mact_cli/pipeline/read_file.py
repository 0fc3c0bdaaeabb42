"""The Python call that reads one file into an array."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from mact_cli.arrays import Array
from mact_cli.errors import MactError, UsageError
from mact_cli.files.image.picture import Page, Picture
from mact_cli.notices import collected, tell
from mact_cli.pipeline.calls import StrPath, job_for_call, open_named, take_order
from mact_cli.pipeline.job import DEPTHS
from mact_cli.pipeline.operation import Block, Operation, Step
from mact_cli.pipeline.operations.convert import Convert, ConvertTally
from mact_cli.pipeline.planner import Planner
from mact_cli.pipeline.runner import Runner
from mact_cli.pipeline.tasks import Task
from mact_cli.spellings import choose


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
