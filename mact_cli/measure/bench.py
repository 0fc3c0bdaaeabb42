"""The speed of requests beside the exact transform, lookup tables and peers."""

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
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.resolve.precedence import resolve
from mact_cli.engine.resolve.request import TABLE_METHODS, Request
from mact_cli.engine.run.converter import mention_overrange
from mact_cli.errors import MactError
from mact_cli.files.image.picture import Page, Picture
from mact_cli.files.image.rows import read_pixels
from mact_cli.measure.accuracy import DistanceTally, Trial, measure_errors, reuse_heap
from mact_cli.measure.contender import Buffers, Contender, copy_floor, own_contender
from mact_cli.measure.inputs import Feed, Inputs, built_in_picture, part_of
from mact_cli.measure.peers import peer_contenders
from mact_cli.measure.samples import rgb16million
from mact_cli.measure.timing import Timing, interleave
from mact_cli.measure.variants import (
    at_all_degrees,
    beside_default,
    by_method,
    merge_labels,
)
from mact_cli.notices import collected, tell
from mact_cli.pipeline.inputs import input_name, open_input
from mact_cli.pipeline.planner import Planner
from mact_cli.pipeline.runner import Progress, no_progress

RGB16MILLION = built_in_picture("RGB16Million", lambda: iter([rgb16million()]))


@dataclass(frozen=True)
class Race:
    """Who runs beside each conversion, and how often. `table_sizes` adds the table methods."""

    all_degrees: bool = False
    table_sizes: Sequence[int] = ()
    peers: bool = False
    rounds: int | None = None

    def variants(self, request: Request) -> list[Request]:
        """Our own contenders. The exact transform is the last."""
        variants = at_all_degrees(request) if self.all_degrees else beside_default(request)
        tables = [(method, size) for method in TABLE_METHODS for size in self.table_sizes]
        if request.method in TABLE_METHODS and request.lut is None:
            tables = tables or [(request.method, resolve(request).lut_size)]
            variants = []
        variants += [
            by_method(request, method, lut_size=size, lut_caching=is_caching)
            for method, size in tables
            for is_caching in (False, True)
        ]
        return [*(each for each in variants if each.method != "exact"), by_method(request, "exact")]


@dataclass(frozen=True)
class _Lap:
    """One contender on one image."""

    labels: dict[str, Any]
    pixels: int
    timing: Timing
    exact_seconds: float
    errors: DistanceTally | None


# An image's row, and each request's laps on it.
_PageResult = tuple[dict[str, Any], list[list[_Lap]]]


def bench(
    requests: Sequence[Request],
    inputs: Inputs,
    race: Race,
    progress: Progress = no_progress,
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """A row for each conversion and contender, and one for each image."""
    for request in requests:
        # A wrong option is the command's fault, and must not be put down to a file.
        for variant in race.variants(request):
            resolve(variant)
    if race.peers:
        # Peers apply no profiles, and everyone must do the same work.
        requests = [replace(each, source=each.source or SRGB) for each in requests]
    reuse_heap()
    laps: dict[tuple[int, int], list[_Lap]] = {}
    images = []
    for image, races in _each_page(requests, race, inputs, progress):
        images.append(image)
        for number, results in enumerate(races):
            for place, lap in enumerate(results):
                laps.setdefault((number, place), []).append(lap)
    return [_row(each) for each in laps.values()], images


def _each_page(
    requests: Sequence[Request], race: Race, inputs: Inputs, progress: Progress
) -> list[_PageResult]:
    """One file after another, since a timed run must have the machine to itself."""
    if not inputs.paths:
        return _bench_picture(requests, race, inputs, inputs.built_in, progress)
    results = []
    for index, task in enumerate(inputs.tasks):
        share = part_of(progress, index, len(inputs.tasks))
        try:
            with (
                collected(input_name(task.input)) as notices,
                open_input(task.input, inputs.job.reading) as picture,
            ):
                results += _bench_picture(requests, race, inputs, picture, share)
        except MactError as error:
            inputs.give_up_on(task.input, str(error))
        tell(*notices)
    return results


def _bench_picture(
    requests: Sequence[Request], race: Race, inputs: Inputs, picture: Picture, progress: Progress
) -> list[_PageResult]:
    count = len(picture.pages)
    results = []
    for index, page in enumerate(picture.pages):
        name = f"{picture.name}[{index}]" if count > 1 else picture.name
        share = part_of(progress, index, count)
        results.append(_bench_page(requests, race, inputs, name, page, share))
    return results


def _bench_page(
    requests: Sequence[Request],
    race: Race,
    inputs: Inputs,
    name: str,
    page: Page,
    progress: Progress,
) -> _PageResult:
    stated = page.declared.meaning.colors
    if race.peers and stated and stated.space and stated.space != requests[0].source:
        raise MactError(f"it holds {stated.name}; add --from {stated.name} to time it")
    if (size := page.width * page.height) > inputs.job.max_pixels:
        raise MactError(
            f"it has {size:,} pixels, and a benchmark holds it whole; raise --max-pixels"
        )
    start = perf_counter()
    stored = read_pixels(page)
    image = {
        "image": name,
        "width": page.width,
        "height": page.height,
        "dtype": stored.dtype.name,
        "decode_ms": (perf_counter() - start) * 1e3 if inputs.paths else None,
    }
    planner = Planner(inputs.job)
    races: list[list[_Lap]] = []
    for _, group in groupby(requests, lambda request: request.source):
        buffers = None
        for request in group:
            variants = race.variants(request)
            feed = Feed(page, variants, planner)
            conversions = [replace(each, threads=inputs.job.threads) for each in feed.conversions]
            buffers = buffers or Buffers(feed(stored), conversions[0])
            if not buffers.pixels.size:
                raise MactError("none of its pixels has a colour, so there is nothing to time")
            mention_overrange(conversions[0], feed.peak(buffers.pixels))
            share = part_of(progress, len(races), len(requests))
            races.append(_run_race(variants, conversions, race, buffers, share))
    return image, races


def _run_race(
    variants: Sequence[Request],
    conversions: Sequence[Conversion],
    race: Race,
    buffers: Buffers,
    progress: Progress,
) -> list[_Lap]:
    contenders = list(map(own_contender, variants, conversions))
    exact = conversions[-1]
    if race.peers:
        same_table = replace(exact, lut_size=conversions[0].lut_size)
        contenders += [*peer_contenders(same_table), copy_floor(exact.threads)]
    runs = [contender.prepare(buffers) for contender in contenders]
    timings = interleave(runs, race.rounds, part_of(progress, 0, 2))

    metric = metric_for(exact.target)
    trials = [
        Trial(partial(contender.convert, conversion=exact), exact.target, metric)
        for contender in contenders
        if contender.read
    ]
    tallies = iter(measure_errors(buffers.pixels, exact, trials, part_of(progress, 1, 2)))
    return [
        _Lap(
            {**_labels(contender, exact), "metric": metric.name},
            math.prod(buffers.pixels.shape[:2]),
            timing,
            timings[len(variants) - 1].seconds,
            next(tallies) if contender.read else None,
        )
        for contender, timing in zip(contenders, timings, strict=True)
    ]


def _labels(contender: Contender, conversion: Conversion) -> dict[str, Any]:
    return {
        "space": conversion.target.name,
        "source": conversion.origin.name,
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
