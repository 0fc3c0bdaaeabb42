"""Writes images in any output format, block by block or in one call."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import BinaryIO

from mact_cli.arrays import Array
from mact_cli.color.representation import Representation
from mact_cli.errors import MactError
from mact_cli.files.atomic import atomic_output, check_output, is_stream, require_space, reserve
from mact_cli.files.image.formats import ImageFormat, output_format
from mact_cli.files.image.writer import ALPHA, OutputPage, Storage, Writer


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
        check_output(path)
        try:
            writers.append(storage.format.writer_class()(pages, storage, repeats))
        except MactError as error:
            raise MactError(f"{path}: {error}") from error
    require_space(next(iter(files)), sum(writer.least_bytes for writer in writers))
    with ExitStack() as stack:
        for path, writer in zip(files, writers, strict=True):
            stream = stack.enter_context(atomic_output(path))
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
