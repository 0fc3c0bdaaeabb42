"""`mact bench --plot`: speed against error."""

import math
from collections.abc import Sequence
from itertools import cycle, groupby
from pathlib import Path
from typing import Any

from mact_cli.color.distance import METRICS
from mact_cli.commands.shared.figures import new_figure, save_figure
from mact_cli.commands.shared.measuring import conversion_label, method_label
from mact_cli.commands.shared.tables import Row

# A logarithmic axis has no place for zero.
_LEAST_ERROR = 1e-9


def save_speed_plot(rows: Sequence[Row], title: str, path: Path) -> None:
    """A panel for each conversion. Rows of one method and variant share a marker."""
    panels = [(name, list(group)) for name, group in groupby(rows, conversion_label)]
    figure = new_figure(9, 0.4 + 4.4 * len(panels))
    figure.suptitle(title, fontsize="medium", parse_math=False)
    for index, (name, group) in enumerate(panels):
        axes = figure.add_subplot(len(panels), 1, index + 1)
        _draw(axes, group)
        axes.set_title(name, loc="left", parse_math=False)
    save_figure(figure, path)


def _draw(axes: Any, rows: Sequence[Row]) -> None:
    series: dict[str, list[Row]] = {}
    for row in rows:
        if row["max_error"] is None:
            axes.axhline(row["mpx_per_s"], color="grey", linestyle="--", label=row["method"])
        elif math.isfinite(row["max_error"]):
            name = method_label({**row, "degree": None, "lut_size": None})
            series.setdefault(name, []).append(row)
    has_peers = any(row["version"] for row in rows)
    # The table methods of one size lie in a column, and one name serves them all.
    named = set()
    for (name, members), marker in zip(series.items(), cycle("osD^vP*X<>hdp")):
        points = [(max(row["max_error"], _LEAST_ERROR), row["mpx_per_s"]) for row in members]
        label = name if len(members) > 1 else method_label(members[0])
        if has_peers and not members[0]["version"]:
            label = f"mact {label}"
        axes.plot(*zip(*points, strict=True), marker, label=label)
        for row, point in zip(members, points, strict=True):
            text = row["degree"] or f"{row['lut_size']}³"
            if len(members) > 1 and text not in named:
                named.add(text)
                axes.annotate(text, point, (3, 4), textcoords="offset points", fontsize="xx-small")
    symbol = METRICS[rows[0]["metric"]].symbol
    axes.set(xscale="log", yscale="log", xlabel=f"largest error, {symbol}", ylabel="Mpx/s")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), fontsize="small", frameon=False)
