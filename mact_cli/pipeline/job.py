"""What is to be done to each file, as one frozen, validated value."""

import numbers
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from mact_cli.color.representation import Representation
from mact_cli.engine.request import Options
from mact_cli.errors import UsageError
from mact_cli.files.image.picture import DEFAULT_MAX_PIXELS
from mact_cli.files.image.tiff.writer import COMPRESSIONS
from mact_cli.files.image.writer import Storage
from mact_cli.files.image.writing import output_format
from mact_cli.pipeline.keywords import named_files, read_options
from mact_cli.spellings import choose

DEPTHS = {"8": "uint8", "16": "uint16", "float": "float32"}


@dataclass(frozen=True)
class Job:
    options: Options
    format: str = "tiff"
    compression: str | None = None
    split: bool = False
    # Width and height, if the inputs are frames with no header.
    raw: tuple[int, int] | None = None
    max_pixels: int = DEFAULT_MAX_PIXELS
    # The profile, fit or table that the options came from.
    also_reads: tuple[Path, ...] = ()

    @classmethod
    def parse(
        cls,
        output: Path | None,
        *,
        format: str | None = None,
        depth: int | str | None = None,
        compress: str | None = None,
        split: bool = False,
        raw: str | tuple[int, int] | None = None,
        max_pixels: int | None = None,
        **conversion: Any,
    ) -> "Job":
        """Check a user's keywords. `output` is the file whose name may imply the format."""
        dtype = None if depth is None else DEPTHS[choose("depth", str(depth), DEPTHS)]
        compression = choose("compression", compress or "none", ["none", *COMPRESSIONS])
        if max_pixels is None:
            max_pixels = DEFAULT_MAX_PIXELS
        if not isinstance(max_pixels, numbers.Real) or not 1 <= max_pixels < 2**63:
            raise UsageError(f"max_pixels (--max-pixels) must be 1 or more, not {max_pixels!r}")
        job = cls(
            read_options(dtype=dtype, **conversion),
            output_format(output, format),
            None if compression == "none" else compression,
            bool(split),
            _frame_size(raw),
            int(max_pixels),
            tuple(named_files(conversion).values()),
        )
        if job.compression and job.format != "tiff":
            raise UsageError(f"compress (--compress) is for TIFF, not for {job.format}")
        if job.format == "png" and (job.options.target.space or dtype == "float32"):
            what = job.label if job.options.target.space else "float"
            raise UsageError(f"PNG holds 8- or 16-bit RGB, not {what}; write a TIFF or npy")
        return job

    @property
    def label(self) -> str:
        """The SPACE of NAME.SPACE.tif. It never depends on the input."""
        options = self.options
        if options.lut is not None:
            return options.target.space.name if options.target.space else "rgb"
        return options.to.name if options.to else "rgb"

    @property
    def storage(self) -> Storage:
        options = self.options
        return Storage(self.format, self.compression, options.method, options.thread_count)

    def with_threads(self, threads: int) -> "Job":
        return replace(self, options=replace(self.options, threads=threads))

    def options_for(
        self, declared: Representation, max_value: float | None, dtype: np.dtype[Any]
    ) -> Options:
        """For a kind of page, and one thread: the blocks are what runs in parallel."""
        options = replace(self.options.reading(declared, max_value), threads=1)
        origin = options.origin
        if options.to is None and origin.space and origin.space.reshapes_rgb:
            # These are the stored values themselves, so even an unnamed encoding can return.
            options = replace(options, to=origin.encoding)
        if self.format == "png" and options.dtype == "float32":
            is_deep = dtype.kind == "u" and dtype.itemsize > 1
            options = replace(options, dtype="uint16" if is_deep else "uint8")
        return options


def _frame_size(raw: object) -> tuple[int, int] | None:
    if raw is None:
        return None
    text = "x".join(map(str, raw)) if isinstance(raw, tuple | list) else str(raw)
    found = re.fullmatch(r"0*([1-9][0-9]{0,8})[xX×]0*([1-9][0-9]{0,8})", text.strip())
    if not found:
        raise UsageError(f"raw (--raw) is a frame's size, such as 1920x1080, not {raw!r}")
    return int(found[1]), int(found[2])
