"""The parts of a picture that are measured: boxes, and the patch centres of a grid."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mact_cli.errors import MactError, UsageError

WHOLE = "all"
# Of a cell's width and height. The rest may be the border, or blurred into it.
DEFAULT_PATCH_SHARE = 0.5
MOST_PATCHES = 10_000
MOST_PATCHES_IN_ALL = 100_000


class Box(NamedTuple):
    """In pixels of the upright picture, from its top left corner."""

    x: int
    y: int
    width: int
    height: int

    def __str__(self) -> str:
        return ",".join(map(str, self))


@dataclass(frozen=True)
class Regions:
    """With no boxes, it is the whole picture. A `grid` is columns and rows within each."""

    boxes: tuple[Box, ...] = ()
    grid: tuple[int, int] | None = None
    patch_share: float = DEFAULT_PATCH_SHARE

    @classmethod
    def parse(cls, region: Any = None, grid: Any = None, patch: float | None = None) -> "Regions":
        """`region` is one box or several, each as text or as four numbers."""
        if patch is not None and grid is None:
            raise UsageError("patch (--patch) is the share of a grid's cell; give --grid too")
        if patch is not None and not (isinstance(patch, int | float) and 0 < patch <= 1):
            raise UsageError(f"patch (--patch) is a share above 0 and up to 1, not {patch!r}")
        boxes = tuple(map(_box, _each_region(region)))
        cells = None if grid is None else _grid(grid, len(boxes) or 1)
        return cls(boxes, cells, patch or DEFAULT_PATCH_SHARE)

    def on(self, width: int, height: int) -> list[tuple[str, Box]]:
        """Each part of a picture of this size, with its name."""
        for box in self.boxes:
            if box.x + box.width > width or box.y + box.height > height:
                raise MactError(
                    f"it is {width} × {height}, and the region {box} reaches beyond that; "
                    "a region is x,y,width,height"
                )
        named = [(str(box), box) for box in self.boxes] or [(WHOLE, Box(0, 0, width, height))]
        if self.grid is None:
            return named
        return [
            (f"{name} {patch_name}" if len(named) > 1 else patch_name, patch)
            for name, box in named
            for patch_name, patch in self._patches(box, *self.grid)
        ]

    def _patches(self, box: Box, columns: int, rows: int) -> list[tuple[str, Box]]:
        if columns > box.width or rows > box.height:
            raise MactError(
                f"{box.width} × {box.height} pixels are too few for a grid of {columns}x{rows}"
            )
        across = self._centres(box.x, box.width, columns)
        down = self._centres(box.y, box.height, rows)
        return [
            (f"{_letters(row)}{column + 1}", Box(x, y, width, height))
            for row, (y, height) in enumerate(down)
            for column, (x, width) in enumerate(across)
        ]

    def _centres(self, start: int, length: int, cells: int) -> list[tuple[int, int]]:
        """The start and length of the middle of each cell."""
        size = min(max(1, round(length / cells * self.patch_share)), length // cells)
        middles = (start + (cell + 0.5) * length / cells for cell in range(cells))
        return [(int(middle - size / 2 + 0.5), size) for middle in middles]


def _letters(row: int) -> str:
    """A to Z, then AA, as charts name their rows."""
    rest, last = divmod(row, 26)
    return (_letters(rest - 1) if rest else "") + chr(ord("A") + last)


def _each_region(region: Any) -> list[Any]:
    if region is None:
        return []
    is_list = isinstance(region, list | tuple) or np.ndim(region) > 0
    if is_list and all(isinstance(each, str | list | tuple | np.ndarray) for each in region):
        return list(region)
    return [region]


def _whole_numbers(value: Any, separators: str) -> list[int]:
    is_list = isinstance(value, list | tuple | np.ndarray)
    parts = map(str, value) if is_list else re.split(separators, str(value).strip())
    found = [re.fullmatch(r"\s*([0-9]{1,10})(\.0*)?\s*", part) for part in parts]
    return [int(each[1]) for each in found if each] if all(found) else []


def _box(value: Any) -> Box:
    numbers = _whole_numbers(value, r"\s*,\s*|\s+")
    if len(numbers) != 4 or 0 in numbers[2:]:
        raise UsageError(
            "a region (--region) is x,y,width,height in whole pixels, such as 10,20,64,48, "
            f"not {value!r:.60}"
        )
    return Box(*numbers)


def _grid(value: Any, regions: int) -> tuple[int, int]:
    numbers = _whole_numbers(value, "[xX×,]")
    if len(numbers) != 2 or 0 in numbers:
        raise UsageError(f"grid (--grid) is columns x rows, such as 6x4, not {value!r:.60}")
    if (patches := numbers[0] * numbers[1]) > MOST_PATCHES:
        raise UsageError(f"a grid has at most {MOST_PATCHES:,} patches; for more, use --mask")
    if patches * regions > MOST_PATCHES_IN_ALL:
        raise UsageError(
            f"{regions:,} regions with this grid make {patches * regions:,} patches, and at most "
            f"{MOST_PATCHES_IN_ALL:,} are measured; give fewer, or use --mask"
        )
    return numbers[0], numbers[1]
