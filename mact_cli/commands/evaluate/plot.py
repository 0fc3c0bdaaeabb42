"""`mact evaluate --plot`: how large the errors are, by degree or by place in the RGB cube."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mact_cli.commands.shared.figures import (
    EMPHASIS,
    PLAIN,
    label_rows,
    new_figure,
    plain_number,
    save_figure,
    write_beside,
)
from mact_cli.commands.shared.measuring import conversion_label, method_label
from mact_cli.measure.accuracy import BIN_EDGES
from mact_cli.measure.evaluate import Evaluation

# The tally's bins are joined into bars of a quarter of an octave.
_BINS_PER_BAR = 64
# The histogram reaches this far below the smallest of the rows' largest errors.
_DEPTH = 1e-3
_AXES = ("red", "green", "blue")


def save_error_plot(results: Sequence[Evaluation], path: Path) -> None:
    """A band for each conversion: its rows' histograms, and three views of its first row."""
    bands = _by_conversion(results)
    figure = new_figure(15.5, 3.3 * len(bands))
    grid = figure.subplots(len(bands), 4, squeeze=False, width_ratios=(1.9, 1, 1, 1))
    for (histogram, *views), (title, band) in zip(grid, bands.items(), strict=True):
        _draw_histograms(histogram, band)
        histogram.set_title(title, loc="left", parse_math=False)
        _draw_views(views, band[0])
    save_figure(figure, path)


def save_degree_plot(results: Sequence[Evaluation], path: Path) -> None:
    """A panel for each conversion, with a row for each degree."""
    bands = _by_conversion(results)
    heights = [1.1 + 0.28 * len(band) for band in bands.values()]
    figure = new_figure(8, sum(heights))
    grid = figure.subplots(len(bands), squeeze=False, height_ratios=heights)
    for (axes,), (title, band) in zip(grid, bands.items(), strict=True):
        _draw_degrees(axes, band)
        axes.set_title(f"{title}: the error at each degree", loc="left", parse_math=False)
    save_figure(figure, path)


def _by_conversion(results: Sequence[Evaluation]) -> dict[str, list[Evaluation]]:
    bands: dict[str, list[Evaluation]] = {}
    for result in results:
        bands.setdefault(conversion_label(result.labels), []).append(result)
    return bands


def _draw_degrees(axes: Any, band: Sequence[Evaluation]) -> None:
    spans = [(result.tally.mean, result.tally.largest) for result in band]
    shown = np.clip(spans, BIN_EDGES[1], BIN_EDGES[-1])
    for place, (result, (mean, largest)) in enumerate(zip(band, shown, strict=True)):
        color = EMPHASIS if result.labels["degree"] == "tuned" else PLAIN
        axes.plot([mean, largest], [place] * 2, color=color, linewidth=2)
        axes.plot(mean, place, "o", color=color, markerfacecolor="white")
        axes.plot(largest, place, "o", color=color)
        write_beside(axes, largest, place, plain_number(result.tally.largest, 2))
    label_rows(axes, [method_label(result.labels).removeprefix("minimax ") for result in band])
    axes.set(xscale="log", xlim=(shown.min() / 2, shown.max() * 4), ylabel="--degree")
    axes.set_xlabel(f"{band[0].metric.symbol}, from the mean (hollow) to the largest (solid)")
    axes.grid(axis="x", alpha=0.25)


def _draw_histograms(axes: Any, band: Sequence[Evaluation]) -> None:
    edges = BIN_EDGES[1::_BINS_PER_BAR]
    for result in band:
        counts = result.tally.counts[1:].reshape(-1, _BINS_PER_BAR).sum(axis=1)
        label = f"{method_label(result.labels)}: max {result.tally.largest:.2g}"
        axes.stairs(100 * counts / result.tally.pixels, edges, label=label, linewidth=1.3)
    ends = np.clip([result.tally.largest for result in band], edges[0], edges[-1])
    axes.set(xscale="log", xlim=(ends.min() * _DEPTH, ends.max() * 2), ylim=(0, None))
    axes.set(xlabel=band[0].metric.symbol, ylabel="% of pixels")
    axes.legend(fontsize="x-small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _draw_views(views: Sequence[Any], result: Evaluation) -> None:
    cube = result.tally.cube
    assert cube is not None
    top = cube[np.isfinite(cube)].max(initial=BIN_EDGES[1])
    for axes, hidden in zip(views, (2, 1, 0), strict=True):
        across, up = (name for index, name in enumerate(_AXES) if index != hidden)
        largest = np.minimum(np.fmax.reduce(cube, axis=hidden), top).T
        image = axes.imshow(largest, "viridis", vmin=0, vmax=top, origin="lower", extent=(0, 1) * 2)
        axes.set(xlabel=across, ylabel=up)
        axes.set_title(f"largest over {_AXES[hidden]}", fontsize="medium")
    label = f"{result.metric.symbol}, {method_label(result.labels)}"
    axes.figure.colorbar(image, ax=views, label=label, format="%.1e", pad=0.02)
