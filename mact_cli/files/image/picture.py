"""An opened image file, whatever its format."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.encodings import Encoding, TableProfile
from mact_cli.color.representation import Representation
from mact_cli.color.space import Space

DEFAULT_MAX_PIXELS = 500_000_000

# What `--from` can name.
Source: TypeAlias = Space | Encoding | TableProfile


@dataclass(frozen=True)
class Page:
    """One upright image.

    `blocks()` yields its rows from top to bottom, as arrays (rows, width, channels) of `dtype`.
    The channels are those of `colors` (grey and palette images come as RGB), then straight alpha
    if there is any. `max_value` is the full scale of device values and of alpha, or None where
    the dtype implies it.
    """

    width: int
    height: int
    dtype: np.dtype[Any]
    has_alpha: bool
    colors: Representation
    blocks: Callable[[], Iterator[Array]]
    max_value: float | None = None
    # Why `colors` was chosen, and how the file stores its samples, in words for `mact info`.
    reason: str = ""
    storage: str = ""
    # The memory that `blocks()` holds at once, in bytes.
    working_bytes: int = 0
    # Pixels per unit in x and y, and the TIFF resolution unit (1 none, 2 inch, 3 centimetre).
    resolution: tuple[float, float, int] | None = None
    # GeoTIFF tags, as tifffile's `extratags`.
    geo_tags: tuple[tuple[Any, ...], ...] = ()

    @property
    def channels(self) -> int:
        return len(self.colors.channel_names) + self.has_alpha


@dataclass(frozen=True)
class Picture:
    """A file's pages, and what its user should be told about how they are read.

    Notes and warnings do not name the file: whoever shows them puts `name` in front.
    """

    name: str
    format: str
    pages: Sequence[Page]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
