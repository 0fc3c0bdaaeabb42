"""What a file says and what a format can hold. `resolve` weighs both against the user's word."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mact_cli.color.encodings import Encoding, TableProfile
from mact_cli.color.representation import Representation
from mact_cli.engine.resolve.bands import Bands
from mact_cli.notices import Notice
from mact_cli.quick_dataclass import dataclass

if TYPE_CHECKING:
    from mact_cli.device.charts.calibration import Calibration


@dataclass(frozen=True)
class DeclaredColors:
    """What the samples mean, and why. `colors` is None if the file does not say."""

    colors: Representation | None = None
    reason: str = "assumed: the file declares nothing"
    # The format's own structure fixes the space, so no other can be named for it.
    is_binding: bool = False
    # The white is only the usual one for such files.
    is_white_assumed: bool = False
    # What we saw but cannot honour, and why the colours cannot be read at all. `--from` settles
    # both.
    doubts: tuple[Notice, ...] = ()
    obstacle: str | None = None


def stated(encoding: Encoding | TableProfile, reason: str) -> DeclaredColors:
    if isinstance(encoding, Encoding):
        return DeclaredColors(Representation(encoding=encoding), reason)
    return DeclaredColors(Representation(profile=encoding), reason)


def doubting(meaning: DeclaredColors, *warnings: str) -> DeclaredColors:
    """The same, with warnings for a user who does not say `--from`."""
    doubts = (Notice("warning", text) for text in warnings)
    return replace(meaning, doubts=(*meaning.doubts, *doubts))


@dataclass(frozen=True)
class Axis:
    """One axis of a stack of pages: Z, T, C or another letter. `step` is in `unit`."""

    name: str
    size: int
    step: float | None = None
    unit: str | None = None


@dataclass(frozen=True)
class Placement:
    """A picture's scale on paper, and its place on Earth and in a stack."""

    # Pixels per unit in x and y, and the TIFF resolution unit (1 none, 2 inch, 3 centimetre).
    resolution: tuple[float, float, int] | None = None
    # GeoTIFF tags, as tifffile's `extratags`.
    geo_tags: tuple[tuple[Any, ...], ...] = ()
    # Of the stack that the page belongs to. The last changes from each page to the next.
    axes: tuple[Axis, ...] = ()
    # The EXIF orientation that has been applied. Files beside the picture know nothing of it.
    orientation: int = 1


@dataclass(frozen=True)
class Metadata:
    """What a finished picture carries along, as the file holds it."""

    # From its TIFF header on, or from the "Exif" mark before that.
    exif: bytes | None = None
    xmp: bytes | None = None
    # IPTC's datasets, bare or among Photoshop's resources.
    iptc: bytes | None = None
    # PNG's keywords and their texts.
    texts: tuple[tuple[str, str], ...] = ()
    # The EXIF orientation that the decoder has applied. `Placement` has the one that mact has.
    orientation: int = 1
    # The decoder has cut the picture, so that places in the metadata no longer fit it.
    is_cropped: bool = False

    @property
    def has_content(self) -> bool:
        return bool(self.exif or self.xmp or self.iptc or self.texts)


@dataclass(frozen=True)
class Declared:
    """`dtype` and `bands` describe the blocks that the file's reader yields."""

    dtype: np.dtype[Any]
    bands: Bands
    meaning: DeclaredColors = DeclaredColors()
    # The sample that stands for 1 in device values and alpha, or None where `dtype` implies it.
    full_scale: float | None = None
    placement: Placement = Placement()
    metadata: Metadata = Metadata()
    # The sample that marks a pixel with no colour. `bands.mask` may mark others.
    nodata: float | None = None
    # The reader changes the stored samples, so it has looked for nodata itself: see `BandChoice`.
    is_nodata_in_mask: bool = False
    # What we saw of the samples' scale but do not apply. `--max-value` settles it.
    scale_doubts: tuple[Notice, ...] = ()
    # What a chart shows the samples to mean. It outranks `meaning`, and `--from` too.
    calibration: "Calibration | None" = None


@dataclass(frozen=True)
class Storable:
    """The first of `dtypes` is its default."""

    name: str
    dtypes: tuple[str, ...] = ("float32", "uint8", "uint16")
    holds_spaces: bool = True
    # How integer output shows pixels that have no colour: by a value, or by an alpha added for it.
    holds_nodata: bool = False
    may_gain_alpha: bool = True
    # The sample types that it has for CMYK, if they are not `dtypes`.
    ink_dtypes: tuple[str, ...] | None = None
    # The white that other programs take its integer Lab to have, whatever the file says.
    lab_white: str | None = None
    # What a raw frame's pixel format fixes: the sample type, and each sample's channel, of which
    # the fourth is alpha.
    fixed_dtype: str | None = None
    fixed_order: tuple[int, ...] | None = None
