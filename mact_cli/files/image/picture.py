"""The reader's contract: what it is told, what it returns, and the `Picture` that is made of it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.representation import Representation
from mact_cli.engine.resolve.bands import BandChoice, Bands
from mact_cli.engine.resolve.declared import Declared, DeclaredColors, Metadata, Placement
from mact_cli.files.image.pix_fmts import PIX_FMTS, PixFmt
from mact_cli.notices import Notice
from mact_cli.quick_dataclass import dataclass

if TYPE_CHECKING:
    from mact_cli.color.cicp import CodePoints
    from mact_cli.files.image.file import ImageFile
    from mact_cli.files.image.marks.bands import BandFacts
    from mact_cli.files.image.marks.exif import Exif

DEFAULT_MAX_PIXELS = 500_000_000

Rung: TypeAlias = Literal[
    "hdr codes", "profile", "codes", "photo codes", "own", "exif", "codec codes", "xmp"
]
# The kinds of mark that count, the strongest first. A format that differs states its own.
Ladder: TypeAlias = tuple[Rung, ...]
USUAL_LADDER: Ladder = ("profile", "codes", "own", "exif", "xmp")
# For formats that must state their colours, so that metadata is only carried along.
WITHOUT_METADATA: Ladder = ("profile", "codes", "own")


class Reader(Protocol):
    """A module of `formats`. It ranks nothing: `marks.ranking.declare` does that for all."""

    def read_pages(self, file: "ImageFile") -> "list[FoundPage]":
        """Read the headers, and check the sizes that they claim. Pixels wait for `blocks()`."""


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
    choice: BandChoice = BandChoice()
    # For a mask: the stored numbers, where a palette or a polarity would make colours of them.
    as_labels: bool = False
    # Give a page for each frame of an animation, as it is shown, and not just for the first.
    all_frames: bool = False
    # False if the caller has seen that the folder holds no world file or other sidecar.
    looks_beside: bool = True


@dataclass(frozen=True)
class Marks:
    """What a reader found, unranked."""

    # 1 for grey, 3 for RGB or a space, and 4 for CMYK.
    channels: int = 3
    # Empty if it is there but cannot be unpacked.
    profile: bytes | None = None
    # CICP codes, and where they stand, such as "cICP chunk".
    codes: "tuple[CodePoints, str] | None" = None
    # What the format's own fields say, such as PNG's gAMA.
    own: DeclaredColors | None = None
    metadata: Metadata = Metadata()
    # For a reader that has parsed it already. Otherwise it is taken from `metadata`.
    exif: "Exif | None" = None
    # What mact recorded in a file that another program has since rewritten.
    stale_record: Representation | None = None
    # Warnings about the format's own fields, which a stronger mark makes needless.
    own_warnings: tuple[str, ...] = ()
    # Warnings that hold whichever mark counts.
    warnings: tuple[str, ...] = ()
    # Nodata and scales, if the reader yields the stored samples that they speak of.
    band_facts: "BandFacts | None" = None
    # It has no profile, though the file's first page has one and is of its kind.
    lacks_first_profile: bool = False
    ladder: Ladder = USUAL_LADDER


@dataclass(frozen=True)
class Samples:
    """What a reader's blocks hold. `Declared` explains the fields."""

    dtype: np.dtype[Any]
    bands: Bands
    full_scale: float | None = None
    scale_doubts: tuple[Notice, ...] = ()
    is_nodata_in_mask: bool = False


@dataclass(frozen=True)
class FoundPage:
    """A `Page` as its reader returns it: not yet turned upright, and with its marks unranked."""

    width: int
    height: int
    marks: Marks
    samples: Samples
    blocks: Callable[[], Iterator[Array]]
    storage: str
    working_bytes: int
    placement: Placement = Placement()
    # The EXIF orientation that is still to be applied.
    orientation: int = 1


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
