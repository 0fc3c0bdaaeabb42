"""A conversion with every question settled: what goes in, what comes out, and by which method."""

from dataclasses import field
from typing import TYPE_CHECKING

from mact_cli.color.representation import Representation
from mact_cli.engine.resolve.bands import Bands
from mact_cli.engine.resolve.fits import Fits, degree_label
from mact_cli.engine.run.gaps import Gaps
from mact_cli.engine.run.pixel_formats import ALPHA_NAME, output_format
from mact_cli.kernels.binding import PixelFormat
from mact_cli.notices import Notice
from mact_cli.quick_dataclass import dataclass

if TYPE_CHECKING:
    from mact_cli.lut.table import Table

# Values further than this outside 0-1 count as out of gamut. The rest is rounding.
CLIP_TOLERANCE = 1e-4
DEFAULT_LUT_SIZE = 33


@dataclass(frozen=True)
class Conversion:
    """Made by `resolve`. Code that knows both ends already may make one directly."""

    origin: Representation
    target: Representation
    dtype: str = "float32"
    # The input sample that stands for 1, or None where its type implies it.
    max_value: float | None = None
    # Of a file's blocks. An array has just its channels, in order.
    bands: Bands | None = None
    is_bgr: bool = False
    undefined_angle: float = 0.0
    # The output's channels by name, if they are chosen. Otherwise it has all, and any alpha.
    channels: tuple[str, ...] = ()
    channel_axis: int = -1

    method: str = "minimax"
    fits: Fits = field(default_factory=dict, hash=False)
    # A table from a file, and what it yields. Without one, a table method samples the formula.
    lut: "Table | None" = None
    lut_output: Representation | None = None
    lut_size: int = DEFAULT_LUT_SIZE
    lut_caching: bool = False
    threads: int = 1
    # Of a file that may have pixels with no colour.
    gaps: Gaps | None = None

    # Why the origin was chosen, in words for `mact info`, and what the user should be told.
    reason: str = field(default="", compare=False)
    notices: tuple[Notice, ...] = field(default=(), compare=False)

    @property
    def is_integer(self) -> bool:
        return self.dtype.startswith("uint")

    @property
    def clips(self) -> bool:
        """Whether the result is RGB that is held to 0-1."""
        return self.is_integer and self.target.space is None

    @property
    def has_alpha(self) -> bool:
        """Whether the output of a file has it."""
        if self.channels or self.bands is None:
            return ALPHA_NAME in self.channels
        return self.bands.has_alpha or (self.gaps is not None and self.gaps.adds_alpha)

    @property
    def has_bgr_bands(self) -> bool:
        """Whether a file's blocks are just blue, green, red and any alpha."""
        if self.bands is None or self.gaps or self.origin.channel_names != tuple("RGB"):
            return False
        return not self.is_bgr and self.bands.picked == (2, 1, 0, *range(3, self.bands.count))

    @property
    def output_names(self) -> tuple[str, ...]:
        """The channels that the output of a file has."""
        names = self.target.channel_names
        return self.channels or ((*names, ALPHA_NAME) if self.has_alpha else names)

    @property
    def output_nodata(self) -> float | None:
        return self.gaps.output_nodata(self.dtype) if self.gaps else None

    @property
    def degree_label(self) -> str:
        """As `--degree` spells it, "tuned", or empty for a method that has no degree."""
        return degree_label(self.fits) if self.method == "minimax" else ""

    def output_format(self, channels: int) -> PixelFormat:
        """For an input of so many channels."""
        return output_format(self.target, self.dtype, channels, self.is_bgr, self.channels)
