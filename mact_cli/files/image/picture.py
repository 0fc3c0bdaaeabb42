"""An opened image file, whatever its format."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from mact_cli.arrays import Array
from mact_cli.engine.resolve.declared import Declared
from mact_cli.files.image.pix_fmts import PIX_FMTS, PixFmt
from mact_cli.quick_dataclass import dataclass

DEFAULT_MAX_PIXELS = 500_000_000


@dataclass(frozen=True)
class ReadSettings:
    """What a reader must know of the user's wishes. What the samples mean is not its business."""

    max_pixels: int = DEFAULT_MAX_PIXELS
    # They share the decompression.
    threads: int = 1
    # For data that does not say how many of its samples are colour: 3, or 4 for CMYK.
    color_channels: int = 3
    # Width and height, if the input is frames with no header, and how they hold their samples.
    frame_size: tuple[int, int] | None = None
    pix_fmt: PixFmt = PIX_FMTS["rgb24"]
    # `--bands`, for a file whose channels are pages: only these are read, as one page.
    bands: tuple[int, ...] | None = None
    # `--nodata`, for a reader that does not yield the stored samples, such as a palette's indices.
    nodata: float | None = None


@dataclass(frozen=True)
class Page:
    """One upright image.

    `blocks()` yields its rows from top to bottom, as arrays (rows, width, bands) that `declared`
    describes.
    """

    width: int
    height: int
    declared: Declared
    blocks: Callable[[], Iterator[Array]]
    # How the file stores its samples, in words for `mact info`.
    storage: str = ""
    # The memory that `blocks()` holds at once, in bytes.
    working_bytes: int = 0
    # Its picture's, for an operation that takes several and must say which one it means.
    name: str = ""


@dataclass(frozen=True)
class Picture:
    name: str
    format: str
    pages: Sequence[Page]
    # Frames that can be read only once, in turn. `pages` then stands for them, in number too
    # unless the picture `is_endless`.
    frames: Iterable[Page] | None = None
    is_endless: bool = False
    # Fails if the file is no longer the one that was opened.
    check_unchanged: Callable[[], None] = lambda: None
