"""The error and the speed of the colour differences, on seeded pairs of CIELAB colours."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color.distance import CMC_INNER_HUES, Metric
from mact_cli.color.registry import SPACES
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.run.distance import DistanceMeter
from mact_cli.measure.accuracy import BLOCK_PIXELS, DistanceTally, reuse_heap
from mact_cli.measure.inputs import part_of
from mact_cli.measure.peers import load_peer, peer_version, prepare_vips
from mact_cli.measure.timing import interleave
from mact_cli.parallel import map_on_threads
from mact_cli.pipeline.runner import Progress, no_progress

_USUAL = ((0, -128, -128), (100, 128, 128))
# It holds ProPhoto's primaries, and light up to eight times white.
_WIDE = ((0, -260, -260), (216, 260, 260))
# Rounding a colour to float32 turns its hue by a tenth of this, in degrees.
_JUMP_WIDTH = 1e-4
_BEYOND_LUV = 1000

EVALUATED_PAIRS = 10_000_000

_LAB = Representation(SPACES["lab"])

TIMED_PAIRS = 1_000_000
DISTANCE_PEERS = ("scikit-image", "colour-science", "libvips")

# Libraries built on NumPy run fastest on strips whose temporaries stay in the cache.
_STRIP_PAIRS = 1 << 13

Formula = Callable[[Array, Array], Array]


def _near(random: np.random.Generator, count: int) -> Floats:
    first = random.uniform(*_USUAL, (count, 3))
    steps = random.normal(size=(count, 3)) * 10 ** random.uniform(-3, 0.7, (count, 1))
    return np.array([first, first + steps])


def _far(random: np.random.Generator, count: int) -> Floats:
    return random.uniform(*_USUAL, (2, count, 3))


def _equal(random: np.random.Generator, count: int) -> Floats:
    return np.array([random.uniform(*_WIDE, (count, 3))] * 2)


def _near_grey(random: np.random.Generator, count: int) -> Floats:
    """One colour in eight is exactly grey."""
    pairs = _far(random, count)
    pairs[..., 1:] *= 10 ** random.uniform(-8, -1, (2, count, 1))
    pairs[random.random((2, count)) < 1 / 8, 1:] = 0
    return pairs


def _wide(random: np.random.Generator, count: int) -> Floats:
    return random.uniform(*_WIDE, (2, count, 3))


PAIR_KINDS: dict[str, Callable[[np.random.Generator, int], Floats]] = {
    "near": _near,
    "far": _far,
    "equal": _equal,
    "near grey": _near_grey,
    "wide gamut": _wide,
}


def seeded_pairs(kind: str, count: int, seed: int = 0) -> Array:
    """Float32 of shape (2, count, 3)."""
    random = np.random.default_rng([list(PAIR_KINDS).index(kind), seed])
    return PAIR_KINDS[kind](random, count).astype(np.float32)


def lies_on_jump(metric: Metric, first: Floats, second: Floats) -> Array:
    """Where the formula itself is discontinuous, so that rounding decides between two values."""
    hues = [np.degrees(np.arctan2(each[..., 2], each[..., 1])) for each in (first, second)]
    has_hue = [(each[..., 1:] != 0).any(axis=-1) for each in (first, second)]
    if metric.name == "de2000":
        is_opposite = np.abs(np.abs(hues[0] - hues[1]) - 180) < _JUMP_WIDTH
        return np.asarray(is_opposite & has_hue[0] & has_hue[1])
    if metric.name == "cmc":
        off_ends = np.abs(hues[0][..., None] % 360 - CMC_INNER_HUES)
        return np.asarray((off_ends < _JUMP_WIDTH).any(axis=-1))
    if metric.name == "deuv":
        # Some of these are no real colours, and lie near the pole of u and v.
        lab = Representation(SPACES["lab"])
        sides = [transform(each, lab, metric.coordinates(lab)) for each in (first, second)]
        return np.asarray(np.abs(np.hstack(sides)).max(axis=-1) > _BEYOND_LUV)
    return np.zeros(first.shape[:-1], bool)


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
