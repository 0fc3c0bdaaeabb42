"""The speed of conversions beside the exact transform, lookup tables and peers."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from time import perf_counter
from typing import Any

from mact_cli.color.distance import metric_for
from mact_cli.color.encodings import SRGB
from mact_cli.engine.converter import Converter
from mact_cli.engine.request import TABLE_METHODS, Options
from mact_cli.errors import MactError
from mact_cli.files.image.picture import Page
from mact_cli.files.image.reading import read_pixels
from mact_cli.measure.accuracy import Trial, measure_errors, reuse_heap
from mact_cli.measure.contender import Buffers, Contender, copy_floor, own_contender
from mact_cli.measure.inputs import Inputs, Progress, as_input, built_in_page, part_of
from mact_cli.measure.peers import peer_contenders
from mact_cli.measure.samples import rgb16million
from mact_cli.measure.timing import Timing, interleave
from mact_cli.measure.variants import (
    at_all_degrees,
    by_method,
    merge_labels,
)
from mact_cli.pipeline.distances import DistanceTally

RGB16MILLION = ("RGB16Million", built_in_page(lambda: iter([rgb16million()])))


@dataclass(frozen=True)
class Race:
    """Who runs beside each conversion, and how often. `table_sizes` adds the table methods."""

    all_degrees: bool = False
    table_sizes: Sequence[int] = ()
    peers: bool = False
    rounds: int | None = None

    def variants(self, options: Options) -> list[Options]:
        """Our own contenders. The exact transform is the last."""
        variants = at_all_degrees(options) if self.all_degrees else [options]
        tables = [(method, size) for method in TABLE_METHODS for size in self.table_sizes]
        if options.method in TABLE_METHODS and options.lut is None:
            tables = tables or [(options.method, options.lut_size)]
            variants = []
        variants += [
            by_method(options, method, lut_size=size, lut_caching=is_caching)
            for method, size in tables
            for is_caching in (False, True)
        ]
        return [*(each for each in variants if each.method != "exact"), by_method(options, "exact")]


@dataclass(frozen=True)
class _Lap:
    """One contender on one image."""

    labels: dict[str, Any]
    pixels: int
    timing: Timing
    exact_seconds: float
    errors: DistanceTally | None


def bench(
    conversions: Sequence[Options],
    inputs: Inputs,
    race: Race,
    progress: Progress = lambda share: None,
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """A row for each conversion and contender, and one for each image."""
    for options in conversions:
        # A wrong option is the command's fault, and must not be put down to a file.
        for variant in race.variants(options):
            Converter(variant)
    if race.peers:
        # Peers apply no profiles, and everyone must do the same work.
        conversions = [replace(each, source=each.source or SRGB) for each in conversions]
    reuse_heap()
    groups = [list(group) for _, group in groupby(conversions, lambda each: each.origin.name)]
    laps: dict[tuple[Any, ...], list[_Lap]] = {}
    images = {}
    for index, group in enumerate(groups):
        work = partial(_bench_page, group, race, inputs)
        for image, races in inputs.each(
            work, group[0].source, part_of(progress, index, len(groups))
        ):
            images[image["image"]] = image
            for number, results in enumerate(races):
                for place, lap in enumerate(results):
                    laps.setdefault((index, number, place), []).append(lap)
    return [_row(each) for each in laps.values()], list(images.values())


def _bench_page(
    conversions: Sequence[Options],
    race: Race,
    inputs: Inputs,
    name: str,
    page: Page,
    progress: Progress,
) -> tuple[dict[str, Any], list[list[_Lap]]]:
    if race.peers and page.colors.space and page.colors.name != conversions[0].origin.name:
        raise MactError(f"it holds {page.colors.name}; add --from {page.colors.name} to time it")
    if (size := page.width * page.height) > inputs.max_pixels:
        raise MactError(
            f"it has {size:,} pixels, and a benchmark holds it whole; raise --max-pixels"
        )
    start = perf_counter()
    stored = read_pixels(page)
    image = {
        "image": name,
        "width": page.width,
        "height": page.height,
        "dtype": page.dtype.name,
        "decode_ms": (perf_counter() - start) * 1e3 if inputs.paths else None,
    }
    page = as_input(replace(page, blocks=lambda: iter([stored])), conversions[0])
    readings = [options.reading(page.colors, page.max_value) for options in conversions]
    buffers = Buffers(next(page.blocks()), readings[0])
    return image, [
        _run_race(options, race, buffers, part_of(progress, index, len(readings)))
        for index, options in enumerate(readings)
    ]


def _run_race(options: Options, race: Race, buffers: Buffers, progress: Progress) -> list[_Lap]:
    variants = race.variants(options)
    contenders = [own_contender(variant) for variant in variants]
    if race.peers:
        contenders += [*peer_contenders(variants[-1]), copy_floor(options.thread_count)]
    runs = [contender.prepare(buffers) for contender in contenders]
    timings = interleave(runs, race.rounds, part_of(progress, 0, 2))

    size = math.prod(buffers.pixels.shape[:2])
    metric = metric_for(options.target)
    trials = [
        Trial(partial(contender.convert, options=options), options.target, metric)
        for contender in contenders
        if contender.read
    ]
    tallies = iter(
        measure_errors(
            [buffers.pixels], options, trials, lambda done: progress((1 + done / size) / 2)
        )
    )
    return [
        _Lap(
            {**_labels(contender, options), "metric": metric.name},
            size,
            timing,
            timings[len(variants) - 1].seconds,
            next(tallies) if contender.read else None,
        )
        for contender, timing in zip(contenders, timings, strict=True)
    ]


def _labels(contender: Contender, options: Options) -> dict[str, Any]:
    return {
        "space": options.target.name,
        "source": options.origin.name,
        "method": contender.method,
        "variant": contender.variant,
        **dict.fromkeys(("degree", "coefficients", "lut_size", "lut", "table_bytes", "version")),
        **contender.details,
        "threads": contender.threads,
    }


def _row(laps: Sequence[_Lap]) -> dict[str, Any]:
    seconds = sum(lap.timing.seconds for lap in laps)
    gains = [lap.exact_seconds / lap.timing.seconds for lap in laps]
    labels, errors = laps[0].labels, DistanceTally()
    for lap in laps:
        labels = merge_labels(labels, lap.labels)
        errors.add(lap.errors or DistanceTally())
    return {
        **labels,
        "images": len(laps),
        "ms": seconds / len(laps) * 1e3,
        "spread": sum(lap.timing.spread for lap in laps) / seconds,
        "mpx_per_s": sum(lap.pixels for lap in laps) / seconds / 1e6,
        "gain": sum(lap.exact_seconds for lap in laps) / seconds,
        "gain_min": min(gains),
        "gain_max": max(gains),
        "gain_mean": statistics.fmean(gains),
        "gain_stdev": statistics.stdev(gains) if len(gains) > 1 else None,
        "gain_median": statistics.median(gains),
        "mean_error": errors.mean if errors.pixels else None,
        "max_error": errors.largest if errors.pixels else None,
    }
