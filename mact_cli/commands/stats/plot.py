"""`mact stats --plot`: the picture with what was measured outlined and named, and the swatches."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mact_cli.arrays import Array
from mact_cli.commands.shared.figures import new_figure, save_figure
from mact_cli.commands.shared.messages import printable
from mact_cli.commands.shared.tables import Row
from mact_cli.pipeline.operations.stats import StatsTally
from mact_cli.pipeline.regions import Box
from mact_cli.pipeline.runner import Report
from mact_cli.pipeline.selection.drawing import Sketch

_PANEL_INCHES = 6.0
_SWATCHES_IN_COLUMN, _MOST_SWATCHES = 24, 72
# More names than this would hide the picture.
_MOST_NAMES = 300
_LONGEST_TITLE = 70
# How much of its colour a pixel keeps if it was not measured. The rest is white.
_FADED = 0.4


def save_stats_plot(report: Report[StatsTally], title: str, path: Path, is_palette: bool) -> None:
    """A palette is shown by painting the picture with it."""
    assert report.tally
    assert report.tally.sketch
    sketch, rows = report.tally.sketch, report.tally.rows
    width, height = size = report.width, report.height
    shape = min(max(height / width, 0.25), 1.5)
    panel, panels = _PANEL_INCHES / max(shape, 1) / (1.3 if is_palette else 1), 1 + is_palette
    shown = rows[:_MOST_SWATCHES]
    columns = math.ceil(len(shown) / _SWATCHES_IN_COLUMN) or 1
    beside = columns * (2.0 + 0.075 * max((len(row["region"]) for row in shown), default=0))
    tall = max(panel * shape, 0.19 * min(len(shown), _SWATCHES_IN_COLUMN), 1.5)
    figure = new_figure(panels * panel + beside + 0.6, tall + 0.8)
    *pictures, legend = figure.subplots(1, panels + 1, width_ratios=[panel] * panels + [beside])

    colors, labels = np.concatenate(sketch.colors), np.concatenate(sketch.labels)
    down, across = sketch.steps
    extent = (0, labels.shape[1] * across, labels.shape[0] * down, 0)
    faded = colors.copy()
    faded[labels == 0, 3] = colors[labels == 0, 3] * _FADED
    pictures[0].imshow(faded, extent=extent, aspect="auto")
    if is_palette:
        painted = _painted(sketch, labels, rows)
        pictures[1].imshow(painted, extent=extent, aspect="auto")
        pictures[1].set_yticks([])
    else:
        _outline(pictures[0], sketch, labels, size)
        if len(rows) <= _MOST_NAMES:
            _name(pictures[0], sketch, labels, rows)
    for axes in pictures:
        axes.set(xlim=(0, width), ylim=(height, 0), box_aspect=shape)
        axes.tick_params(labelsize="small")
    _draw_swatches(legend, shown, len(rows), columns, tall)
    title = printable(title)
    title = title if len(title) <= _LONGEST_TITLE else f"…{title[1 - _LONGEST_TITLE :]}"
    figure.suptitle(title, parse_math=False)
    save_figure(figure, path)


def _within(box: Box, sketch: Sketch) -> tuple[slice, slice]:
    down, across = sketch.steps
    rows = slice(-(-box.y // down), -(-(box.y + box.height) // down))
    return rows, slice(-(-box.x // across), -(-(box.x + box.width) // across))


def _painted(sketch: Sketch, labels: Array, rows: Sequence[Row]) -> Array:
    painted = np.zeros((*labels.shape, 4), np.uint8)
    for (box, label), row in zip(sketch.groups, rows, strict=True):
        part = _within(box, sketch)
        painted[part][labels[part] == label] = (
            *bytes.fromhex((row["swatch"] or "#888888")[1:]),
            255,
        )
    return painted


def _outline(axes: Any, sketch: Sketch, labels: Array, size: tuple[int, int]) -> None:
    """Boxes are drawn where they are, however small. Other edges are those of the sketch."""
    down, across = sketch.steps
    lines: list[Any] = []
    is_inside = np.zeros(labels.shape, bool)
    for box in {box for box, _ in sketch.groups}:
        is_inside[_within(box, sketch)] = True
        left, top, right, bottom = box.x, box.y, box.x + box.width, box.y + box.height
        if (box.width, box.height) != size:
            lines.append([(left, top), (right, top), (right, bottom), (left, bottom), (left, top)])
    # One line with gaps is drawn much faster than many.
    points = [np.array([*line, (np.nan, np.nan)]) for line in lines]
    for (dy, dx), before, after in (
        ((1, 0), np.s_[:, :-1], np.s_[:, 1:]),
        ((0, 1), np.s_[:-1], np.s_[1:]),
    ):
        is_edge = (labels[before] != labels[after]) & is_inside[before] & is_inside[after]
        y, x = np.nonzero(is_edge)
        starts = np.stack([x + dy, y + dx], axis=-1)
        ends = np.stack([starts, starts + np.array([dx, dy]), starts * np.nan], axis=1)
        points.append(ends.reshape(-1, 2) * (across, down))
    x, y = np.concatenate(points).T
    axes.plot(x, y, color="white", linewidth=1.6)
    axes.plot(x, y, color="black", linewidth=0.6)


def _name(axes: Any, sketch: Sketch, labels: Array, rows: Sequence[Row]) -> None:
    """Each name stands on the pixel of its group that is nearest to the group's middle."""
    down, across = sketch.steps
    backing = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1}
    for (box, label), row in zip(sketch.groups, rows, strict=True):
        if row["region"] == "all" or row.get("page"):
            continue
        x, y = box.x + box.width / 2, box.y + box.height / 2
        if label is not None:
            part = _within(box, sketch)
            places = np.argwhere(labels[part] == label)
            if len(places):
                middle = places[np.square(places - places.mean(axis=0)).sum(axis=1).argmin()]
                y, x = (middle + np.array([part[0].start, part[1].start]) + 0.5) * (down, across)
            elif "x" in row:
                x, y = row["x"], row["y"]
            else:
                continue
        size = "small" if len(rows) <= 60 else "xx-small"
        axes.text(x, y, row["region"], ha="center", va="center", fontsize=size, bbox=backing)


def _draw_swatches(axes: Any, rows: Sequence[Row], count: int, columns: int, inches: float) -> None:
    lines = max(math.ceil(len(rows) / columns), inches / 0.4)
    for index, row in enumerate(rows):
        column, line = divmod(index, math.ceil(len(rows) / columns))
        style = {"color": row["swatch"] or "none", "edgecolor": "0.4", "linewidth": 0.5}
        axes.barh(line, 0.16, 0.8, column + 0.02, **style)
        share = row.get("share", math.nan)
        amount = f"{share:.1%}" if share >= 0.005 else f"{row['pixels']:,} px"
        text = f"{row['region']}   {row['swatch'] or ''}   {amount}"
        axes.text(column + 0.22, line, text, va="center", fontsize="small")
    if count > len(rows) or not rows:
        axes.set_title(f"{len(rows)} of {count:,} rows", fontsize="small")
    axes.set(xlim=(0, columns), ylim=(lines - 0.5, -0.5))
    axes.set_axis_off()
