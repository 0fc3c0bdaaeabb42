"""The Python call that compares two pictures, two folders, or a picture and a colour."""

import numbers
import os
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from numpy.typing import ArrayLike

from mact_cli.api.files import path_text
from mact_cli.api.keywords import DiffKeywords, StrPath, checked
from mact_cli.api.pictures import mask_of, picture_of
from mact_cli.color.encodings import SRGB
from mact_cli.engine.resolve.declared import stated
from mact_cli.engine.resolve.request import Request
from mact_cli.errors import MactError, UsageError
from mact_cli.files.image.picture import Picture
from mact_cli.notices import collected, tell, warn
from mact_cli.pipeline.batch import run_tasks
from mact_cli.pipeline.comparing.comparison import Comparison, map_destination, sides
from mact_cli.pipeline.comparing.tally import DiffTally
from mact_cli.pipeline.runner import Report, Runner, open_and_tell
from mact_cli.pipeline.tasks import Task

# What messages call the arrays. They stand in the task, where a file's path would.
_FIRST, _SECOND, _MASK = "the first array", "the second array", "the mask array"


@checked
def diff(
    first: StrPath | ArrayLike,
    second: StrPath | ArrayLike,
    metric: str | None = None,
    *,
    mask: StrPath | ArrayLike | None = None,
    output: StrPath | None = None,
    highlight: StrPath | None = None,
    recursive: bool | None = None,
    **options: Unpack[DiffKeywords],
) -> list[dict[str, Any]]:
    """Compare two pictures as they look: the rows of `mact diff`, as dicts.

    With `fail_above`, each row has `passed`, and the reason under `failure` if that is false. In
    folders, a pair that cannot be read gets a row with its `error`, and so does a picture that has
    no partner. Anything else that cannot be compared is a `MactError`.

    Args:
        first: a file, a folder, or an array (height, width, channels) of sRGB with any alpha.
        second: the same, or a colour such as "#ff8800".
        metric: "de2000" by default. `kL`, `kC` and `kH` are its weights.
        mask: a path or an array. Only the pixels where it is above zero are compared.
        output: where to write the distances, as floats.
        highlight: a PNG, or a folder for them, that shows where the pictures differ.
        recursive: whether to descend into the folders.
        options: those of the command, such as `fail_above=1`, `allow="0.1%"`, `per_page=True` or
            `ignore=[(x, y, width, height)]`. `order` and `channel_axis` describe arrays.

    >>> (row,) = diff([[[0.0, 0.0, 0.0], [1.0, 1.0, 1.0]]], "white", fail_above=1)
    >>> round(row["max"]), row["worst"], row["passed"]
    (100, [0, 0], False)
    """
    said: dict[str, Any] = dict(options)
    layout = {key: said.pop(key) for key in ("order", "channel_axis") if key in said}
    weights = {key.lower(): said.pop(key) for key in ("kL", "kC", "kH") if key in said}
    if isinstance(second, tuple | list) and all(isinstance(each, numbers.Real) for each in second):
        second = ",".join(map(str, second))
    arrays: dict[Path, Any] = {}
    paths, color = sides(_named(first, _FIRST, arrays), _named(second, _SECOND, arrays))
    if layout and not arrays:
        raise UsageError(f"{min(layout)} describes an array; a file says its own")
    mask_name = None if mask is None else _named(mask, _MASK, arrays)
    destination = map_destination(None if output is None else path_text("output", output), paths)
    comparison = Comparison.parse(
        color,
        destination,
        has_mask=mask is not None,
        has_highlight=highlight is not None,
        metric=metric or "de2000",
        **weights,
        **said,
    )
    drawn = None if highlight is None else path_text("highlight", highlight)
    comparison.pair(paths, destination, mask_name, drawn, bool(recursive))

    job, tasks = comparison.job, comparison.tasks
    tell(*job.expected.notices)
    reports = run_tasks(tasks, job, comparison.operation)
    if arrays:
        pictures = _pictures(arrays, comparison, Request.parse(**layout))
        reports = (_run_with(pictures, comparison, task) for task in tasks)
    rows = []
    with closing(reports):
        for task, report in zip(tasks, reports, strict=True):
            rows += _rows(comparison, task, report)
    for row in rows:
        row |= {key: None for key in ("input", "other") if Path(row[key]) in arrays}
    return rows + _unpaired_rows(comparison)


def _named(given: object, name: str, arrays: dict[Path, Any]) -> str:
    """A path as it is, or the name under which an array is put among `arrays`."""
    if isinstance(given, str | os.PathLike):
        return path_text("a picture", given)
    arrays[Path(name)] = given
    return name


def _pictures(
    arrays: dict[Path, Any], comparison: Comparison, layout: Request
) -> dict[Path, Picture]:
    job, pictures = comparison.job, {}
    for path, array in arrays.items():
        if path == Path(_MASK):
            pictures[path] = mask_of(array)
            continue
        (page,) = picture_of(array, job, job.request.source is not None, layout).pages
        if job.request.source is None:
            page = replace(page, declared=replace(page.declared, meaning=stated(SRGB, "an array")))
        pictures[path] = Picture(str(path), "array", [page])
    return pictures


def _run_with(held: dict[Path, Picture], comparison: Comparison, task: Task) -> Report[DiffTally]:
    """Run a task of which some pictures are in memory."""
    job, paths = comparison.job, (task.input, *task.others)
    with collected() as notices, ExitStack() as stack:
        pictures = []
        for count, path in enumerate(paths, 1):
            settings = job.mask_reading if task.has_mask and count == len(paths) else job.reading
            pictures.append(held.get(path) or open_and_tell(path, settings, stack))
        report = Runner(job, comparison.operation).run_pictures(pictures, task)
    report.notices = notices
    return report


def _rows(comparison: Comparison, task: Task, report: Report[DiffTally]) -> list[dict[str, Any]]:
    tell(*report.notices)
    row = comparison.conclude(task, report)
    if row["error"] and not comparison.folders:
        raise MactError(row["error"])
    if row["error"]:
        warn(row["error"])
    if not comparison.job.per_page:
        return [row]
    pages = [comparison.named(task, each) for each in report.rows]
    return pages + comparison.closing_rows(task, report, row)


def _unpaired_rows(comparison: Comparison) -> list[dict[str, Any]]:
    """The command lists these beside its rows. Here, the rows are all that a test can see."""
    rest = {"page": None} if comparison.job.per_page else {}
    if comparison.operation.keeps_highlight and not rest:
        rest = {"highlight": None}
    return [
        {"input": str(path), "other": None}
        | comparison.operation.row(None, None, f"{path} has no partner")
        | rest
        for path in comparison.unpaired
    ]
