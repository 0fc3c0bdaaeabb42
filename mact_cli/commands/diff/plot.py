"""`mact diff --plot`: both pictures, the map of their distances, and its histogram."""

from pathlib import Path
from typing import Any

import numpy as np

from mact_cli.commands.diff.report import decimals, metric_label
from mact_cli.commands.shared.figures import new_figure, save_figure
from mact_cli.commands.shared.messages import printable
from mact_cli.commands.shared.tables import Row
from mact_cli.errors import import_extra
from mact_cli.pipeline.comparing.tally import DiffTally, Drawing
from mact_cli.pipeline.operations.diff import Diff
from mact_cli.pipeline.runner import Report

_PANEL_INCHES = 4.8
# Only a strip that is more oblong than this is stretched.
_MOST_OBLONG = 24
_TALL = 1.6
_BARS = 64
_LONGEST_NAME = 40
# A few outliers should not leave the rest of the map black.
_SHARE_ON_SCALE = 0.995
_LEFT_OUT = "0.85"


def save_diff_plot(operation: Diff, report: Report[DiffTally], row: Row, path: Path) -> None:
    tally = report.tally
    assert tally
    assert tally.drawing
    drawing, small = tally.drawing, tally.drawing.thumbnails
    assert small
    width, height = drawing.size
    shape = min(max(height / width, 1 / _MOST_OBLONG), _MOST_OBLONG)
    figure, (first, second, chart, histogram) = _panels(shape)
    maxima = np.array(small.maxima)
    down, across = small.steps
    placing = {
        "extent": (-0.5, maxima.shape[1] * across - 0.5, maxima.shape[0] * down - 0.5, -0.5),
        "aspect": "auto",
    }
    for axes, pieces, letter, key in (
        (first, small.first, "A", "input"),
        (second, small.second, "B", "other"),
    ):
        axes.imshow(np.concatenate(pieces), **placing)
        name = _shortened(row[key], _LONGEST_NAME if shape <= _TALL else _LONGEST_NAME // 2)
        axes.set_title(f"{letter}: {name}", parse_math=False)
        axes.set(xticks=[], yticks=[])

    top = float(np.nanquantile(maxima, _SHARE_ON_SCALE)) if np.isfinite(maxima).any() else 0
    top = max(top, row["p99"], min(row["max"], 2 * operation.threshold)) or row["max"] or 1
    shades = import_extra("matplotlib", "plot").colormaps["magma"].with_extremes(bad=_LEFT_OUT)
    image = chart.imshow(maxima, shades, vmin=0, vmax=top, **placing)
    thickness = 0.04 * max(shape / _TALL, 1) ** 0.6
    bar = chart.inset_axes((1 + thickness, 0, thickness, 1))
    figure.colorbar(image, cax=bar, extend="max" if row["max"] > top else "neither")
    _label_map(chart, operation, drawing, report.pages, is_pooled=small.steps != (1, 1))
    for axes in (first, second, chart):
        axes.set(xlim=(-0.5, width - 0.5), ylim=(height - 0.5, -0.5))
        axes.set(box_aspect=shape, facecolor=_LEFT_OUT)
    _draw_histogram(histogram, operation, tally, row, image)
    histogram.set_box_aspect(1 if shape > _TALL else max(shape, 0.4))
    save_figure(figure, path)


def _panels(shape: float) -> tuple[Any, list[Any]]:
    """Those of A, B, the map and the histogram, for pictures so many times as high as wide."""
    if shape > _TALL:
        height = min(_PANEL_INCHES * shape**0.6, 18)
        width = max(height / shape, 2.2)
        figure = new_figure(3 * width + _PANEL_INCHES + 1.5, height + 1.4)
        ratios = [width, width, width, _PANEL_INCHES * 0.8]
        panels = list(figure.subplots(1, 4, width_ratios=ratios))
        panels[-1].set_anchor("N")
        return figure, panels
    width = _PANEL_INCHES / max(shape, 1)
    heights = [width * max(shape, 0.1), width * max(shape, 0.4)]
    figure = new_figure(2 * width + 1.5, sum(heights) + 1.5)
    return figure, list(figure.subplots(2, 2, height_ratios=heights).flat)


def _shortened(name: str, longest: int) -> str:
    name = printable(name)
    return name if len(name) <= longest else f"…{name[1 - longest :]}"


def _label_map(axes: Any, operation: Diff, drawing: Drawing, pages: int, is_pooled: bool) -> None:
    title = metric_label(operation.metric)
    title += f" on page {drawing.page}, the worst" if pages > 1 else ""
    axes.set_title(title + ("\nthe largest in each cell" if is_pooled else ""))
    if drawing.worst and drawing.largest > 0:
        x, y, _ = drawing.worst
        ring = {"markersize": 13, "fillstyle": "none", "markeredgewidth": 1.5, "clip_on": False}
        axes.plot(x, y, "o", color="#00c8e0", **ring)
        axes.set_xlabel(
            f"ringed: the worst, {drawing.largest:.{decimals(operation.metric)}f} at {x},{y}"
        )


def _draw_histogram(axes: Any, operation: Diff, tally: DiffTally, row: Row, image: Any) -> None:
    """Its bars have the map's colours. Its scale is logarithmic, since the tail is what matters."""
    centres, counts = tally.histogram()
    end = row["max"] or 1
    heights, edges = np.histogram(centres.clip(0, end), _BARS, (0, end), weights=counts)
    colors = image.to_rgba((edges[1:] + edges[:-1]) / 2)
    outline = {"edgecolor": "0.35", "linewidth": 0.3}
    axes.bar(edges[:-1], heights, np.diff(edges), align="edge", color=colors, log=True, **outline)
    digits = decimals(operation.metric)
    for name, style in (("mean", "-"), ("p95", "--"), ("p99", ":")):
        label = f"{name} {row[name]:.{digits}f}"
        axes.axvline(row[name], color="#1f77b4", linestyle=style, linewidth=1.3, label=label)
    axes.legend(loc="upper right", framealpha=0.9)
    axes.set(xlabel=metric_label(operation.metric), ylabel="pixels", xlim=(0, end))
    axes.set_ylim(0.7, 3 * heights.max())
    axes.set_title(f"{row['above']:.1%} of {row['pixels']:,} pixels above {operation.threshold:g}")
    axes.spines[["top", "right"]].set_visible(False)
