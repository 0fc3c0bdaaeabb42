"""A selection as a picture: the mask that `--save-mask` writes, and the sketch behind `--plot`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mact_cli.arrays import Array
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.errors import MactError
from mact_cli.files.image.picture import Page
from mact_cli.files.image.writer import OutputPage
from mact_cli.pipeline.operation import Block, one_band_page
from mact_cli.pipeline.planner import Planner
from mact_cli.pipeline.regions import Box
from mact_cli.pipeline.selection.contract import Choice
from mact_cli.pipeline.thumbnails import thinned, thumbnail_steps

_WHITE = 255
# Many small labels in 8 bits could be taken for a photograph when they are read back.
_MOST_8_BIT_LABELS = 100
_LARGEST_EXACT = {"uint8": 255, "uint16": 65535, "float32": 1 << 24}


def label_picture(
    choice: Choice, measured: Array | None, shape: Sequence[int], by_label: bool
) -> Array:
    """Each measured pixel's label, or the number of its region from 1, and 0 for the rest."""
    if choice.labels is None or not by_label:
        labels = np.zeros(shape, np.uint32)
        for index, left, top, right, bottom in choice.boxes.tolist():
            labels[top:bottom, left:right] = index + 1
    else:
        labels = choice.labels.astype(np.uint32)
    return labels if measured is None else np.multiply(labels, measured, out=labels)


@dataclass(frozen=True)
class SavedMask:
    """How labels are stored. `largest` is None where there is one region, which is white."""

    output: OutputPage
    largest: int | None

    @classmethod
    def plan(
        cls, page: Page, largest: int | None, dtypes: Sequence[str], has_colors: bool
    ) -> "SavedMask":
        """`dtypes` are those of the format. Labels that are colours stay colours."""
        if has_colors:
            output = replace(one_band_page(page, "mask", "uint8"), channel_names=tuple("RGB"))
        elif largest is None or largest <= _MOST_8_BIT_LABELS or largest == _WHITE:
            output = one_band_page(page, "mask", "uint8")
        else:
            is_wide = largest > _LARGEST_EXACT["uint16"] and "float32" in dtypes
            output = one_band_page(page, "mask", "float32" if is_wide else "uint16")
        return cls(output, largest)

    def fill(self, labels: Array, out: Array) -> None:
        if out.shape[-1] == 3:
            for band, shift in enumerate((16, 8, 0)):
                out[..., band] = labels >> shift & 0xFF
        elif self.largest is None:
            out[..., 0] = (labels > 0) * np.uint8(_WHITE)
        elif labels.max() > (most := _LARGEST_EXACT[out.dtype.name]):
            raise MactError(
                f"a mask of this format holds labels up to {most:,}; "
                f"a TIFF holds them up to {_LARGEST_EXACT['float32']:,}"
            )
        else:
            out[..., 0] = labels


@dataclass
class Sketch:
    """A small copy of the first page and of its `label_picture`, a piece for each block."""

    # Rows and columns of the picture for each one here.
    steps: tuple[int, int]
    # 8-bit sRGB with alpha.
    colors: list[Array]
    labels: list[Array]
    # For each row of the table, its region's box, and its label in `labels`, or None for all.
    groups: list[tuple[Box, int | None]] = field(default_factory=list)

    def add(self, other: "Sketch") -> None:
        self.colors += other.colors
        self.labels += other.labels


class Sketcher:
    def __init__(self, page: Page, planner: Planner, measured: Conversion) -> None:
        from mact_cli.pipeline.selection.where import InSpace

        self._steps = thumbnail_steps(page.width, page.height)
        self._srgb = InSpace("srgb", page, planner, measured)

    def sketch(self, block: Block, labels: Array) -> Sketch:
        pixels = thinned(block.pixels[0], block.top, self._steps)
        planes = self._srgb.converted(pixels)
        rgba = np.dstack([*planes, np.isfinite(planes[0])])[..., :4]
        shown = np.rint(np.nan_to_num(rgba).clip(0, 1) * 255).astype(np.uint8)
        return Sketch(self._steps, [shown], [thinned(labels, block.top, self._steps).copy()])
