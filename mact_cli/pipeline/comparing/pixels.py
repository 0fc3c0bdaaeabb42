"""How far apart the pixels of two pictures look, with their alpha and their gaps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.distance import Metric
from mact_cli.color.representation import Representation
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.run.composite import BLACK, WHITE, Appearance, Background, over
from mact_cli.engine.run.distance import DistanceMeter, Peaks

# Half a step of 8-bit alpha, so that a change of depth alone is no difference.
_SAME_ALPHA = 0.5 / 255 + 1e-6
# With more samples to measure than this for each pixel, picking them out costs more than it saves.
_MOST_PICKED = 0.4
# Equal float samples up to this size have a colour, and so are no distance apart.
_LARGEST_PLAIN_SAMPLE = 1e6


@dataclass
class Distances:
    """Of a block, whose pixels are counted row by row."""

    # The pixels that were measured, or None for all, and their distances. NaN is no distance.
    places: Array | None
    values: Array
    # How many others were wanted, and are the same in both pictures; and the first of them.
    equal: int = 0
    first_equal: int = 0
    alpha_differs: int = 0
    # Fully transparent in both pictures.
    hidden: int = 0
    # With no colour in one picture or both; and for each of `values`, whether just one has it.
    invalid: int = 0
    is_one_sided: Array | None = None
    peaks: Peaks = (0.0, 0.0)

    def spread(self, out: Array, wanted: Array | None) -> None:
        """Fill a flat map, with NaN where a pixel is left out."""
        if self.places is None:
            out[:] = self.values
        else:
            out[:] = 0 if wanted is None else np.where(wanted, 0, np.float32(np.nan))
            out[self.places] = self.values


class PixelComparer:
    """Thread-safe. A pixel that is not opaque lies over each background, and the worst counts."""

    def __init__(
        self, metric: Metric, first: Conversion, second: Conversion, background: Background | None
    ) -> None:
        self._metric, self._first = metric, first
        self._meter = DistanceMeter(metric, first, second)
        self._appearances = Appearance(first), Appearance(second)
        self._backgrounds = [background] if background else [WHITE, BLACK]
        self._are_alike = first == second
        self._are_pictures = second.bands is not None

    def run(self, first: Array, second: Array, wanted: Array | None) -> Distances:
        """Each side is (pixels, bands), or for the second, one colour. None wants every pixel."""
        places = self._to_measure(first, second)
        if places is None:
            if wanted is None or np.count_nonzero(wanted) > _MOST_PICKED * len(wanted):
                return self._measure(first, second, wanted)
            places, equal = np.flatnonzero(wanted), 0
        elif wanted is None:
            equal = len(first) - len(places)
        else:
            places = places[wanted[places]]
            equal = int(np.count_nonzero(wanted)) - len(places)
        picked = (side.take(places, 0) if side.ndim > 1 else side for side in (first, second))
        found = self._measure(next(picked), next(picked), None)
        found.places, found.equal = places, equal
        if equal and (wanted is not None or len(places)):
            is_equal = np.ones(len(first), bool) if wanted is None else wanted.copy()
            is_equal[places] = False
            found.first_equal = int(is_equal.argmax())
        return found

    def _to_measure(self, first: Array, second: Array) -> Array | None:
        """All but the opaque colours whose samples are equal. None if that leaves too many."""
        if not self._are_alike or first.dtype != second.dtype:
            return None
        count, bands = first.shape
        is_unsettled = np.zeros(first.shape, bool) if first is second else first != second
        if first.dtype.kind == "f":
            # RGB above 1 is measured too, so that a wrong scale is noticed.
            is_unscaled = self._first.origin.space is None and self._first.max_value is None
            is_unsettled |= ~(
                np.abs(first) <= np.float32(1 if is_unscaled else _LARGEST_PLAIN_SAMPLE)
            )
        for marks in (self._appearances[0].not_opaque(first), self._appearances[0].gaps(first)):
            if marks is not None and marks.any():
                is_unsettled[:, 0] |= marks
        unsettled = np.count_nonzero(is_unsettled)
        if unsettled > _MOST_PICKED * count:
            return None
        if not unsettled:
            return np.zeros(0, np.intp)
        places = np.flatnonzero(is_unsettled) // bands
        return np.asarray(places[np.diff(places, prepend=-1) > 0])

    def _measure(self, first: Array, second: Array, wanted: Array | None) -> Distances:
        found = Distances(None, np.empty(len(first), np.float32))
        if not len(first):
            return found
        found.peaks = self._meter.run(first, second, found.values)
        sides = first, second
        is_mixed = np.zeros(len(first), bool)
        for appearance, side in zip(self._appearances, sides, strict=True):
            if (not_opaque := appearance.not_opaque(side)) is not None:
                is_mixed |= not_opaque
        if wanted is not None:
            is_mixed &= wanted
        if is_mixed.any():
            found.values[is_mixed] = self._mixed(_picked(sides, is_mixed), found)

        if not np.isfinite(found.values.max()):
            is_unknown = ~np.isfinite(found.values)
            found.values[is_unknown] = np.nan
            if wanted is not None:
                is_unknown &= wanted
            found.invalid = int(np.count_nonzero(is_unknown)) - found.hidden
            if found.invalid:
                ours, theirs = map(_is_blank, self._appearances, _picked(sides, is_unknown))
                is_unknown[is_unknown] = ~(ours & theirs)
                found.is_one_sided = is_unknown if wanted is None else is_unknown[wanted]
        if wanted is not None:
            found.places, found.values = np.flatnonzero(wanted), found.values[wanted]
        return found

    def _mixed(self, sides: Sequence[Array], found: Distances) -> Array:
        """The distances of pixels that are not opaque on some side."""
        colors = list(map(_colors, self._appearances, sides))
        alphas = list(map(Appearance.alpha, self._appearances, sides))
        largest = np.zeros(len(sides[0]), np.float32)
        distances = np.empty_like(largest)
        for background in self._backgrounds:
            ours, theirs = (over(*each, background) for each in zip(colors, alphas, strict=True))
            self._srgb_meter.run(ours, theirs, distances)
            np.maximum(largest, distances, out=largest)
        if self._are_pictures:
            has_vanished = (alphas[0] > 0) != (alphas[1] > 0)
            differs = has_vanished | (np.abs(alphas[0] - alphas[1]) > _SAME_ALPHA)
            found.alpha_differs = int(np.count_nonzero(differs))
        if len(self._backgrounds) > 1:
            # They are no part of either picture, and would only thin the mean.
            is_hidden = (alphas[0] == 0) & (alphas[1] == 0)
            largest[is_hidden] = np.nan
            found.hidden = int(np.count_nonzero(is_hidden))
        return largest

    @cached_property
    def _srgb_meter(self) -> DistanceMeter:
        target = replace(self._first.target, encoding=Representation().encoding)
        from_srgb = Conversion(Representation(), target)
        return DistanceMeter(self._metric, from_srgb, from_srgb)


comparer_for = lru_cache(maxsize=8)(PixelComparer)


def _picked(sides: Sequence[Array], where: Array) -> list[Array]:
    places = np.flatnonzero(where)
    return [side.take(places, 0) if side.ndim > 1 else side for side in sides]


def _colors(appearance: Appearance, pixels: Array) -> Array:
    colors = appearance.colors(pixels)
    if (gaps := appearance.gaps(pixels)) is not None:
        colors[gaps] = np.nan
    return colors


def _is_blank(appearance: Appearance, pixels: Array) -> Array:
    """True where nothing shows. A sample that is merely too large to convert is not blank."""
    alpha = appearance.alpha(pixels)
    has_no_colour = ~np.isfinite(appearance.colors(pixels)).all(axis=-1)
    is_blank = ~(alpha > 0) | (has_no_colour & ~np.isfinite(pixels).all(axis=-1))
    gaps = appearance.gaps(pixels)
    return np.asarray(is_blank if gaps is None else is_blank | gaps)
