"""What `stream` runs: aligned blocks of some pictures in, an optional block and a tally out."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from mact_cli.arrays import Array
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.resolve.declared import Metadata
from mact_cli.errors import MactError
from mact_cli.files.image.picture import Page, Picture
from mact_cli.files.image.writer import OutputPage
from mact_cli.pipeline.planner import Planner

# Large enough to hide Python's cost per block, small enough to be written from the cache.
BLOCK_PIXELS = 1 << 17


class PictureError(MactError):
    """It names its picture. Any other error of an operation is put down to the first."""


class Tally(Protocol):
    """What is counted or measured of some pixels. Blocks are added from the top, in order."""

    def add(self, other: Self) -> None: ...


TallyType = TypeVar("TallyType", bound=Tally)


class Block(NamedTuple):
    # The same rows (rows, width, bands) of each picture, as its reader gives them.
    pixels: tuple[Array, ...]
    # The index of the page, and of the block's first row in it.
    page: int
    top: int
    # To be filled, if the step has an output.
    out: Array | None


class Step(ABC, Generic[TallyType]):
    """An operation, planned for one page of each picture. It runs on many threads at once."""

    # Of the first picture, for the report.
    conversion: Conversion
    output: OutputPage | None = None
    block_pixels = BLOCK_PIXELS

    @abstractmethod
    def run(self, block: Block) -> TallyType: ...

    def end_page(self, tally: TallyType) -> None:
        """A page's tally is complete, and is about to be added to those of the pages before."""

    def rows(self, tally: TallyType) -> list[dict[str, Any]]:
        """Those of one page, for a job that is `per_page`. The tally must stay as it is."""
        raise NotImplementedError

    def conclude(self, tally: TallyType) -> None:
        """Tell the user what the whole file's tally shows. Called on the first page's step."""


class Operation(ABC, Generic[TallyType]):
    """It is pickled for a cluster, and shared by the threads of a batch."""

    def prepare(self, pictures: Sequence[Picture]) -> Sequence[Picture]:
        """The pictures to run on. Afterwards their pages must agree in number and size."""
        return pictures

    def settled(
        self, planned: Sequence[Sequence[Page]], planner: Planner
    ) -> "Operation[TallyType]":
        """The operation for one file, if it must first read all of the file's pages."""
        return self

    @abstractmethod
    def plan(self, pages: Sequence[Page], planner: Planner) -> Step[TallyType]:
        """Whatever makes the pages unfit must fail here, before any output is begun."""


def converted_page(page: Page, conversion: Conversion, strip: bool = False) -> OutputPage:
    """The same size, alpha and place on paper or on Earth, in the conversion's colours.

    A finished picture keeps the EXIF and XMP too, unless they are to be stripped.
    """
    names, dtype = conversion.output_names, np.dtype(conversion.dtype)
    declared, target = page.declared, conversion.target
    metadata = Metadata() if strip or target.space else declared.metadata
    output = OutputPage(page.width, page.height, dtype, names, target, declared.placement, metadata)
    return replace(output, nodata=conversion.output_nodata)


def one_band_page(page: Page, name: str, dtype: str) -> OutputPage:
    """The same size and place, for a mask or a map of plain numbers."""
    return OutputPage(
        page.width, page.height, np.dtype(dtype), (name,), placement=page.declared.placement
    )
