"""The error of the colour differences, on seeded pairs of CIELAB colours."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color.distance import Metric
from mact_cli.color.registry import SPACES
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.run.distance import DistanceMeter
from mact_cli.measure.accuracy import BLOCK_PIXELS, reuse_heap
from mact_cli.measure.distances import DistanceTally
from mact_cli.measure.pairs import PAIR_KINDS, lies_on_jump, seeded_pairs
from mact_cli.parallel import map_on_threads
from mact_cli.pipeline.runner import Progress, no_progress

EVALUATED_PAIRS = 10_000_000

_LAB = Representation(SPACES["lab"])


def lab_meter(metric: Metric, method: str = "minimax") -> DistanceMeter:
    conversion = Conversion(_LAB, metric.coordinates(_LAB), method=method)
    return DistanceMeter(metric, conversion, conversion)


def by_definition(metric: Metric, first: Array, second: Array) -> Floats:
    """From CIELAB, in float64."""
    sides = [np.asfortranarray(each, np.float64) for each in (first, second)]
    if metric.space != "lab":
        sides = [transform(each, _LAB, metric.coordinates(_LAB)) for each in sides]
    return metric.between(*sides)


def evaluate_differences(
    metrics: Sequence[Metric], count: int, threads: int, progress: Progress = no_progress
) -> list[dict[str, Any]]:
    """A row for each metric and kind of pair. `count` is shared among the kinds."""
    reuse_heap()
    each = -(-count // len(PAIR_KINDS))
    blocks = list(enumerate(min(BLOCK_PIXELS, each - at) for at in range(0, each, BLOCK_PIXELS)))
    rows: list[dict[str, Any]] = []
    for metric in metrics:
        for kind in PAIR_KINDS:
            total = DistanceTally()
            for tally in map_on_threads(partial(_judge, lab_meter(metric), kind), blocks, threads):
                total.add(tally)
            figures = {"mean": total.mean, "max": total.largest, "worst": total.worst}
            counts = {"pairs": total.pixels, "on_jump": each - total.pixels}
            rows.append({"metric": metric.name, "kind": kind, **counts, **figures})
            progress(len(rows) / (len(metrics) * len(PAIR_KINDS)))
    return rows


def _judge(meter: DistanceMeter, kind: str, block: tuple[int, int]) -> DistanceTally:
    seed, count = block
    first, second = seeded_pairs(kind, count, seed)
    actual = np.empty(count, np.float32)
    meter.run(first, second, actual)
    kept = off_jumps(meter.metric, first, second)
    errors = np.abs(actual - by_definition(meter.metric, first, second))
    return DistanceTally.of(errors[kept], np.hstack([first, second])[kept])


def off_jumps(metric: Metric, first: Array, second: Array) -> Array:
    return ~lies_on_jump(metric, first.astype(np.float64), second.astype(np.float64))
