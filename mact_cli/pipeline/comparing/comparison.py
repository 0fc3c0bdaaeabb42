"""From the user's words to the rows of a comparison, for `mact diff` and `mact.diff` alike."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mact_cli.arrays import Array
from mact_cli.color.distance import Metric, difference_named
from mact_cli.color.encodings import SRGB
from mact_cli.color.typed import FORMS, TypedColor, parse_color
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.resolve.precedence import resolve
from mact_cli.engine.resolve.request import Request
from mact_cli.engine.typed import as_pixel
from mact_cli.errors import UsageError
from mact_cli.files.atomic import check_output, is_folder
from mact_cli.files.image.catalog import OUTPUT_FORMATS
from mact_cli.notices import note, warn
from mact_cli.pipeline.comparing.check import Check, parse_distance
from mact_cli.pipeline.comparing.rules import selection_of
from mact_cli.pipeline.comparing.tally import DiffTally
from mact_cli.pipeline.inputs import are_copies, input_name
from mact_cli.pipeline.job import Job
from mact_cli.pipeline.masks import with_masks
from mact_cli.pipeline.operations.diff import Diff, just_visible
from mact_cli.pipeline.runner import Report
from mact_cli.pipeline.tasks import (
    Destination,
    Task,
    check_outputs,
    images_in,
    input_paths,
    pair_up,
)

MAP_FORMATS = {
    name: each
    for name, each in OUTPUT_FORMATS.items()
    if not each.stores or "float32" in each.stores.dtypes
}


def typed_color(text: str) -> TypedColor | None:
    """A file comes before the colour of the same name."""
    if os.path.lexists(text):
        return None
    color = parse_color(text)
    if color is None and text.startswith("#") and not Path(text).suffix:
        raise UsageError(f"{text} is neither a file nor a colour such as {FORMS}")
    return color


@dataclass
class Comparison:
    """Made by `parse`, which checks the options, and then `pair`, which finds the files."""

    job: Job
    operation: Diff
    # B, if it is a colour.
    color: TypedColor | None = None
    tasks: list[Task] = field(default_factory=list)
    unpaired: list[Path] = field(default_factory=list)
    folders: list[Path] = field(default_factory=list)
    highlights: dict[Task, Path] = field(default_factory=dict)

    @classmethod
    def parse(
        cls,
        color: TypedColor | None,
        destination: Destination | None,
        *,
        has_mask: bool,
        has_highlight: bool,
        has_plot: bool = False,
        metric: str = "de2000",
        kl: float | None = None,
        kc: float | None = None,
        kh: float | None = None,
        threshold: float | None = None,
        fail_above: float | None = None,
        fail_on: str | None = None,
        allow: int | str | None = None,
        ignore: object = None,
        where: str | None = None,
        **keywords: Any,
    ) -> "Comparison":
        chosen = difference_named(metric, kl, kc, kh)
        threshold = just_visible(chosen) if threshold is None else threshold
        check = Check.parse(fail_above, fail_on, allow)
        job = _job(chosen, destination, keywords)
        operation = Diff(
            chosen,
            parse_distance("--threshold", threshold),
            _planned(color, job.request) if color else None,
            selection_of(has_mask, ignore, where, job),
            check,
            writes_map=destination is not None,
            keeps_thumbnails=has_plot,
            keeps_highlight=has_highlight,
            is_calibrated=job.chart is not None,
        )
        return cls(job, operation, color)

    def pair(
        self,
        paths: Sequence[Path],
        destination: Destination | None,
        mask: str | None,
        highlight: str | None,
        recursive: bool,
        plot: Path | None = None,
    ) -> None:
        """`paths` are A, and B unless it is a colour. No output may replace an input."""
        self.folders = [path for path in paths if is_folder(path)]
        second = None if self.color else paths[1]
        pairing = pair_up(paths[0], second, self.job, destination, recursive)
        self.tasks = with_masks(pairing.tasks, mask, paths, recursive)
        self.unpaired = pairing.unpaired
        if self.operation.check and not recursive:
            self._mention_subfolders(paths)
        extras = {"--plot": plot} if plot else {}
        for task in self.tasks if highlight is not None else []:
            self.highlights[task] = path = self.highlight_path(task, highlight or "")
            extras[f"the highlight of {task.input} and {self.other_name(task)}"] = path
        check_outputs(self.tasks, self.job, extras)

    def highlight_path(self, task: Task, highlight: str) -> Path:
        path = Path(highlight)
        is_png = path.suffix.lower() == ".png"
        if not (highlight.endswith(("/", os.sep)) or is_folder(path)):
            if not highlight or is_png == bool(self.folders):
                wanted = "a folder, for many pairs" if self.folders else "a .png file or a folder/"
                raise UsageError(f"highlight (--highlight) names {wanted}, not {highlight!r:.60}")
            if is_png:
                check_output(path)
                return path
        if os.path.lexists(path) and not is_folder(path):
            raise UsageError(f"{path}: it is a file, not a folder; choose another --highlight")
        for picture in (task.input, *task.others):
            if self.folders and self.folders[0] in picture.parents:
                return path / picture.relative_to(self.folders[0]).with_suffix(".diff.png")
        return path / f"{Path(input_name(task.input)).stem}.diff.png"

    def other_name(self, task: Task) -> str:
        return self.color.text if self.color else input_name(task.others[0])

    def named(self, task: Task, row: dict[str, Any]) -> dict[str, Any]:
        """A row of the operation's, with the names of the pair's files."""
        names = {"input": input_name(task.input), "other": self.other_name(task)}
        # Of a page, it is not yet known whether it will be the one that is drawn.
        drawn = {"highlight": None} if self.operation.keeps_highlight and "page" not in row else {}
        has_map = task.output and not row["error"]
        return names | row | {"output": str(task.output) if has_map else None} | drawn

    def conclude(self, task: Task, report: Report[DiffTally]) -> dict[str, Any]:
        """Save the pair's highlight, and give the row for all of its pages."""
        tally = report.tally
        error = report.error or (tally.error if tally else None)
        failure = self.omission(task, report)
        if tally and tally.failure:
            page, failure = tally.failure
            if report.pages > 1:
                count = f"{tally.failed_pages:,} of {report.pages:,} pages"
                failure = f"{count} fail; on page {page}, {failure}"
        row = self.named(task, self.operation.row(None if error else tally, failure, error))
        if (path := self.highlights.get(task)) and self._save_highlight(tally, path):
            row["highlight"] = str(path)
        return row

    def closing_rows(
        self, task: Task, report: Report[DiffTally], row: dict[str, Any]
    ) -> list[dict[str, Any]]:
        """Under `per_page`, a row with no page for what went wrong with the pair as a whole."""
        if not (report.error or (self.operation.check and self.omission(task, report))):
            return []
        whole = self.operation.row(None, self.omission(task, report), row["error"])
        return [self.named(task, whole | {"page": None})]

    def omission(self, task: Task, report: Report[DiffTally]) -> str | None:
        """What was not compared fails a check, unless the two files are the same, byte for byte."""
        omitted = next((notice for notice in report.notices if notice.is_omission), None)
        if omitted is None or not self.operation.check:
            return None
        if task.others and not self.color and are_copies(task.input, task.others[0]):
            return None
        return f"not all was compared ({omitted}); to check just what mact reads, convert it first"

    def _save_highlight(self, tally: DiffTally | None, path: Path) -> bool:
        highlight = tally.drawing.highlight if tally and tally.drawing else None
        if highlight and (highlight.differs or not self.folders):
            # If the folder cannot be made, saving says so.
            with suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
            highlight.save(path)
            return True
        if path.exists():
            note(f"{path} is left from an earlier run; this one has nothing to draw there")
        return False

    def _mention_subfolders(self, paths: Sequence[Path]) -> None:
        for folder in self.folders:
            entries = (each for each in sorted(folder.iterdir()) if not each.name.startswith("."))
            for inner in (each for each in entries if is_folder(each) and each not in paths):
                found = (
                    images_in(inner, True, bool(self.job.raw)) if os.access(inner, os.R_OK) else []
                )
                if any(not path.stem.endswith(".diff") for path in found):
                    warn(f"the pictures in {inner} are not checked; add --recursive")
                    return


def sides(first: str, second: str) -> tuple[list[Path], TypedColor | None]:
    """The paths among A and B, and B if it is a colour."""
    if typed_color(first):
        raise UsageError(
            f"A must be a picture; put the colour {first} second, "
            "or compare two colours with mact color A --against B"
        )
    color = typed_color(second)
    return [*input_paths([first]), *([] if color else input_paths([second]))], color


def map_destination(output: str | None, paths: Sequence[Path]) -> Destination | None:
    folders = [path for path in paths if is_folder(path)]
    return None if output is None else Destination.parse(output, folders or paths[:1])


def _job(metric: Metric, destination: Destination | None, keywords: dict[str, Any]) -> Job:
    if keywords.get("format") and destination is None:
        raise UsageError("--format is that of the map; name it with -o")
    file = destination.file if destination else None
    settings: dict[str, Any] = {"own_label": "diff", "writes_colors": False, "all_frames": True}
    job = Job.parse(file, to=metric.space, **settings, **keywords)
    if job.format not in MAP_FORMATS.values():
        raise UsageError(
            f"the map is float, which {job.format.name} cannot hold; "
            "write a TIFF or npy, or draw it with --highlight or --plot"
        )
    return job


def _planned(color: TypedColor, request: Request) -> tuple[Array, Conversion]:
    """The options that say how pictures are read do not reach a typed colour."""
    plain = Request(request.to, SRGB, white=request.white, reference_white=request.reference_white)
    pixel, own = as_pixel(color, plain)
    return pixel, replace(resolve(own), threads=1)
