"""Writes images block by block or in one call: a plan of pages, filled from top to bottom."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import field, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.representation import Representation
from mact_cli.engine.resolve.declared import Metadata, Placement
from mact_cli.engine.run.pixel_formats import ALPHA_NAME
from mact_cli.errors import MactError
from mact_cli.files.atomic import atomic_output, is_stream, require_space, reserve
from mact_cli.files.image.catalog import TIFF, ImageFormat, output_format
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


def write_image(
    path: Path,
    pixels: Array,
    colors: Representation | None = None,
    format: ImageFormat | None = None,
) -> None:
    """Save (height, width, 3 or 4) pixels of `colors`, or a (height, width) mask with none.

    Samples are uint8, uint16 or float32, and are stored as they are.
    """
    height, width, *channels = pixels.shape
    names: tuple[str, ...] = ("value",)
    if channels not in ([], [1]):
        colors = colors or Representation()
        names = (*colors.channel_names, ALPHA)[: channels[0]]
    page = OutputPage(width, height, pixels.dtype, names, colors if len(names) > 1 else None)
    with open_writer(path, [page], Storage(format or output_format(path))) as writer:
        writer.write(pixels)


@contextmanager
def open_writer(
    path: Path, pages: Sequence[OutputPage], storage: Storage, repeats: bool = False
) -> Iterator[Writer]:
    """A writer to give all rows to, in order. The file appears when the block ends."""
    with open_writers({path: pages}, storage, repeats) as (writer,):
        yield writer


@contextmanager
def open_writers(
    files: Mapping[Path, Sequence[OutputPage]], storage: Storage, repeats: bool = False
) -> Iterator[list[Writer]]:
    """A writer for each of some files on one disk. None appears until all are complete."""
    writers = []
    for path, pages in files.items():
        try:
            writers.append(storage.format.writer_class()(pages, storage, repeats))
        except MactError as error:
            raise MactError(f"{path}: {error}") from error
    with ExitStack() as stack:
        streams = [stack.enter_context(atomic_output(path)) for path in files]
        require_space(next(iter(files)), sum(writer.least_bytes for writer in writers))
        for path, writer, stream in zip(files, writers, streams, strict=True):
            if writer.needs_seeking and is_stream(path):
                stream = stack.enter_context(_spooled(stream))
            reserve(path, stream, writer.least_bytes)
            writer.start(stream)
            stack.enter_context(closing(writer))
        yield writers
        for writer in writers:
            writer.finish()
            writer.stream.flush()


@contextmanager
def _spooled(stream: BinaryIO) -> Iterator[BinaryIO]:
    """A file that can seek, and is then copied to a stream that cannot."""
    import shutil
    import tempfile

    with tempfile.TemporaryFile() as spool:
        yield spool
        spool.seek(0)
        shutil.copyfileobj(spool, stream)
