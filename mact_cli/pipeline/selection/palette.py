"""The rule that labels each pixel by the nearest of a picture's dominant colours."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color.representation import Representation
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.files.image.picture import Page
from mact_cli.kernels.nearest import nearest
from mact_cli.pipeline.operation import Block
from mact_cli.pipeline.planner import Planner
from mact_cli.pipeline.selection.contract import Choice, Chooser, Colors, Rule, Selection
from mact_cli.pipeline.selection.first_pass import FirstPass, measured_conversion
from mact_cli.pipeline.selection.kmeans import ColorHistogram, dominant_colors
from mact_cli.pipeline.selection.where import InSpace

# The histogram takes about so many of a picture's pixels, evenly spread.
_SAMPLES = 1 << 16
# A block in which few pixels are selected gives this many, if it has them.
_FEWEST_PER_BLOCK = 1024
_BINS_FROM_BLACK_TO_WHITE = 256


@dataclass(frozen=True, eq=False)
class Palette(Rule):
    """That of one picture, with all its pages. Label 1 is the commonest colour."""

    # (n, 3), in the measuring space's Cartesian form.
    centres: Floats

    @classmethod
    def find(
        cls, selection: Selection, planned: Sequence[Sequence[Page]], planner: Planner, most: int
    ) -> "Palette":
        pixels = sum(pages[0].width * pages[0].height for pages in planned)
        parts: list[ColorHistogram] = []
        for page, pages in enumerate(planned):
            space = _cartesian(pages[0], planner, measured_conversion(pages[0], planner))
            look = partial(_histogram, space, _stride(pixels // _SAMPLES, pages[0].width))
            parts += FirstPass(selection, pages, planner, look).run_page(page)
        parts = [part for part in parts if len(part.weights)]
        return cls(
            dominant_colors(ColorHistogram.joined(parts), most) if parts else np.zeros((1, 3))
        )

    def ranked(
        self, selection: Selection, planned: Sequence[Sequence[Page]], planner: Planner
    ) -> "Palette":
        """In the order of all pixels, which takes a pass. The histogram may swap near ties."""
        counts = np.zeros(self.count + 1, np.int64)
        for page, pages in enumerate(planned):
            space = _cartesian(pages[0], planner, measured_conversion(pages[0], planner))
            look = partial(self._counts, space)
            counts += sum(FirstPass(selection, pages, planner, look).run_page(page))
        return Palette(self.centres[np.argsort(-counts[1:], kind="stable")])

    def _counts(self, space: InSpace, block: Block, selected: Array | None) -> Array:
        labels = nearest(space.converted(block.pixels[0])[:3], self.centres)
        labels = labels.reshape(-1) if selected is None else labels[selected]
        return np.bincount(labels, minlength=self.count + 1)

    @property
    def count(self) -> int:
        return len(self.centres)

    def columns(self, labels: Sequence[int]) -> dict[str, list[int]]:
        return {}

    def plan(self, pages: Sequence[Page], planner: Planner, measured: Conversion) -> Chooser:
        return _PaletteChooser(self.centres, _cartesian(pages[0], planner, measured))


class _PaletteChooser(Chooser):
    def __init__(self, centres: Floats, space: InSpace) -> None:
        self._centres, self._space = centres, space

    def choose(self, choice: Choice, block: Block, colors: Colors) -> Choice:
        labels = nearest(self._space.planes(block.pixels[0], colors)[:3], self._centres)
        if choice.labels is not None:
            labels *= choice.labels != 0
        return choice._replace(labels=labels)

    def names(self, labels: Sequence[int]) -> list[str]:
        return list(map(str, labels))


def _cartesian(page: Page, planner: Planner, measured: Conversion) -> InSpace:
    """LCh has Lab, and HSV and its kin have the RGB that they reshape. Inks go by their Lab."""
    target, name = measured.target, None
    if target.space and target.space.cartesian:
        name = target.space.cartesian.name
    elif target.space and target.space.reshapes_rgb:
        name = "rgb"
    elif len(target.channel_names) != 3:
        name = "lab"
    return InSpace(name, page, planner, measured)


def _stride(least: int, width: int) -> int:
    """It shares no factor with the width, so that no column is passed over."""
    return next(each for each in count(max(least, 1)) if math.gcd(each, 30 * width) == 1)


def _histogram(space: InSpace, stride: int, block: Block, selected: Array | None) -> ColorHistogram:
    pixels = block.pixels[0]
    rows, width = pixels.shape[:2]
    if selected is None:
        places = np.arange(-block.top * width % stride, rows * width, stride)
        weight = float(stride)
    else:
        every = np.flatnonzero(selected)
        places = every[:: _stride(min(stride, len(every) // _FEWEST_PER_BLOCK), 1)]
        weight = len(every) / max(len(places), 1)
    colors = space.converted(pixels.reshape(rows * width, -1).take(places, axis=0)[None])[:3, 0]
    colors = colors[:, np.isfinite(colors).all(axis=0)]
    return ColorHistogram.of(colors, np.full(colors.shape[1], weight), _bin_side(space.target))


def _bin_side(colors: Representation) -> float:
    return (colors.space.channels[0].high if colors.space else 1) / _BINS_FROM_BLACK_TO_WHITE
