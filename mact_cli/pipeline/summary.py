"""Means, spreads and percentiles of groups of values that come block by block.

Sums are in float64, and are added in the order of the blocks. Percentiles come from histograms.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.engine.run.converter import ArrayConverter
from mact_cli.errors import MactError
from mact_cli.kernels.binding import kernel_name
from mact_cli.pipeline.selection.contract import Choice
from mact_cli.pipeline.tallies.figures import Binning, Figures

if TYPE_CHECKING:
    from mact_cli.pipeline.tallies.in_numpy import NumpyTally
    from mact_cli.pipeline.tallies.native import NativeTally

__all__ = ["MOST_GROUPS", "Binning", "BlockColors", "Figures", "GroupSummary", "Summary"]

# A row takes about a kilobyte.
MOST_GROUPS = 1_000_000


class BlockColors:
    """The `Colors` of a selection: one block, converted to planes when first asked for."""

    def __init__(self, converter: ArrayConverter, pixels: Array) -> None:
        self._converter, self._pixels = converter, pixels
        self._planes: Array | None = None
        # As in the converter's `Outcome`.
        self.peak = 0.0

    def __call__(self) -> Array:
        if self._planes is None:
            channels = len(self._converter.conversion.output_names)
            self._planes = np.empty((channels, *self._pixels.shape[:2]), np.float32)
            self.peak = self._converter.run(self._pixels, self._planes.transpose(1, 2, 0)).peak
        return self._planes


class GroupSummary:
    """Of some channels, by the groups of a selection. It is for one thread at a time.

    A pixel has a colour where channel `witness` is finite, and any alpha is above zero. Of the
    other channels, the values that are not finite are left out.
    """

    def __init__(self, binnings: Sequence[Binning], witness: int = 0) -> None:
        self._witness = witness
        self._tally = _new_tally(binnings)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_tally": self._tally.in_numpy()}

    def enter(self, planes: Array, choice: Choice) -> None:
        """Take float32 (channels, rows, width). One plane more than there are channels is alpha."""
        _check_groups(self._tally.enter(planes, self._witness, *choice))

    def add(self, other: "GroupSummary") -> None:
        theirs: Any = other._tally
        if type(self._tally) is not type(theirs):
            self._tally, theirs = self._tally.in_numpy(), theirs.in_numpy()
        _check_groups(self._tally.add(theirs))

    def figures(self, *shares: float) -> Figures:
        """With a quantile for each share."""
        return self._tally.figures(shares)

    def histogram(self, channel: int = 0) -> tuple[Floats, Array]:
        """The centres and counts of the occupied bins, if there is one group."""
        return self._tally.in_numpy().histogram(channel)


class Summary:
    """Of one channel and one group. Each statistic is an array of one value, or of none."""

    def __init__(self, binning: Binning) -> None:
        self._summary = GroupSummary([binning])

    def enter(self, values: Array) -> None:
        """Take float32 values. NaN and infinities are left out."""
        if values.size:
            whole = Choice(np.array([[0, 0, 0, values.size, 1]]))
            self._summary.enter(values.reshape(1, 1, -1), whole)

    def add(self, other: "Summary") -> None:
        self._summary.add(other._summary)

    @property
    def counts(self) -> Array:
        return self._figures().counts

    @property
    def mean(self) -> Floats:
        return self._figures().mean

    @property
    def rms(self) -> Floats:
        figures = self._figures()
        return np.asarray(np.sqrt(figures.totals[:, 1] / figures.counts))

    def quantiles(self, *shares: float) -> list[Floats]:
        """As `np.quantile`, to half a bin."""
        return list(self._figures(*shares).quantiles.T)

    def histogram(self) -> tuple[Floats, Array]:
        """The centres and counts of the occupied bins."""
        return self._summary.histogram()

    def _figures(self, *shares: float) -> Figures:
        figures = self._summary.figures(*shares)
        return figures._replace(table=figures.table[figures.offered > 0, 0])


def _new_tally(binnings: Sequence[Binning]) -> "NativeTally | NumpyTally":
    if (kernel := kernel_name()) == "numpy":
        from mact_cli.pipeline.tallies import in_numpy

        return in_numpy.NumpyTally(binnings)
    from mact_cli.pipeline.tallies import native

    return native.NativeTally(binnings, kernel)


def _check_groups(count: int) -> None:
    if count > MOST_GROUPS:
        raise MactError(
            f"its regions and labels make more than {MOST_GROUPS:,} rows, which is the limit; "
            "check that the mask holds labels, or measure a part at a time"
        )
