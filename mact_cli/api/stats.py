"""The Python calls that measure the regions of one picture, or select its pixels."""

import math
import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from mact_cli.api.files import job_for_call, open_named
from mact_cli.api.keywords import StatsKeywords, StrPath, checked
from mact_cli.api.pictures import mask_of, picture_of
from mact_cli.arrays import Array
from mact_cli.engine.run.converter import LAB_ADVICE, OVERRANGE
from mact_cli.errors import MactError, UsageError
from mact_cli.notices import Notice, collected, tell
from mact_cli.pipeline.job import Job
from mact_cli.pipeline.operation import Operation, TallyType
from mact_cli.pipeline.operations.select import Select
from mact_cli.pipeline.operations.stats import Stats
from mact_cli.pipeline.regions import Regions
from mact_cli.pipeline.runner import Report, Runner
from mact_cli.pipeline.tasks import Task


@checked
def stats(
    image: StrPath | ArrayLike,
    to: StrPath | None = None,
    *,
    region: Any = None,
    mask: StrPath | ArrayLike | None = None,
    grid: str | tuple[int, int] | None = None,
    patch: float | None = None,
    where: str | None = None,
    objects: int | None = None,
    palette: int | None = None,
    per_page: bool | None = None,
    **options: Unpack[StatsKeywords],
) -> list[dict[str, Any]]:
    """The colour of a picture or of its regions: the rows of `mact stats`, as dicts.

    A row has `input`, `region`, `pixels`, `swatch`, and for each channel keys such as `L_mean`,
    `L_std`, `L_median`, `L_min` and `L_max`. Transparent and invalid pixels are left out, and a
    figure that has no pixels is NaN. Angles get circular statistics.

    Args:
        image: a file's path, or an array (height, width, channels) or (pixels, channels).
        to: the space, "lab" by default, or an encoding such as "srgb".
        region: (x, y, width, height), or a list of them.
        mask: a path or an array of the picture's size. Each value above zero gets a row.
        grid: (columns, rows) of a chart that fills the region. Each patch gets a row.
        patch: the share of a cell's width and height that is read, 0.5 by default.
        where: a condition such as "a < -5". Only the pixels that meet it are measured, and rows
            gain their `share`.
        objects: each connected piece of so many pixels or more gets a row, with its box.
        palette: each of so many dominant colours gets a row, the largest first.
        per_page: each page or frame gets rows of its own, with `page` from 0.
        options: the keywords of `read` that say how the picture is read, such as `source`.
            `order` and `channel_axis` describe an array.

    >>> (row,) = stats([[[1.0, 1.0, 1.0], [0.0, 0.0, 0.0]]])
    >>> row["pixels"], row["L_mean"], row["L_max"]
    (2, 50.0, 100.0)
    """
    regions = Regions.parse(region, grid, patch)
    said = {**options, "per_page": True} if per_page else options
    name, report = _run(
        image, to, mask, said, lambda job: Stats.parse(job, regions, where, objects, palette)
    )
    assert report.tally
    return [{"input": name, **row} for row in (report.rows if per_page else report.tally.rows)]


@checked
def select(
    image: StrPath | ArrayLike,
    where: str,
    to: StrPath | None = None,
    *,
    region: Any = None,
    mask: StrPath | ArrayLike | None = None,
    objects: int | None = None,
    **options: Unpack[StatsKeywords],
) -> Array:
    """The pixels that meet a condition, as booleans (height, width): what `stats` would measure.

    The arguments are those of `stats`. With `objects`, pieces of fewer pixels are left out. A list
    of colours gives (pixels,), and a file of several pages (pages, height, width).

    >>> select([[0.2, 0.6, 0.2], [0.8, 0.2, 0.2]], "a < -5").tolist()
    [True, False]
    """
    regions = Regions.parse(region)
    # An empty condition is refused, where None would select everything.
    _, report = _run(
        image,
        to,
        mask,
        options,
        lambda job: Select(Stats.parse(job, regions, where or "", objects)),
    )
    assert report.tally
    blocks = report.tally.found
    shape: tuple[int, ...] = (report.height, report.width)
    if report.pages > 1:
        shape = (report.pages, *shape)
    elif not isinstance(image, str | os.PathLike):
        shape = shape[: np.ndim(image) - 1]
    if sum(block.size for block in blocks) != math.prod(shape):
        raise MactError(f"{image!s}: its pages differ in size; select from each page's array")
    return np.concatenate([block.reshape(-1) for block in blocks]).reshape(shape)


def _run(
    image: Any,
    to: StrPath | None,
    mask: Any,
    options: Mapping[str, Any],
    operation_for: Callable[[Job], Operation[TallyType]],
) -> tuple[str | None, Report[TallyType]]:
    """The name of the picture's file, if it has one, and what the operation found."""
    is_file = isinstance(image, str | os.PathLike)
    is_source_named = "source" in options
    job, layout = job_for_call(to, options if is_file else {"source": "srgb", **options})
    if is_file and layout.order == "bgr":
        raise UsageError("order describes an array; a file says its own, or give bands")
    if is_file and layout.channel_axis != -1:
        raise UsageError("channel_axis describes an array; a file says its own")
    runner = Runner(job, operation_for(job))
    with ExitStack() as stack:
        if is_file:
            pictures = [open_named("image", image, job.reading, stack)]
        else:
            pictures = [picture_of(image, job, is_source_named, layout)]
        if isinstance(mask, str | os.PathLike):
            pictures.append(open_named("mask", mask, job.mask_reading, stack))
        elif mask is not None:
            pictures.append(mask_of(mask))
        name = pictures[0].name if is_file else None
        with collected(name) as notices:
            report = runner.run_pictures(pictures, Task(Path(), has_mask=mask is not None))
    if not (is_file or is_source_named):
        notices = [_with_lab_advice(notice) for notice in notices]
    tell(*job.expected.notices, *notices)
    return name, report


def _with_lab_advice(notice: Notice) -> Notice:
    """An array from `read` or `convert` is Lab, and is easily passed on as it is."""
    is_overrange = notice.text.startswith(OVERRANGE)
    return replace(notice, text=notice.text + LAB_ADVICE) if is_overrange else notice
