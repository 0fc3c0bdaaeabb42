"""A picture against a gamut: count what lies outside, or map it inside."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.route import transform
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.run.converter import ArrayConverter, mention_overrange
from mact_cli.files.image.picture import Page
from mact_cli.gamut.mapping import DEFAULT_TOLERANCE, VISIBLE_TURN, Mapper
from mact_cli.gamut.model import Gamut
from mact_cli.notices import note, warn
from mact_cli.pipeline.operation import Block, Operation, Step, converted_page, one_band_page
from mact_cli.pipeline.planner import Planner

# The distances beyond which pixels are counted.
STEPS = (1, 2, 5, 10, 20)
# How far beyond the surface, in ΔE, to look for an 8-bit colour that is inside.
_DEPTHS = (0.25, 0.5, 1.0, 2.0, 4.0)
# An encoding that holds the whole gamut clips by no more than this, in stored values.
_SLIGHT_CLIP = 0.005


@dataclass
class GamutTally:
    """Of the pixels that show a colour: those that are NaN or fully transparent are left out."""

    pixels: int = 0
    outside: int = 0
    total_distance: float = 0.0
    max_distance: float = 0.0
    beyond: Array = field(default_factory=lambda: np.zeros(len(STEPS), np.int64))
    clipped: int = 0
    peak: float = 0.0
    # Whether the default mapping changed a hue visibly.
    has_turned: bool = False

    def add(self, other: "GamutTally") -> None:
        self.pixels += other.pixels
        self.outside += other.outside
        self.total_distance += other.total_distance
        self.max_distance = max(self.max_distance, other.max_distance)
        self.beyond += other.beyond
        self.clipped += other.clipped
        self.peak = max(self.peak, other.peak)
        self.has_turned |= other.has_turned


@dataclass(frozen=True)
class GamutCheck(Operation[GamutTally]):
    """Its output, if the task has one, is a mask that is 255 outside."""

    gamut: Gamut
    tolerance: float = DEFAULT_TOLERANCE

    def plan(self, pages: Sequence[Page], planner: Planner) -> Step[GamutTally]:
        return _CheckStep(self, pages[0], planner)


@dataclass(frozen=True)
class GamutMap(GamutCheck):
    """Its output is the picture, with the colours outside moved to the boundary."""

    # One of `MAPPINGS`. None is mid-grey, with a note where that shows.
    mapping: str | None = None

    def plan(self, pages: Sequence[Page], planner: Planner) -> Step[GamutTally]:
        return _MapStep(self, pages[0], planner)


class _CheckStep(Step[GamutTally]):
    def __init__(self, operation: GamutCheck, page: Page, planner: Planner) -> None:
        self.conversion = planner.conversion(page)
        self.output = one_band_page(page, "outside", "uint8")
        self._mapper = Mapper(operation.gamut.boundary, operation.tolerance)
        to_lab = replace(self.conversion, target=operation.gamut.mesh.colors, dtype="float32")
        self._to_lab = planner.reader(page, to_lab)

    def run(self, block: Block) -> GamutTally:
        assert block.out is not None
        _, is_outside, tally = self._measure(block.pixels[0])
        np.multiply(is_outside, np.uint8(255), out=block.out.reshape(-1))
        return tally

    def conclude(self, tally: GamutTally) -> None:
        mention_overrange(self.conversion, tally.peak)
        if tally.clipped:
            warn(
                f"{tally.clipped:,} pixels lay outside the output's encoding and were clipped; "
                "a TIFF with --depth float keeps them"
            )

    def _measure(self, pixels: Array) -> tuple[Array, Array, GamutTally]:
        lab, _, peak = self._to_lab.run(pixels)
        lab = lab.reshape(-1, lab.shape[-1])
        distances = self._mapper.distances(lab)
        if self.conversion.has_alpha:
            distances[lab[:, 3] == 0] = np.nan
        is_outside = distances > 0
        tally = GamutTally(peak=peak)
        tally.pixels = int(np.count_nonzero(distances >= 0))
        tally.outside = int(np.count_nonzero(is_outside))
        if tally.outside:
            distances = np.fmax(distances, 0)
            tally.total_distance = float(distances.sum())
            tally.max_distance = float(distances.max())
            tally.beyond[:] = [np.count_nonzero(distances > step) for step in STEPS]
        return lab, is_outside, tally


class _MapStep(_CheckStep):
    """Only the pixels outside pass through Lab and back."""

    def __init__(self, operation: GamutMap, page: Page, planner: Planner) -> None:
        super().__init__(operation, page, planner)
        conversion, mesh = self.conversion, operation.gamut.mesh
        target = conversion.target
        self._moved_in: Callable[[Array], Array] = self._mapper.pulled_in
        if operation.mapping == "nearest":
            self._moved_in = self._mapper.to_nearest(operation.gamut.nearest)
        self._hue_test = None if operation.mapping else self._mapper.hue_test(mesh.colors)
        self._has_turned = False
        self.output = converted_page(page, conversion, planner.job.strip)
        self._from_lab = planner.converter(Conversion(mesh.colors, target, conversion.dtype))
        self._reread = None
        if conversion.dtype == "uint8":
            self._reread = planner.converter(Conversion(target, mesh.colors))
        is_same_type = page.declared.dtype == conversion.dtype and not conversion.max_value
        is_copy = is_same_type and conversion.origin == target and not conversion.gaps
        self._unchanged = None if is_copy else planner.converter(conversion)
        extent = np.abs(transform(mesh.lab, mesh.colors, target) - 0.5).max()
        self._may_clip = bool(extent > 0.5 + _SLIGHT_CLIP)

    def run(self, block: Block) -> GamutTally:
        (pixels,), out = block.pixels, block.out
        assert out is not None
        assert self.conversion.bands
        lab, is_outside, tally = self._measure(pixels)
        if self._unchanged is None:
            out[...] = self.conversion.bands.pick(pixels)
        else:
            clipped = self._unchanged.run(pixels, out).clipped
            if clipped and self._may_clip:
                replaced = pixels.reshape(len(lab), -1)[is_outside]
                tally.clipped = clipped - self._unchanged.run(replaced).clipped
        if tally.outside:
            outside = _as_items(lab)[is_outside].view(np.float32).reshape(tally.outside, -1)
            ends = self._moved_in(outside)
            # One block is enough to earn the note.
            if self._hue_test and not self._has_turned and self._hue_test(outside):
                self._has_turned = True
            tally.has_turned = self._has_turned
            moved, clipped, _ = self._from_lab.run(ends)
            if self._may_clip:
                tally.clipped += clipped
            if self._reread:
                self._round_inward(ends, moved, self._reread)
            _as_items(out)[is_outside] = _as_items(moved)
        return tally

    def conclude(self, tally: GamutTally) -> None:
        super().conclude(tally)
        if tally.has_turned:
            note(
                f"some colours changed their hue by more than {VISIBLE_TURN:g}° on the way to "
                "mid-grey; --mapping nearest keeps it"
            )

    def _round_inward(self, ends: Array, moved: Array, reread: ArrayConverter) -> None:
        """Where rounding to 8 bits has put a colour outside again, go a little farther."""
        strays = np.flatnonzero(self._mapper.distances(reread(moved)) > 0)
        for depth in _DEPTHS:
            if not len(strays):
                break
            moved[strays] = self._from_lab.run(self._mapper.deeper(ends[strays], depth)).pixels
            strays = strays[self._mapper.distances(reread(moved[strays])) > 0]


def _as_items(pixels: Array) -> Array:
    """A flat view with one item a pixel, which NumPy moves far faster than rows."""
    return pixels.reshape(-1).view(f"V{pixels.shape[-1] * pixels.itemsize}")
