"""Calibrates pictures by a chart: the options, and what happens before a picture is streamed."""

import math
import numbers
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color.encodings import TableProfile
from mact_cli.device.charts import CHART_NAMES, DEFAULT_CHART_LIMIT
from mact_cli.device.charts.calibration import Calibration
from mact_cli.device.charts.fitting import ChartFit, fit_chart
from mact_cli.device.charts.matching import between_corners
from mact_cli.device.charts.patches import Photograph, read_patches
from mact_cli.device.charts.place import shifting
from mact_cli.device.charts.reference import ChartReference, built_in_chart
from mact_cli.device.charts.search import LONGEST_SEARCHED, search_chart, searched_layouts
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.resolve.precedence import resolve
from mact_cli.engine.resolve.request import TABLE_METHODS, Request
from mact_cli.engine.run.pixel_formats import full_scale
from mact_cli.errors import MactError, UsageError, import_extra
from mact_cli.files.image.picture import Page, Picture, ReadSettings
from mact_cli.files.keywords import named_files
from mact_cli.notices import collected, note, tell, warn
from mact_cli.pipeline.inputs import input_name, open_input
from mact_cli.spellings import choose

# A larger picture is thinned for the search, and read again afterwards.
_MOST_BYTES = 200 << 20
# A chart has not moved if its patches follow their earlier values this closely.
_SAME_PATCHES = 0.9


class ChartRow(dict[str, Any]):
    """A row of `mact chart`, which remembers its fit so that it can be passed as `chart=`."""

    fit: ChartFit
    limit: float


@dataclass(frozen=True, eq=False)
class ChartChoice:
    """The chart options. With a `shared` fit, no picture is searched."""

    reference: ChartReference
    corners: Floats | None = None
    limit: float = DEFAULT_CHART_LIMIT
    shared: ChartFit | None = None
    files: tuple[Path, ...] = ()

    @classmethod
    def parse(
        cls,
        request: Request,
        reading: ReadSettings,
        chart: Any = None,
        chart_from: Any = None,
        corners: Any = None,
        chart_limit: Any = None,
    ) -> "ChartChoice":
        """The photograph of `chart_from` is read here, once, as the other pictures will be."""
        _check_request(request)
        if isinstance(chart, ChartRow):
            if chart_from is not None or corners is not None:
                raise UsageError("that chart has been found already; drop chart_from and corners")
            limit = _limit(chart_limit, chart.limit)
            chart.fit.calibration(limit)
            return cls(chart.fit.reference, limit=limit, shared=chart.fit)
        if chart is None and chart_from is None:
            option = "chart_limit (--chart-limit)" if corners is None else "corners (--corners)"
            raise UsageError(f"{option} is for a chart; name it, as in --chart colorchecker")
        files = _reference_files(chart)
        choice = cls(_reference(chart), _corners(corners), _limit(chart_limit), files=files)
        if corners is None:
            _check_search(choice.reference)
        if chart_from is None:
            return choice
        if not isinstance(chart_from, str | os.PathLike) or not os.fspath(chart_from):
            raise UsageError(f"chart_from (--chart-from) is a file's path, not {chart_from!r:.60}")
        path = Path(chart_from)
        shared = choice._fit_of_file(path, request, replace(reading, frame_size=None))
        return replace(choice, shared=shared, files=(*choice.files, path))

    def _fit_of_file(self, path: Path, request: Request, reading: ReadSettings) -> ChartFit:
        with collected(input_name(path)) as notices, open_input(path, reading) as picture:
            try:
                fit = self.fit(HeldPage.of(picture.pages[0], request))
                fit.calibration(self.limit)
            except MactError as error:
                raise MactError(f"{picture.name}: {error}") from error
            fit.mention_doubts()
        tell(*notices)
        return fit

    def fit(self, held: "HeldPage") -> ChartFit:
        """Find the chart and fit it. Whether the fit will do is left to the caller."""
        photograph, to_page = held.photograph, shifting((0, 0), held.step)
        if self.corners is not None:
            place = between_corners(photograph, self.corners / held.step, self.reference).place
        elif found := search_chart(photograph, self.reference):
            place = found
        else:
            raise MactError(
                f"no chart like {self.reference.name} was found in it; give the centres of the "
                "corner patches with --corners, or another photograph with --chart-from"
            )
        fit = fit_chart(photograph, place, self.reference, held.origin)
        return replace(fit, place=place.moved(to_page))

    def calibrated(self, picture: Picture, request: Request) -> Picture:
        """The same picture, whose pages declare their calibration."""
        first, *others = picture.pages
        if self.shared:
            first, calibration = self._by_shared(self.shared, picture, request)
        elif picture.frames is not None:
            raise UsageError("raw frames are read only once; give a photograph as --chart-from")
        else:
            held = HeldPage.of(first, request)
            fit = self.fit(held)
            first, calibration = held.page, fit.calibration(self.limit)
            fit.mention_doubts()
            if others:
                note(f"its {len(picture.pages):,} pages are calibrated by the chart on the first")
        for page in others:
            _stored_rgb(page, request)
        pages = [
            replace(page, declared=replace(page.declared, calibration=calibration))
            for page in (first, *others)
        ]
        return replace(picture, pages=pages)

    def _by_shared(
        self, fit: ChartFit, picture: Picture, request: Request
    ) -> tuple[Page, Calibration]:
        """The chart's place is kept if this picture has the chart there too, as on a fixed rig."""
        page, calibration = picture.pages[0], fit.calibration(self.limit)
        encoding = _stored_rgb(page, request).origin.name
        if encoding != calibration.encoding:
            warn(
                f"its colour profile is {encoding!r}, but that of the chart's photograph is "
                f"{calibration.encoding!r}; "
                "the calibration holds only for pictures that were taken and saved alike"
            )
        could_hold = (fit.place.centres[fit.is_used] < (page.width, page.height)).all()
        if picture.frames is None and could_hold:
            held = HeldPage.of(page, request)
            place = fit.place.moved(shifting((0, 0), 1 / held.step))
            values = read_patches(held.photograph, place).values
            if _are_alike(values[fit.is_used], fit.readings.values[fit.is_used]):
                return held.page, calibration
            page = held.page
        return page, replace(calibration, place=None)


class HeldPage:
    """A page in memory, or every `step`th pixel of a very large one."""

    def __init__(self, page: Page, request: Request) -> None:
        self._page, self._conversion = page, _stored_rgb(page, request)
        self.origin = self._conversion.origin
        dtype, count = page.declared.dtype, page.declared.bands.count
        self._full_scale = full_scale(dtype, self._conversion.max_value)
        size = page.width * page.height * count * dtype.itemsize
        self.step = math.ceil(math.sqrt(size / _MOST_BYTES)) or 1
        rows, columns = math.ceil(page.height / self.step), math.ceil(page.width / self.step)
        self._pixels = np.empty((rows, columns, count), dtype.newbyteorder("="))

    @classmethod
    def of(cls, page: Page, request: Request) -> "HeldPage":
        held, top = cls(page, request), 0
        for block in page.blocks():
            held.enter(block, top)
            top += len(block)
        return held

    def enter(self, block: Array, top: int) -> None:
        kept, first = block[-top % self.step :: self.step, :: self.step], math.ceil(top / self.step)
        self._pixels[first : first + len(kept)] = kept

    @property
    def page(self) -> Page:
        """To stream it, without decoding it again if it is all here."""
        if self.step > 1:
            return self._page
        return replace(self._page, blocks=lambda: iter([self._pixels]))

    @cached_property
    def photograph(self) -> Photograph:
        assert self._conversion.bands
        colors = replace(self._conversion.bands, alpha=None).pick(self._pixels)
        return Photograph(colors, self._full_scale)


def _stored_rgb(page: Page, request: Request) -> Conversion:
    """How the page is read with no chart."""
    reading = Request(source=request.source, max_value=request.max_value, bands=request.bands)
    conversion = resolve(reading, page.declared)
    origin, bands = conversion.origin, conversion.bands
    assert bands
    if origin.space or len(bands.color) != 3:
        kind = origin.name if origin.space else "grey" if len(bands.color) == 1 else "CMYK"
        raise MactError(f"it is {kind}, and a chart calibrates RGB; give the camera's own picture")
    return conversion


def _are_alike(values: Floats, earlier: Floats) -> bool:
    own, other = (np.ravel(each - each.mean(axis=0)) for each in (values, earlier))
    return bool(own @ other > _SAME_PATCHES * np.linalg.norm(own) * np.linalg.norm(other))


def _check_request(request: Request) -> None:
    if request.lut or request.method in TABLE_METHODS:
        raise UsageError("a chart takes the place of a table; drop --lut and any table --method")
    if (request.intent or request.bpc) and not isinstance(request.to, TableProfile):
        raise UsageError("with a chart, --intent and --bpc are only for an ICC file in --to")
    if request.reference_white and not getattr(request.to, "hdr_curve", None):
        raise UsageError("the chart says what is white; drop --reference-white")


def _check_search(reference: ChartReference) -> None:
    if not searched_layouts(reference):
        raise UsageError(
            f"{reference.name} has {len(reference.patches)} patches, and mact searches for charts "
            f"of up to {LONGEST_SEARCHED} a side; give --corners"
        )
    try:
        import_extra("cv2", "chart")
    except MactError as error:
        raise MactError(
            'finding a chart needs OpenCV; in the mact checkout, run: pip install ".[chart]"\n'
            "or give the centres of the corner patches with --corners"
        ) from error


def _reference_files(chart: object) -> tuple[Path, ...]:
    return tuple(named_files({"chart": chart}).values())


def _reference(chart: object) -> ChartReference:
    if isinstance(chart, dict):
        raise UsageError("chart takes the very row that find_chart gave, not a copy of it")
    for path in _reference_files(chart):
        from mact_cli.files.documents.measurements.chart import read_chart

        return read_chart(path)
    return built_in_chart(choose("chart", CHART_NAMES[0] if chart is None else chart, CHART_NAMES))


def _limit(limit: object, default: float = DEFAULT_CHART_LIMIT) -> float:
    if limit is None:
        return default
    if not isinstance(limit, numbers.Real) or not float(limit) > 0:
        raise UsageError(f"chart_limit (--chart-limit) is a ΔE00 above 0, not {limit!r:.60}")
    return float(limit)


def _corners(corners: Any) -> Floats | None:
    """In any order. They come back in turn around their middle."""
    if corners is None:
        return None
    parts: Sequence[Any] = (
        re.split(r"[,\s]+", corners.strip()) if isinstance(corners, str) else corners
    )
    try:
        points = np.array(parts, np.float64).reshape(4, 2)
    except (TypeError, ValueError):
        points = np.full((4, 2), np.nan)
    if not (np.abs(points) < 1e9).all():
        raise UsageError(
            "corners (--corners) is x,y of the centres of the four corner patches, such as "
            f"40,30,240,35,238,155,38,150, not {corners!r:.60}"
        )
    across, down = (points - points.mean(axis=0)).T
    points = points[np.argsort(np.arctan2(down, across))]
    sides = np.roll(points, -1, axis=0) - points
    following = np.roll(sides, -1, axis=0)
    if (sides[:, 0] * following[:, 1] - sides[:, 1] * following[:, 0]).min() < 1:
        raise UsageError("corners (--corners) must be the four corners of a chart; check each x,y")
    return points
