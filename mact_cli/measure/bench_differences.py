"""The speed of the colour differences, ours and other libraries', on seeded pairs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.distance import Metric
from mact_cli.measure.accuracy import reuse_heap
from mact_cli.measure.differences import by_definition, lab_meter, off_jumps
from mact_cli.measure.inputs import part_of
from mact_cli.measure.pairs import seeded_pairs
from mact_cli.measure.peers import load_peer, peer_version, prepare_vips
from mact_cli.measure.timing import interleave
from mact_cli.parallel import map_on_threads
from mact_cli.pipeline.runner import Progress, no_progress

TIMED_PAIRS = 1_000_000
DISTANCE_PEERS = ("scikit-image", "colour-science", "libvips")

# Libraries built on NumPy run fastest on strips whose temporaries stay in the cache.
_STRIP_PAIRS = 1 << 13

Formula = Callable[[Array, Array], Array]


@dataclass(frozen=True)
class _Entrant:
    method: str
    run: Callable[[], Array]
    details: dict[str, Any] = field(default_factory=dict)


def bench_differences(
    metrics: Sequence[Metric],
    count: int,
    threads: int,
    peers: bool = False,
    rounds: int | None = None,
    progress: Progress = no_progress,
) -> list[dict[str, Any]]:
    """A row for each metric and contender, on near and far pairs, half and half."""
    reuse_heap()
    first, second = np.hstack([seeded_pairs(kind, -(-count // 2)) for kind in ("near", "far")])
    rows = []
    for index, metric in enumerate(metrics):
        entrants = [_own(metric, each, first, second, threads) for each in ("minimax", "exact")]
        if peers:
            entrants += _peers(metric, first, second, threads)
        runs = [entrant.run for entrant in entrants]
        timings = interleave(runs, rounds, part_of(progress, index, len(metrics)))
        expected, kept = by_definition(metric, first, second), off_jumps(metric, first, second)
        rows += [
            {
                "metric": metric.name,
                "method": entrant.method,
                **{"variant": None, "version": None, **entrant.details},
                "pairs": len(first),
                "ns": timing.seconds / len(first) * 1e9,
                "spread": timing.spread / timing.seconds,
                "time_over_ours": timing.seconds / timings[0].seconds,
                "max_error": float(np.abs(entrant.run() - expected)[kept].max()),
            }
            for entrant, timing in zip(entrants, timings, strict=True)
        ]
    return rows


def _own(metric: Metric, method: str, first: Array, second: Array, threads: int) -> _Entrant:
    meter, out = lab_meter(metric, method), np.ones(len(first), np.float32)

    def run() -> Array:
        meter.run(first, second, out, threads)
        return out

    return _Entrant(method, run)


def _peers(metric: Metric, first: Array, second: Array, threads: int) -> Iterator[_Entrant]:
    for name, adapter in zip(DISTANCE_PEERS[:2], (_scikit_image, _colour_science), strict=True):
        if (library := load_peer(name)) and (formula := adapter(library).get(metric.name)):
            version = peer_version(library)
            if name == "scikit-image":
                whole = partial(formula, first.astype(np.float64), second.astype(np.float64))
                yield _Entrant(name, whole, {"variant": "float64, one call", "version": version})
            variant = "float32, in strips" if name == "scikit-image" else "in strips"
            run = _in_strips(formula, first, second, threads)
            yield _Entrant(name, run, {"variant": variant, "version": version})
    # Its dECMC is another formula: a distance in a space of its own.
    operation = {"de2000": "dE00", "de76": "dE76"}.get(metric.name)
    if operation and (vips := load_peer("libvips")):
        run = _libvips(vips, operation, first, second, threads)
        yield _Entrant("libvips", run, {"version": peer_version(vips)})


def _scikit_image(color: Any) -> dict[str, Formula]:
    return {
        "de2000": color.deltaE_ciede2000,
        "de94": color.deltaE_ciede94,
        "de94-textiles": partial(color.deltaE_ciede94, kL=2, k1=0.048, k2=0.014),
        "cmc": partial(color.deltaE_cmc, kL=2),
        "de76": color.deltaE_cie76,
    }


def _colour_science(colour: Any) -> dict[str, Formula]:
    formulas = colour.difference
    return {
        "de2000": formulas.delta_E_CIE2000,
        "de94": formulas.delta_E_CIE1994,
        "de94-textiles": partial(formulas.delta_E_CIE1994, textiles=True),
        "cmc": formulas.delta_E_CMC,
        "de76": formulas.delta_E_CIE1976,
    }


def _in_strips(formula: Formula, first: Array, second: Array, threads: int) -> Callable[[], Array]:
    out = np.ones(len(first), np.float32)
    strips = [slice(start, start + _STRIP_PAIRS) for start in range(0, len(out), _STRIP_PAIRS)]

    def fill(strip: slice) -> None:
        out[strip] = formula(first[strip], second[strip])

    def run() -> Array:
        map_on_threads(fill, strips, threads)
        return out

    return run


def _libvips(
    vips: Any, operation: str, first: Array, second: Array, threads: int
) -> Callable[[], Array]:
    prepare_vips(vips, threads)
    # The squarest picture that holds them all.
    width = max(side for side in range(1, int(len(first) ** 0.5) + 1) if len(first) % side == 0)
    images = [
        vips.Image.new_from_memory(each.data, width, len(each) // width, 3, "float").copy(
            interpretation="lab"
        )
        for each in (first, second)
    ]
    return lambda: np.frombuffer(
        getattr(images[0], operation)(images[1]).write_to_memory(), np.float32
    )
