"""Run conversions beside the float64 definition, and tally their distance from it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color.curves import LINEAR_CURVE
from mact_cli.color.distance import Metric
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.engine import buffers
from mact_cli.engine.request import Options
from mact_cli.errors import MactError
from mact_cli.parallel import Ahead
from mact_cli.pipeline.distances import DistanceTally

BLOCK_PIXELS = 1 << 15
# Beyond this, NumPy's threads only queue for the interpreter.
_MOST_THREADS = 8

Result = TypeVar("Result")


@dataclass(frozen=True)
class Trial:
    """A conversion under test. It takes pixels (n, channels) to values of `target`."""

    convert: Callable[[Array], Array]
    target: Representation
    metric: Metric


class Reference:
    """The definition in `color/`, for the pixels that `options` describe. It uses no kernel."""

    def __init__(self, options: Options) -> None:
        self.origin = options.origin
        self._options = options
        encoding = self.origin.encoding
        self._linear = Representation(encoding=replace(encoding, curves=(LINEAR_CURVE,) * 3))
        # Each 8-bit code is decoded once.
        codes = np.arange(256) / (options.max_value or 255)
        self._light = [curve.decode(codes) for curve in encoding.curves]

    def __call__(self, pixels: Array, target: Representation) -> Floats:
        is_plain_rgb = self.origin.space is None and self.origin.profile is None
        if is_plain_rgb and pixels.dtype == np.uint8 and not target.holds_stored_values:
            light = [table.take(codes) for table, codes in zip(self._light, pixels.T, strict=True)]
            return transform(np.stack(light).T, self._linear, target)
        return transform(self._scaled(pixels), self.origin, target)

    def _scaled(self, pixels: Array) -> Floats:
        # NumPy is quicker when each channel is contiguous.
        return np.array(pixels, np.float64, order="F") / full_scale(pixels.dtype, self._options)


def full_scale(dtype: np.dtype[Any], options: Options) -> float:
    """What samples are divided by: device values then lie in 0-1, and a space's stay."""
    scale = buffers.full_scale(dtype, options.origin, options.max_value)
    return 1.0 if options.origin.space else scale


def measure_errors(
    blocks: Iterable[Array],
    options: Options,
    trials: Sequence[Trial],
    advance: Callable[[int], None] = lambda pixels: None,
    locate: bool = False,
) -> list[DistanceTally]:
    """One tally for each trial. Pixels that hold NaN or infinity are left out.

    `advance` is told how many pixels are done. `locate` fills the tallies' cubes.
    """
    reuse_heap()
    reference = Reference(options)
    judge = partial(_judge, trials, reference, locate)
    tallies = [DistanceTally() for _ in trials]
    done = 0
    for pixels, results in _in_pieces(judge, blocks, options.thread_count):
        for tally, (part, places) in zip(tallies, results, strict=False):
            tally.add(part)
            if places:
                tally.locate(*places)
        done += pixels
        advance(done)
    if not all(tally.pixels for tally in tallies):
        raise MactError("every pixel holds NaN or infinity, so there is nothing to measure")
    return tallies


def reuse_heap() -> None:
    """Halve the time of NumPy code that works in blocks.

    Until glibc has seen one large block freed, it hands every temporary back to the system and
    faults it in again.
    """
    np.empty(30 << 20, np.uint8)


def _judge(
    trials: Sequence[Trial], reference: Reference, locate: bool, pixels: Array
) -> tuple[int, list[tuple[DistanceTally, tuple[Floats, Floats] | None]]]:
    count = len(pixels)
    if pixels.dtype.kind == "f" and not np.isfinite(pixels).all():
        pixels = pixels[_is_colour(pixels, reference.origin)]
    if not len(pixels):
        return count, []
    rgb = None
    if locate:
        rgb = np.nan_to_num(reference(pixels, Representation(encoding=reference.origin.encoding)))
    expected: dict[Representation, Floats] = {}
    results = []
    for trial in trials:
        actual = trial.convert(pixels)
        coordinates = trial.metric.coordinates(trial.target)
        if coordinates not in expected:
            expected[coordinates] = reference(pixels, coordinates)
        if coordinates != trial.target or (coordinates.angle_unit and np.isnan(actual).any()):
            actual = transform(np.asfortranarray(actual), trial.target, coordinates)
        with np.errstate(all="ignore"):
            errors = trial.metric.between(actual, expected[coordinates])
            results.append(
                (DistanceTally.of(errors, pixels), None if rgb is None else (errors, rgb))
            )
    return count, results


def _is_colour(pixels: Array, origin: Representation) -> Array:
    is_fine = np.isfinite(pixels)
    for index, channel in enumerate(origin.space.channels if origin.space else ()):
        if channel.is_angular:
            is_fine[:, index] |= np.isnan(pixels[:, index])
    return np.asarray(is_fine.all(axis=-1))


def _in_pieces(
    function: Callable[[Array], Result], blocks: Iterable[Array], threads: int
) -> Iterator[Result]:
    """`function` of each piece (n, channels) of the blocks, in order."""
    with closing(Ahead(function, min(threads, _MOST_THREADS) if threads > 1 else 0)) as workers:
        for block in blocks:
            flat = block.reshape(-1, block.shape[-1])
            for start in range(0, len(flat), BLOCK_PIXELS):
                yield from workers.put(flat[start : start + BLOCK_PIXELS])
        yield from workers.drain()
