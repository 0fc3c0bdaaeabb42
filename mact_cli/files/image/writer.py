"""What the writers of all formats share: a plan of pages, filled from top to bottom."""

from collections.abc import Mapping, Sequence
from dataclasses import field, replace
from typing import Any, BinaryIO

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.representation import Representation
from mact_cli.engine.resolve.declared import Metadata, Placement
from mact_cli.engine.run.pixel_formats import ALPHA_NAME
from mact_cli.errors import MactError
from mact_cli.files.image.formats import TIFF, ImageFormat
from mact_cli.notices import note
from mact_cli.quick_dataclass import dataclass

ALPHA = ALPHA_NAME
DEFAULT_QUALITY = 95


@dataclass(frozen=True)
class OutputPage:
    """One page to write. `colors` is None for plain numbers, such as a mask."""

    width: int
    height: int
    dtype: np.dtype[Any]
    channel_names: tuple[str, ...]
    colors: Representation | None = None
    placement: Placement = field(default_factory=Placement)
    metadata: Metadata = field(default_factory=Metadata)
    # The sample that stands for a pixel with no colour, if there may be any.
    nodata: float | None = None

    @property
    def channels(self) -> int:
        return len(self.channel_names)

    @property
    def row_bytes(self) -> int:
        return self.width * self.channels * self.dtype.itemsize

    @property
    def total_bytes(self) -> int:
        return self.row_bytes * self.height

    @property
    def device_channels(self) -> int:
        """1 for grey, 3 for RGB or 4 for CMYK, if a profile describes the page. Otherwise 0."""
        if self.colors is None or self.colors.space:
            return 0
        names = self.colors.channel_names
        return len(names) if self.channel_names[: len(names)] == names else 0

    @property
    def is_rgb(self) -> bool:
        return self.device_channels == 3

    @property
    def is_lab(self) -> bool:
        """Whether it begins with CIELAB's three channels, in their order."""
        colors = self.colors
        return (
            colors is not None and colors.name == "lab" and self.channel_names[:3] == tuple("Lab")
        )

    @property
    def profile(self) -> bytes:
        """The ICC profile to embed, or nothing."""
        if not (self.colors and self.device_channels):
            return b""
        from mact_cli.files.icc.profile import embedded_profile

        return embedded_profile(self.colors)

    def only(self, channel: int) -> "OutputPage":
        return replace(self, channel_names=(self.channel_names[channel],))


@dataclass(frozen=True)
class Storage:
    """How pages are stored. `method` says what made them, for a TIFF's record."""

    format: ImageFormat = TIFF
    compression: str | None = None
    method: str | None = None
    threads: int = 1
    quality: int = DEFAULT_QUALITY
    # The degree and coefficients, for a TIFF's record.
    approximation: Mapping[str, object] | None = None
    # The side of a TIFF's square tiles, or None for strips.
    tile: int | None = None
    # Whether a raw frame is one channel after another.
    is_planar: bool = False


class Writer:
    """Takes the rows of each page in turn. By itself it writes raw little-endian samples.

    If `repeats`, one page's description serves any number of pages.
    """

    # Whether the format keeps georeferencing and a stack's axes.
    holds_placement = False

    def __init__(
        self, pages: Sequence[OutputPage], storage: Storage, repeats: bool = False
    ) -> None:
        self.pages, self.storage, self.repeats = pages, storage, repeats
        self.page = pages[0]
        self.pages_done = self.rows_done = 0
        self._check()
        if not self.holds_placement:
            _mention_lost_placement(self.page.placement, storage.format)

    @property
    def needs_seeking(self) -> bool:
        return False

    @property
    def least_bytes(self) -> int:
        """A size that the file is sure to reach."""
        return sum(page.total_bytes for page in self.pages)

    def start(self, stream: BinaryIO) -> None:
        self.stream = stream

    def write(self, block: Array) -> None:
        """Add rows (rows, width, channels) of one page. They may be overwritten afterwards."""
        if self.rows_done == 0:
            self.page = self.pages[0 if self.repeats else self.pages_done]
            self._begin_page()
        page = self.page
        rows = np.ascontiguousarray(block, page.dtype.newbyteorder("<"))
        self._write_rows(rows.reshape(len(rows), page.width, page.channels))
        self.rows_done += len(rows)
        if self.rows_done == page.height:
            self._end_page()
            self.stream.flush()
            self.pages_done, self.rows_done = self.pages_done + 1, 0

    def finish(self) -> None:
        if self.rows_done or self.pages_done < len(self.pages):
            raise MactError("the image does not have the rows that its header promises")
        self._end_file()

    def close(self) -> None:
        """Release any threads, finished or not."""

    def _check(self) -> None:
        """Refuse what the format cannot hold."""

    def _begin_page(self) -> None: ...

    def _write_rows(self, rows: Array) -> None:
        self.stream.write(rows.data.cast("B"))

    def _end_page(self) -> None: ...

    def _end_file(self) -> None: ...


def _mention_lost_placement(placement: Placement, format: ImageFormat) -> None:
    if placement.geo_tags:
        note(f"its georeferencing is left out of {format.name} output; a TIFF keeps it")
    if len(placement.axes) > 1:
        axes = " × ".join(f"{axis.size} {axis.name}" for axis in placement.axes)
        note(f"its axes, {axes}, become one list of pages in {format.name}; a TIFF records them")
