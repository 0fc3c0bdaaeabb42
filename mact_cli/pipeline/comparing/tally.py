"""What is kept of the distances of a block, a page or a file."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.pipeline.comparing.highlight import Highlight
from mact_cli.pipeline.summary import Binning, Summary
from mact_cli.pipeline.thumbnails import Thumbnails

FIGURES = ("mean", "rms", "median", "p95", "p99", "max")
# Percentiles are then within 0.00006, or 0.05% if that is more.
_BINNING = Binning(span=1 / 16, bits=10)
_COUNTS = (
    *("equal", "measured", "above", "exceeding", "alpha_differs", "hidden", "invalid"),
    *("one_sided", "failed_pages"),
)


@dataclass
class Drawing:
    """What is drawn of one page. Of several, the worst is kept."""

    page: int
    size: tuple[int, int]
    thumbnails: Thumbnails | None = None
    highlight: Highlight | None = None
    # Set at the page's end: whether it failed, its largest distance, and where that is.
    has_failed: bool = False
    largest: float = -math.inf
    worst: tuple[int, int, int] | None = None

    def joined(self, other: "Drawing") -> "Drawing":
        if other.page != self.page:
            return max(self, other, key=lambda each: (each.has_failed, each.largest))
        if self.thumbnails and other.thumbnails:
            self.thumbnails.add(other.thumbnails)
        if self.highlight and other.highlight:
            self.highlight.add(other.highlight)
        return self


@dataclass
class DiffTally:
    # Pixels that needed no measuring to be 0 apart, and the others, with their distances.
    equal: int = 0
    measured: int = 0
    distances: Summary = field(default_factory=lambda: Summary(_BINNING))
    # Those beyond the threshold, and those beyond the check's limit.
    above: int = 0
    exceeding: int = 0
    largest: float = -math.inf
    # x, y and page of the first pixel that has the largest distance.
    worst: tuple[int, int, int] | None = None
    # As in `Distances`.
    alpha_differs: int = 0
    hidden: int = 0
    invalid: int = 0
    one_sided: int = 0
    peaks: tuple[float, float] = (0.0, 0.0)
    drawing: Drawing | None = None
    # Of calibrated pictures: the worse fit's mean ΔE00, and the white of the measuring space.
    chart_error: float | None = None
    white: object = None
    # The last page, how many fail the check, and the first of those with its reason.
    page: int = 0
    failed_pages: int = 0
    failure: tuple[int, str] | None = None
    # Why the figures do not count, although there is a highlight.
    error: str | None = None

    @property
    def pixels(self) -> int:
        return self.equal + self.measured

    def add(self, other: "DiffTally") -> None:
        self.distances.add(other.distances)
        for name in _COUNTS:
            setattr(self, name, getattr(self, name) + getattr(other, name))
        if other.largest > self.largest:
            self.largest, self.worst = other.largest, other.worst
        self.peaks = max(self.peaks[0], other.peaks[0]), max(self.peaks[1], other.peaks[1])
        if self.drawing and other.drawing:
            self.drawing = self.drawing.joined(other.drawing)
        self.page = other.page
        self.failure, self.error = self.failure or other.failure, self.error or other.error

    def figures(self) -> dict[str, float | None]:
        if not self.measured:
            return dict.fromkeys(FIGURES, 0.0 if self.equal else None)
        summary, share = self.distances, self.measured / self.pixels
        found = [summary.mean[0] * share, summary.rms[0] * math.sqrt(share)]
        found += [*self._quantiles(0.5, 0.95, 0.99), self.largest]
        return dict(zip(FIGURES, map(float, found), strict=True))

    def histogram(self) -> tuple[Floats, Array]:
        """The centres of bins, and their counts."""
        if not self.measured:
            return np.zeros(1), np.array([self.equal])
        centres, counts = self.distances.histogram()
        return np.append(0, centres), np.append(self.equal, counts)

    def row(self) -> dict[str, Any]:
        return {
            "pixels": self.pixels,
            **self.figures(),
            "worst": self.worst and list(self.worst[:2]),
            "worst_page": self.worst and self.worst[2],
            "above": self.above / self.pixels if self.pixels else None,
            "above_pixels": self.above,
            "alpha_differs": self.alpha_differs,
            "invalid": self.invalid,
        }

    def _quantiles(self, *shares: float) -> list[float]:
        """The equal pixels rank below all that were measured."""
        ranks = [share * (self.pixels - 1) - self.equal for share in shares]
        if max(ranks) <= -1:
            return [0.0] * len(shares)
        among = (min(max(rank, 0) / max(self.measured - 1, 1), 1) for rank in ranks)
        values = self.distances.quantiles(*among)
        # A rank from -1 to 0 lies between the last equal pixel and the least distance.
        return [
            float(value[0]) * min(max(rank + 1, 0), 1)
            for value, rank in zip(values, ranks, strict=True)
        ]
