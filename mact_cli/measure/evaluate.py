"""The error of some conversions, over images or over every 24-bit colour."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

from mact_cli.arrays import Array
from mact_cli.color.distance import Metric, metric_for
from mact_cli.engine.resolve.request import Request
from mact_cli.engine.run.converter import ArrayConverter, mention_overrange
from mact_cli.files.image.picture import Page
from mact_cli.measure.accuracy import (
    BLOCK_PIXELS,
    DistanceTally,
    Errors,
    Reference,
    Trial,
    judge,
    reuse_heap,
)
from mact_cli.measure.inputs import Feed, Inputs, built_in_picture
from mact_cli.measure.samples import all_colors
from mact_cli.measure.variants import describe, merge_labels
from mact_cli.notices import tell
from mact_cli.pipeline.batch import run_tasks
from mact_cli.pipeline.inputs import input_name
from mact_cli.pipeline.operation import Block, Operation, Step
from mact_cli.pipeline.planner import Planner
from mact_cli.pipeline.runner import Progress, Report, Runner, no_progress
from mact_cli.pipeline.tasks import Task

ALL_COLORS = built_in_picture("all 24-bit colours", all_colors)


@dataclass
class Evaluation:
    labels: dict[str, Any]
    metric: Metric
    tally: DistanceTally

    def row(self) -> dict[str, Any]:
        tally = self.tally
        return {
            **self.labels,
            "metric": self.metric.name,
            "pixels": tally.pixels,
            "mean": tally.mean,
            "rms": tally.rms,
            "p99": tally.quantile(0.99),
            "max": tally.largest,
            "worst": tally.worst,
            "worst_image": tally.worst_image,
        }


@dataclass
class Evaluations:
    """One for each request."""

    each: list[Evaluation]
    # The largest float device value.
    peak: float = 0.0

    def add(self, other: "Evaluations") -> None:
        self.peak = max(self.peak, other.peak)
        for own, more in zip(self.each, other.each, strict=True):
            own.tally.add(more.tally)
            if more.labels is not own.labels:
                own.labels = merge_labels(own.labels, more.labels)


@dataclass(frozen=True)
class Evaluate(Operation[Evaluations]):
    """`locate` also notes where in the RGB cube the errors lie."""

    requests: Sequence[Request]
    metric: Metric | None = None
    locate: bool = False

    def plan(self, pages: Sequence[Page], planner: Planner) -> Step[Evaluations]:
        return _EvaluateStep(self, pages[0], planner)


def evaluate(
    operation: Evaluate,
    inputs: Inputs,
    progress: Progress = no_progress,
    file_rows: list[list[dict[str, Any]]] | None = None,
) -> list[Evaluation]:
    """Over all of the inputs together. Each file's own rows are added to `file_rows`."""
    reuse_heap()
    if not inputs.paths:
        runner = Runner(inputs.job, operation)
        total = runner.run_pictures([inputs.built_in], Task(Path()), progress).tally
        assert total
        return total.each

    total = None
    with closing(run_tasks(inputs.tasks, inputs.job, operation, progress)) as reports:
        for report in reports:
            tell(*report.notices)
            if report.tally is None:
                inputs.give_up_on(report.input, report.error or "")
                continue
            _name_worst_images(report.tally, report)
            if file_rows is not None:
                name = input_name(report.input)
                file_rows.append([{"image": name, **each.row()} for each in report.tally.each])
            if total is None:
                total = report.tally
            else:
                total.add(report.tally)
    assert total
    return total.each


def _name_worst_images(results: Evaluations, report: Report[Evaluations]) -> None:
    name = input_name(report.input)
    for result in results.each:
        tally = result.tally
        tally.worst_image = f"{name}[{tally.worst_page}]" if report.pages > 1 else name


class _EvaluateStep(Step[Evaluations]):
    """Conversions from one source share its pixels and its reference values."""

    block_pixels = BLOCK_PIXELS

    def __init__(self, operation: Evaluate, page: Page, planner: Planner) -> None:
        self._locate = operation.locate
        self._groups: list[tuple[Feed, Reference, list[Trial]]] = []
        self._labels: list[tuple[dict[str, Any], Metric]] = []
        for _, group in groupby(operation.requests, lambda request: request.source):
            requests = list(group)
            feed = Feed(page, requests, planner)
            trials = []
            for request, conversion in zip(requests, feed.conversions, strict=True):
                metric = operation.metric or metric_for(conversion.target)
                convert = partial(_convert, planner.converter(conversion))
                trials.append(Trial(convert, conversion.target, metric))
                self._labels.append((describe(request, conversion), metric))
            self._groups.append((feed, Reference(feed.conversions[0]), trials))
        self.conversion = self._groups[0][0].conversions[0]

    def run(self, block: Block) -> Evaluations:
        tallies, peak = [], 0.0
        for feed, reference, trials in self._groups:
            pixels = feed(block.pixels[0])
            peak = max(peak, feed.peak(pixels))
            tallies += judge(trials, reference, pixels, self._locate)
        results = []
        for (labels, metric), tally in zip(self._labels, tallies, strict=True):
            tally.worst_page = block.page
            results.append(Evaluation(labels, metric, tally))
        return Evaluations(results, peak)

    def conclude(self, tally: Evaluations) -> None:
        Errors([result.tally for result in tally.each]).check_any()
        for result in tally.each:
            result.tally.enter(result.tally.unentered)
        mention_overrange(self.conversion, tally.peak)


def _convert(converter: ArrayConverter, pixels: Array) -> Array:
    return converter.run(pixels).pixels
