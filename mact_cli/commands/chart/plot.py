"""`mact chart --plot`: what was read, beside each patch before, after and as it should be."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.commands.shared.figures import EMPHASIS, new_figure
from mact_cli.commands.shared.messages import printable
from mact_cli.device.charts.fitting import ChartFit
from mact_cli.device.charts.patches import READ_SHARE
from mact_cli.device.charts.reference import CHART_LAB
from mact_cli.pipeline.charts import ChartRow
from mact_cli.pipeline.operations.chart import ChartView

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEFT_OUT = "#d62728"
_BOX = READ_SHARE / 2 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]])
# A chart with more patches has no room for their names.
_MOST_NAMED = 48
# Of a cell. The rest is for the gap and the label.
_SWATCH_WIDTH, _SWATCH_HEIGHT = 0.9, 0.62


def draw_chart(row: ChartRow, views: Sequence[ChartView]) -> "Figure":
    fit = row.fit
    figure = new_figure(12, 5.6)
    panels = figure.subplot_mosaic(
        [["whole", "patches"], ["close", "patches"]], width_ratios=[1, 2]
    )
    for axes, view in zip((panels["whole"], panels["close"]), views, strict=True):
        axes.imshow(view.pixels, extent=view.extent)
        axes.set(xlim=view.extent[:2], ylim=view.extent[2:])
        axes.tick_params(labelsize="x-small")
    outline = fit.place.outline
    panels["whole"].plot(*np.vstack([outline, outline[:1]]).T, color=EMPHASIS, linewidth=1.5)
    for box, is_used in zip(fit.place.around(_BOX), fit.is_used, strict=True):
        panels["close"].plot(*box.T, color="black", linewidth=2)
        panels["close"].plot(*box.T, color="white" if is_used else _LEFT_OUT, linewidth=1)
    _draw_patches(panels["patches"], fit)
    figure.suptitle(_title(row), parse_math=False)
    return figure


def _title(row: ChartRow) -> str:
    name, count = printable(Path(row["input"]).name), len(row.fit.reference.patches)
    facts = [f"{row['used']} of {count} patches"]
    if row["mean"] is not None:
        facts.append(f"mean ΔE00 {row['before']:.1f} before and {row['mean']:.1f} after")
    return f"{name}: {', '.join(facts)}{', refused' if row['error'] else ''}"


def _draw_patches(axes: Any, fit: ChartFit) -> None:
    values, cells = fit.readings.values, fit.place.cells
    if np.ptp(cells[:, 0]) < np.ptp(cells[:, 1]):
        cells = cells[:, ::-1]
    after = fit.response(values) if fit.response else np.full_like(values, np.nan)
    lab = np.stack([fit.before, after, fit.reference.lab], axis=1)
    swatches = np.nan_to_num(transform(lab, CHART_LAB, Representation()), nan=1).clip(0, 1)
    errors = np.full(len(values), np.nan)
    if fit.errors is not None:
        errors[fit.is_used] = fit.errors
    for index, (left, top) in enumerate(cells):
        box = (left, left + _SWATCH_WIDTH, top + _SWATCH_HEIGHT, top)
        axes.imshow(swatches[index, None], extent=box, interpolation="nearest")
        if len(cells) <= _MOST_NAMED:
            fault = fit.readings.faults[index]
            figure = fault or ("" if np.isnan(errors[index]) else f"{errors[index]:.1f}")
            axes.text(
                left + _SWATCH_WIDTH / 2,
                top + _SWATCH_HEIGHT + 0.04,
                f"{printable(fit.reference.patches[index])[:16]}\n{figure}",
                color=_LEFT_OUT if fault else "black",
                fontsize="small",
                ha="center",
                va="top",
                parse_math=False,
            )
    columns, rows = cells.max(axis=0) + 1
    axes.set(xlim=(0, columns), ylim=(rows, 0))
    axes.set_title(
        "Each patch before, after and as it should be, with its cross-validated ΔE00",
        fontsize="medium",
    )
    axes.set_axis_off()
