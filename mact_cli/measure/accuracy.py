"""Run conversions beside the float64 definition, and tally their distance from it."""

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color.curves import LINEAR_CURVE
from mact_cli.color.distance import Metric
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.run.pixel_formats import input_format
from mact_cli.errors import MactError
from mact_cli.measure.inputs import page_in_memory
from mact_cli.pipeline.operation import Block, Step
from mact_cli.pipeline.runner import Progress, no_progress
from mact_cli.pipeline.stream import stream

# A float32's top bits are its bin: 256 bins an octave, from 2^-40 to 2^24.
_SHIFT = 15
_FIRST, _LAST = (127 - 40) << 8, (127 + 24) << 8
BIN_EDGES = (np.arange(_FIRST, _LAST + 2, dtype=np.int32) << _SHIFT).view(np.float32).astype(float)
BIN_EDGES[0] = 0
CUBE_SIDE = 64

# The reference's float64 temporaries should stay in cache.
BLOCK_PIXELS = 1 << 15


@dataclass
class DistanceTally:
    """`cube`, if asked for, holds the largest error in each cell of the RGB cube."""

    pixels: int = 0
    total: float = 0.0
    squares: float = 0.0
    largest: float = -math.inf
    worst: Array | None = None
    worst_page: int = 0
    worst_image: str | None = None
    counts: Array = field(default_factory=lambda: np.zeros(len(BIN_EDGES) - 1, np.int64))
    cube: Array | None = None
    # A block's errors and their cells. Entering them waits for `add`, which has a cube already.
    unentered: tuple[Array, Floats] | None = None

    @classmethod
    def of(cls, errors: Floats, pixels: Array, rgb: Floats | None = None) -> "DistanceTally":
        """The tally of one block, whose colours in 0-1 are `rgb`. NaN counts as infinite."""
        index = errors.argmax()
        if np.isnan(errors[index]):
            return cls.of(np.where(np.isnan(errors), np.inf, errors), pixels, rgb)
        bins = np.clip(errors.astype(np.float32).view(np.int32) >> _SHIFT, _FIRST, _LAST) - _FIRST
        return cls(
            len(errors),
            float(errors.sum()),
            float(np.square(errors).sum()),
            float(errors[index]),
            pixels[index].copy(),
            counts=np.bincount(bins, minlength=len(BIN_EDGES) - 1),
            unentered=None if rgb is None else (_cells(rgb), errors),
        )

    def add(self, other: "DistanceTally") -> None:
        self.pixels += other.pixels
        self.total += other.total
        self.squares += other.squares
        self.counts += other.counts
        if other.largest > self.largest:
            self.largest, self.worst = other.largest, other.worst
            self.worst_page, self.worst_image = other.worst_page, other.worst_image
        self.enter(self.unentered)
        self.enter(other.unentered)
        if other.cube is not None:
            self.cube = other.cube if self.cube is None else np.fmax(self.cube, other.cube)

    def enter(self, unentered: tuple[Array, Floats] | None) -> None:
        """Put errors into the cube."""
        self.unentered = None
        if unentered is None:
            return
        if self.cube is None:
            self.cube = np.full((CUBE_SIDE,) * 3, np.nan)
        np.fmax.at(self.cube.ravel(), *unentered)

    @property
    def mean(self) -> float:
        return self.total / self.pixels

    @property
    def rms(self) -> float:
        return math.sqrt(self.squares / self.pixels)

    def quantile(self, share: float) -> float:
        """The error that this share of the pixels stay within, to 0.4%. Below 1e-12 it is 0."""
        reached = np.cumsum(self.counts)
        rank = share * self.pixels
        found = int(np.searchsorted(reached, rank))
        if found == 0:
            return 0.0
        if found == len(reached) - 1:
            return self.largest
        inside = np.interp(rank, reached[found - 1 : found + 1], BIN_EDGES[found : found + 2])
        return min(float(inside), self.largest)


def _cells(rgb: Floats) -> Array:
    cells = np.clip(rgb * CUBE_SIDE, 0, CUBE_SIDE - 1).astype(np.intp)
    return np.asarray(np.ravel_multi_index(tuple(cells.T), (CUBE_SIDE,) * 3))


@dataclass(frozen=True)
class Trial:
    """A conversion under test. It takes pixels (n, channels) to values of `target`."""

    convert: Callable[[Array], Array]
    target: Representation
    metric: Metric


@dataclass
class Errors:
    """One tally for each trial."""

    tallies: list[DistanceTally] = field(default_factory=list)

    def add(self, other: "Errors") -> None:
        for own, more in zip(self.tallies, other.tallies, strict=True):
            own.add(more)

    def check_any(self) -> None:
        if not all(tally.pixels for tally in self.tallies):
            raise MactError(
                "every pixel holds NaN or infinity or has no colour, so there is nothing to measure"
            )


class Reference:
    """The definition in `color/`, for the pixels that a conversion reads. It uses no kernel."""

    def __init__(self, conversion: Conversion) -> None:
        self.origin = conversion.origin
        self._conversion = conversion
        encoding = self.origin.encoding
        self._linear = Representation(encoding=replace(encoding, curves=(LINEAR_CURVE,) * 3))
        # Each 8-bit code is decoded once.
        codes = np.arange(256) / (conversion.max_value or 255)
        self._light = [curve.decode(codes) for curve in encoding.curves]

    def __call__(self, pixels: Array, target: Representation) -> Floats:
        is_plain_rgb = self.origin.space is None and self.origin.profile is None
        # HLG's gain depends on all three channels.
        is_by_channel = is_plain_rgb and self.origin.encoding.hdr_curve is None
        if is_by_channel and pixels.dtype == np.uint8 and not target.holds_stored_values:
            light = [table.take(codes) for table, codes in zip(self._light, pixels.T, strict=True)]
            return transform(np.stack(light).T, self._linear, target)
        # NumPy is quicker when each channel is contiguous.
        scaled = np.array(pixels, np.float64, order="F")
        scaled /= full_scale(pixels.dtype, self._conversion)
        return transform(scaled, self.origin, target)


def full_scale(dtype: np.dtype[Any], conversion: Conversion) -> float:
    """What samples are divided by: device values then lie in 0-1, and a space's stay."""
    scale = input_format(conversion.origin, dtype, 3, False, conversion.max_value).full_scale
    return 1.0 if conversion.origin.space else scale


def reuse_heap() -> None:
    """Halve the time of NumPy code that works in blocks.

    Until glibc has seen one large block freed, it hands every temporary back to the system and
    faults it in again.
    """
    np.empty(30 << 20, np.uint8)


def judge(
    trials: Sequence[Trial], reference: Reference, pixels: Array, locate: bool = False
) -> list[DistanceTally]:
    """The errors on pixels (..., channels), less any that hold NaN or infinity.

    `locate` also notes where in the RGB cube they lie.
    """
    pixels = pixels.reshape(-1, pixels.shape[-1])
    if pixels.dtype.kind == "f" and not np.isfinite(pixels).all():
        pixels = pixels[_is_colour(pixels, reference.origin)]
    if not len(pixels):
        return [DistanceTally() for _ in trials]
    rgb = None
    if locate:
        rgb = np.nan_to_num(reference(pixels, Representation(encoding=reference.origin.encoding)))
    expected: dict[Representation, Floats] = {}
    tallies = []
    for trial in trials:
        actual = trial.convert(pixels)
        coordinates = trial.metric.coordinates(trial.target)
        if coordinates not in expected:
            expected[coordinates] = reference(pixels, coordinates)
        if coordinates != trial.target or (coordinates.angle_unit and np.isnan(actual).any()):
            actual = transform(np.asfortranarray(actual), trial.target, coordinates)
        with np.errstate(all="ignore"):
            errors = trial.metric.between(actual, expected[coordinates])
            tallies.append(DistanceTally.of(errors, pixels, rgb))
    return tallies


def measure_errors(
    pixels: Array, conversion: Conversion, trials: Sequence[Trial], progress: Progress = no_progress
) -> list[DistanceTally]:
    """`judge`, for a whole image (rows, columns, channels) in memory, on threads."""
    reuse_heap()
    total = Errors([DistanceTally() for _ in trials])
    step = _JudgeStep(conversion, trials)
    with closing(stream([page_in_memory(pixels)], step, conversion.threads)) as results:
        for block, errors in results:
            total.add(errors)
            progress(block.top / len(pixels))
    total.check_any()
    return total.tallies


class _JudgeStep(Step[Errors]):
    block_pixels = BLOCK_PIXELS

    def __init__(self, conversion: Conversion, trials: Sequence[Trial]) -> None:
        self.conversion, self._trials, self._reference = conversion, trials, Reference(conversion)

    def run(self, block: Block) -> Errors:
        return Errors(judge(self._trials, self._reference, block.pixels[0]))


def _is_colour(pixels: Array, origin: Representation) -> Array:
    is_fine = np.isfinite(pixels)
    for index, channel in enumerate(origin.space.channels if origin.space else ()):
        if channel.is_angular:
            is_fine[:, index] |= np.isnan(pixels[:, index])
    return np.asarray(is_fine.all(axis=-1))
