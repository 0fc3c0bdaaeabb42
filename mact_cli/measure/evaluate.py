"""The error of some conversions, over images or over every 24-bit colour."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import Any

from mact_cli.arrays import Array
from mact_cli.color.distance import Metric, metric_for
from mact_cli.engine.converter import Converter
from mact_cli.engine.request import Options
from mact_cli.files.image.picture import Page
from mact_cli.measure.accuracy import Trial, measure_errors
from mact_cli.measure.inputs import Inputs, Progress, as_input, built_in_page, part_of
from mact_cli.measure.samples import all_colors
from mact_cli.measure.variants import describe, merge_labels
from mact_cli.pipeline.distances import DistanceTally

ALL_COLORS = ("all 24-bit colours", built_in_page(all_colors))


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


def evaluate(
    conversions: Sequence[Options],
    inputs: Inputs,
    metric: Metric | None = None,
    locate: bool = False,
    progress: Progress = lambda share: None,
) -> list[Evaluation]:
    """Conversions from one source share a single pass over the pixels, and its reference values."""
    groups = [list(group) for _, group in groupby(conversions, lambda each: each.origin.name)]
    results: list[Evaluation] = []
    for index, group in enumerate(groups):
        work = partial(_evaluate_page, group, metric, locate, bool(inputs.paths))
        pages = inputs.each(work, group[0].source, part_of(progress, index, len(groups)))
        totals = next(pages)
        for page in pages:
            for total, part in zip(totals, page, strict=True):
                total.tally.add(part.tally)
                total.labels = merge_labels(total.labels, part.labels)
        results += totals
    return results


def _evaluate_page(
    conversions: Sequence[Options],
    metric: Metric | None,
    locate: bool,
    is_file: bool,
    name: str,
    page: Page,
    progress: Progress,
) -> list[Evaluation]:
    page = as_input(page, conversions[0])
    readings = [options.reading(page.colors, page.max_value) for options in conversions]
    # The threads share out pieces of the image, so each converter runs on one.
    converters = [Converter(replace(options, threads=1)) for options in readings]
    trials = [
        Trial(partial(_convert, each), each.target, metric or metric_for(each.target))
        for each in converters
    ]
    size = page.width * page.height
    tallies = measure_errors(
        page.blocks(), readings[0], trials, lambda done: progress(done / size), locate
    )
    for tally in tallies:
        tally.worst_image = name if is_file else None
    return [
        Evaluation(describe(converter), trial.metric, tally)
        for converter, trial, tally in zip(converters, trials, tallies, strict=True)
    ]


def _convert(converter: Converter, pixels: Array) -> Array:
    return converter.run(pixels).pixels
