"""Seeded pairs of CIELAB colours, of the kinds that try a colour difference hardest."""

from collections.abc import Callable

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color.distance import CMC_INNER_HUES, Metric
from mact_cli.color.registry import SPACES
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform

_USUAL = ((0, -128, -128), (100, 128, 128))
# It holds ProPhoto's primaries, and light up to eight times white.
_WIDE = ((0, -260, -260), (216, 260, 260))
# Rounding a colour to float32 turns its hue by a tenth of this, in degrees.
_JUMP_WIDTH = 1e-4
_BEYOND_LUV = 1000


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
