"""What a benchmark runs, and the buffers that it runs on."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from mact_cli.arrays import Array
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.resolve.request import TABLE_METHODS, Request
from mact_cli.engine.run.converter import ArrayConverter
from mact_cli.engine.run.lookup import TableRoute
from mact_cli.measure.accuracy import full_scale
from mact_cli.measure.variants import describe
from mact_cli.parallel import map_on_threads

Run: TypeAlias = Callable[[], Array]

FLOOR = "copy floor"


@dataclass
class Buffers:
    """An image (rows, columns, channels) in each form that a contender may like best.

    `conversion` says what its pixels are. Making these forms is never timed.
    """

    pixels: Array
    conversion: Conversion

    @cached_property
    def floats(self) -> Array:
        """As float32, with RGB in 0-1."""
        return np.divide(
            self.pixels, full_scale(self.pixels.dtype, self.conversion), dtype=np.float32
        )

    @cached_property
    def bytes(self) -> Array:
        """RGB as uint8."""
        if self.pixels.dtype == np.uint8 and self.conversion.max_value in (None, 255):
            return self.pixels
        return to_bytes(self.floats * 255)

    @cached_property
    def out(self) -> Array:
        # Written once, so that the first contender does not pay for the page faults.
        return np.ones((*self.pixels.shape[:2], 3), np.float32)

    @cached_property
    def out_bytes(self) -> Array:
        return np.ones((*self.pixels.shape[:2], 3), np.uint8)


def to_bytes(values: Array) -> Array:
    return np.asarray(np.clip(np.rint(np.nan_to_num(values)), 0, 255), np.uint8)


@dataclass(frozen=True)
class Contender:
    """`prepare` gives the function to time. `read` takes its result to mact's units.

    `read` is None if the result is no conversion. `details` go into the contender's row.
    """

    method: str
    variant: str | None
    threads: int
    prepare: Callable[[Buffers], Run]
    read: Callable[[Array], Array] | None = np.asarray
    details: dict[str, Any] = field(default_factory=dict)

    def convert(self, pixels: Array, conversion: Conversion) -> Array:
        assert self.read
        return self.read(self.prepare(Buffers(pixels[None], conversion))()).reshape(-1, 3)


def own_contender(request: Request, conversion: Conversion) -> Contender:
    converter = ArrayConverter(conversion)
    details, variant = describe(request, conversion), None
    if conversion.method in TABLE_METHODS:
        details["table_bytes"] = _table_bytes(conversion)
    if details["lut_size"]:
        variant = "caching" if conversion.lut_caching else "standard"

    def prepare(buffers: Buffers) -> Run:
        out = buffers.out_bytes if conversion.dtype == "uint8" else buffers.out
        return lambda: converter.run(buffers.pixels, out).pixels

    return Contender(details["method"], variant, conversion.threads, prepare, details=details)


def _table_bytes(conversion: Conversion) -> int:
    """What the kernel holds for the table, with its padding and any stored differences."""
    arrays = [(stage.table, stage.indices) for stage in TableRoute(conversion).stages(1.0)]
    # The kernel's floats and indices both take four bytes.
    return 4 * sum(array.size for pair in arrays for array in pair if array is not None)


def copy_floor(threads: int) -> Contender:
    """A cast to float32: the least that any conversion must read and write."""

    def cast(pixels: Array, out: Array) -> None:
        np.copyto(out, pixels[..., :3])

    def prepare(buffers: Buffers) -> Run:
        return in_strips(cast, buffers.pixels, buffers.out, threads)

    return Contender(FLOOR, None, threads, prepare, read=None)


def in_strips(
    function: Callable[[Array, Array], object],
    pixels: Array,
    out: Array,
    threads: int,
    strip_pixels: int | None = None,
) -> Run:
    """Run `function(pixels, out)` on pieces (n, channels) of an image, shared among threads."""
    flat, flat_out = pixels.reshape(-1, pixels.shape[-1]), out.reshape(-1, 3)
    step = strip_pixels or max(-(-len(flat) // threads), 1 << 17)
    strips = [slice(start, start + step) for start in range(0, len(flat), step)]

    def run() -> Array:
        map_on_threads(lambda strip: function(flat[strip], flat_out[strip]), strips, threads)
        return out

    return run
