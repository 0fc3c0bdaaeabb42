"""`mact bench --plot`: who is fastest, and at what error."""

import math
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from mact_cli.color.distance import METRICS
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
from mact_cli.commands.shared.tables import Row
from mact_cli.measure.contender import FLOOR

# A logarithmic axis has no place for zero.
_LEAST_ERROR = 1e-9
_ROW_INCHES, _MARGIN_INCHES = 0.3, 1.2


def save_speed_plot(rows: Sequence[Row], setting: str, path: Path) -> None:
    races = [list(group) for _, group in groupby(rows, conversion_label)]
    if all(len(race) == 2 and race[1]["method"] == "exact" for race in races):
        figure = new_figure(9, _MARGIN_INCHES + 0.4 + 0.5 * len(races))
        _draw_gains(figure.add_subplot(), races)
    else:
        heights = [_MARGIN_INCHES + _ROW_INCHES * len(race) for race in races]
        figure = new_figure(9, sum(heights) + 0.2)
        parts = figure.subfigures(len(races), squeeze=False, height_ratios=heights)
        for (part,), race in zip(parts, races, strict=True):
            _draw_ranking(part, race)
    figure.supxlabel(setting, fontsize="small", color="0.35", parse_math=False)
    save_figure(figure, path)


def _draw_gains(axes: Any, races: Sequence[Sequence[Row]]) -> None:
    """With nobody else in the race, the point is what the approximation gains."""
    for place, (row, exact) in enumerate(races):
        axes.barh(place, row["gain"], 0.6, color=EMPHASIS)
        if row["images"] > 1:
            axes.plot([row["gain_min"], row["gain_max"]], [place] * 2, "k|-", linewidth=1)
        speeds = f"{plain_number(row['mpx_per_s'])} against {plain_number(exact['mpx_per_s'])}"
        end = max(row["gain"], row["gain_max"])
        write_beside(axes, end, place, f"{plain_number(row['gain'])}×: {speeds} Mpx/s")
    label_rows(axes, [conversion_label(row) for row, _ in races])
    first = races[0][0]
    spread = f"; the line spans the {first['images']} images" if first["images"] > 1 else ""
    axes.set_xlabel(f"times as fast as the exact formula{spread}")
    axes.set_xlim(0, 1.55 * max(row["gain_max"] for row, _ in races))
    axes.set_title(f"Gain over the exact formula: {method_label(first)}", loc="left")


def _draw_ranking(part: Any, race: Sequence[Row]) -> None:
    rows = [row for row in race if row["method"] != FLOOR]
    rows.sort(key=lambda row: -row["mpx_per_s"])
    has_peers = any(row["version"] for row in rows)
    speeds, errors = part.subplots(1, 2, sharey=True, width_ratios=(3, 2))
    shown_errors = [_LEAST_ERROR]
    for place, row in enumerate(rows):
        color = EMPHASIS if row["degree"] == "tuned" else PLAIN
        speeds.barh(place, row["mpx_per_s"], 0.7, color=color)
        write_beside(speeds, row["mpx_per_s"], place, plain_number(row["mpx_per_s"]))
        if row["max_error"] is not None and math.isfinite(row["max_error"]):
            shown_errors.append(max(row["max_error"], _LEAST_ERROR))
            errors.plot(shown_errors[-1], place, "o", color=color)
            write_beside(errors, shown_errors[-1], place, plain_number(row["max_error"], 2))
    label_rows(speeds, [_name(row, has_peers) for row in rows])
    speeds.set(xlabel="Mpx/s (more is better)", xlim=(0, 1.15 * rows[0]["mpx_per_s"]))
    least, most = min(shown_errors[1:], default=_LEAST_ERROR), max(shown_errors)
    symbol = METRICS[rows[0]["metric"]].symbol
    errors.set(xscale="log", xlim=(least / 3, most * 30))
    errors.set_xlabel(f"largest error, {symbol} (less is better)")
    errors.spines[["top", "right"]].set_visible(False)
    errors.tick_params(left=False)
    errors.grid(axis="y", alpha=0.2)
    part.suptitle(_headline(rows), x=0.01, ha="left", parse_math=False)


def _name(row: Row, has_peers: bool) -> str:
    if not has_peers or row["version"]:
        return method_label(row)
    return "mact" if row["degree"] == "tuned" else f"mact {method_label(row)}"


def _headline(ranked: Sequence[Row]) -> str:
    title = conversion_label(ranked[0])
    default = next((row for row in ranked if row["degree"] == "tuned"), None)
    rival = next((row for row in ranked if row["version"]), None)
    if default is None or rival is None:
        return title
    ratio = default["mpx_per_s"] / rival["mpx_per_s"]
    return f"{title}: mact is {ratio:.1f} times as fast as {method_label(rival)}, the fastest peer"
