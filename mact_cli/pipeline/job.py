"""How each file is read and written, as one frozen, validated value."""

import numbers
import re
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mact_cli.color.space import Space
from mact_cli.engine.resolve.bands import BandChoice
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.resolve.declared import Storable
from mact_cli.engine.resolve.precedence import resolve
from mact_cli.engine.resolve.request import Request, channels_described
from mact_cli.errors import UsageError
from mact_cli.files.image.catalog import COMPRESSIONS, RAW, TIFF, ImageFormat, output_format
from mact_cli.files.image.picture import DEFAULT_MAX_PIXELS, ReadSettings
from mact_cli.files.image.pix_fmts import PixFmt, pix_fmt_named, plain_pix_fmt
from mact_cli.files.image.writer import DEFAULT_QUALITY, Storage
from mact_cli.files.keywords import named_files, read_request, read_target, target_file
from mact_cli.files.record import describe_approximation
from mact_cli.parallel import available_cores
from mact_cli.quick_dataclass import dataclass
from mact_cli.spellings import choose

if TYPE_CHECKING:
    from mact_cli.pipeline.charts import ChartChoice

CHART_KEYWORDS = ("chart", "chart_from", "corners", "chart_limit")
DEPTHS = {"8": "uint8", "16": "uint16", "float": "float32"}
_LARGEST_TILE = 8192


@dataclass(frozen=True)
class Job:
    request: Request
    format: ImageFormat = TIFF
    compression: str | None = None
    split: bool = False
    # Width and height, if the inputs are frames with no header.
    raw: tuple[int, int] | None = None
    # Of raw frames, if the user names them.
    pix_fmt: PixFmt | None = None
    out_pix_fmt: PixFmt | None = None
    max_pixels: int = DEFAULT_MAX_PIXELS
    # The profile, fit or table that the request came from.
    also_reads: tuple[Path, ...] = ()
    # The LABEL of NAME.LABEL.tif, for outputs that are not named after their space.
    own_label: str | None = None
    # False for a mask or a map, which any format can hold whatever the conversion's target.
    writes_colors: bool = True
    quality: int = DEFAULT_QUALITY
    # Whether to leave out EXIF and XMP.
    strip: bool = False
    # The side of a TIFF's tiles, or None for strips.
    tile: int | None = None
    # Its share of the threads, where several jobs run at once.
    thread_share: int | None = None
    chart: "ChartChoice | None" = None
    # Whether each page gets rows of its own.
    per_page: bool = False
    # Whether an animation's frames are its pages. Otherwise only the first is read.
    all_frames: bool = False

    @classmethod
    def parse(
        cls,
        output: Path | None = None,
        *,
        format: str | None = None,
        depth: int | str | None = None,
        compress: str | None = None,
        quality: int | None = None,
        strip: bool = False,
        tile: int | None = None,
        split: bool = False,
        raw: str | tuple[int, int] | None = None,
        pix_fmt: str | None = None,
        out_pix_fmt: str | None = None,
        max_pixels: float | None = None,
        chart: Any = None,
        chart_from: Any = None,
        corners: Any = None,
        chart_limit: float | None = None,
        own_label: str | None = None,
        writes_colors: bool = True,
        per_page: bool = False,
        all_frames: bool = False,
        **conversion: Any,
    ) -> "Job":
        """Check a user's keywords. `output` is the file whose name may imply the format."""
        dtype = None if depth is None else DEPTHS[choose("depth", str(depth), DEPTHS)]
        compression = choose("compression", compress or "none", ["none", *COMPRESSIONS])
        files = list(named_files(conversion).values())
        to = conversion.pop("to", None)
        if profile := target_file(to):
            files.append(profile)
            own_label = own_label or profile.stem
        job = cls(
            read_request(read_target(to), dtype=dtype, **conversion),
            output_format(output, format, TIFF if out_pix_fmt is None else RAW),
            None if compression == "none" else compression,
            bool(split),
            _frame_size(raw),
            None if pix_fmt is None else pix_fmt_named(pix_fmt),
            None if out_pix_fmt is None else pix_fmt_named(out_pix_fmt),
            pixel_limit(max_pixels),
            tuple(files),
            own_label,
            writes_colors,
            quality=_quality(quality),
            strip=bool(strip),
            tile=_tile(tile),
            per_page=bool(per_page),
            all_frames=bool(all_frames or per_page),
        )
        if quality is not None and not job.format.is_lossy:
            raise UsageError(f"quality (--quality) is for JPEG, not for {job.format.name.lower()}")
        if job.compression and job.compression not in job.format.compressions:
            raise UsageError(
                f"compress (--compress) is for TIFF, not for {job.format.name.lower()}"
            )
        if job.tile and not job.format.has_tiles:
            raise UsageError(f"tile (--tile) is for TIFF, not for {job.format.name.lower()}")
        if job.pix_fmt and not job.raw:
            raise UsageError("pix_fmt (--pix-fmt) describes raw frames; give their size with --raw")
        if job.pix_fmt and len(job.pix_fmt.order) < channels_described(job.request.source):
            raise UsageError(f"CMYK has four samples a pixel, and {job.pix_fmt.name} has three")
        if job.out_pix_fmt:
            _check_frames(job, job.out_pix_fmt)
        # Options that no file could make right fail now.
        _ = job.expected
        return job.with_chart(
            chart=chart, chart_from=chart_from, corners=corners, chart_limit=chart_limit
        )

    def with_chart(self, **keywords: Any) -> "Job":
        """Takes any of `CHART_KEYWORDS`. A photograph that they name is read and fitted now."""
        if all(value is None for value in keywords.values()):
            return self
        from mact_cli.pipeline.charts import ChartChoice

        chart = ChartChoice.parse(self.request, self.reading, **keywords)
        return replace(self, chart=chart, also_reads=(*self.also_reads, *chart.files))

    @cached_property
    def expected(self) -> Conversion:
        """The conversion of a file that declares nothing. Its notices hold for every file."""
        return resolve(self.request, None, self.stores, awaits_file=True)

    @property
    def stores(self) -> Storable | None:
        """What the output can hold, if that limits the conversion."""
        stores = self.format.stores if self.writes_colors else None
        if stores and (frames := self.out_pix_fmt):
            return replace(stores, fixed_dtype=frames.dtype, fixed_order=frames.order)
        return stores

    @cached_property
    def label(self) -> str:
        """The LABEL of NAME.LABEL.tif. It never depends on the input."""
        if self.own_label:
            return self.own_label
        target = self.expected.target
        is_named = self.request.lut is None and self.request.to != "rgb"
        return target.name if target.space or is_named else "rgb"

    @property
    def threads(self) -> int:
        return self.thread_share or self.request.threads or available_cores()

    @cached_property
    def reading(self) -> ReadSettings:
        source = self.request.source
        colors = max(3, channels_described(source))
        usual = plain_pix_fmt("float32" if isinstance(source, Space) else "uint8", colors)
        return ReadSettings(
            self.max_pixels,
            self.threads,
            color_channels=colors,
            frame_size=self.raw,
            pix_fmt=self.pix_fmt or usual,
            choice=BandChoice.of(self.request),
            all_frames=self.all_frames,
        )

    @property
    def mask_reading(self) -> ReadSettings:
        return ReadSettings(self.max_pixels, self.threads, as_labels=True)

    @cached_property
    def storage(self) -> Storage:
        return Storage(
            self.format,
            self.compression,
            self.expected.method,
            self.threads,
            self.quality,
            describe_approximation(self.request, self.expected),
            self.tile,
            is_planar=self.out_pix_fmt is not None and self.out_pix_fmt.is_planar,
        )

    def with_threads(self, threads: int) -> "Job":
        return replace(self, thread_share=threads)


def _check_frames(job: Job, pix_fmt: PixFmt) -> None:
    request, option = job.request, "out_pix_fmt (--out-pix-fmt)"
    if job.format != RAW:
        raise UsageError(f"{option} is for raw frames, not for {job.format.name.lower()}")
    if request.channels or job.split:
        raise UsageError(f"{option} sets the channels; drop --channels and --split")
    if request.dtype not in (None, pix_fmt.dtype):
        raise UsageError(f"{pix_fmt.name} is {pix_fmt.dtype}; drop --depth")


def pixel_limit(max_pixels: float | None) -> int:
    if max_pixels is None:
        return DEFAULT_MAX_PIXELS
    if not isinstance(max_pixels, numbers.Real) or not max_pixels >= 1:
        raise UsageError(f"max_pixels (--max-pixels) must be 1 or more, not {max_pixels!r}")
    return int(min(max_pixels, 2**63 - 1))


def _quality(quality: object) -> int:
    if quality is None:
        return DEFAULT_QUALITY
    if not isinstance(quality, numbers.Integral) or not 1 <= int(quality) <= 100:
        raise UsageError(f"quality (--quality) is a whole number from 1 to 100, not {quality!r}")
    return int(quality)


def _tile(side: object) -> int | None:
    if side is None:
        return None
    if not isinstance(side, numbers.Integral) or int(side) not in range(16, _LARGEST_TILE + 1, 16):
        raise UsageError(
            f"tile (--tile) is a multiple of 16 up to {_LARGEST_TILE}, such as 256, not {side!r}"
        )
    return int(side)


def _frame_size(raw: object) -> tuple[int, int] | None:
    if raw is None:
        return None
    text = "x".join(map(str, raw)) if isinstance(raw, tuple | list) else str(raw)
    found = re.fullmatch(r"0*([1-9][0-9]{0,8})[xX×]0*([1-9][0-9]{0,8})", text.strip())
    if not found:
        raise UsageError(f"raw (--raw) is a frame's size, such as 1920x1080, not {raw!r}")
    return int(found[1]), int(found[2])
