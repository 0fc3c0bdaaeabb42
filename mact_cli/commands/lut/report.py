"""What `mact lut build` shows of the finished table: its figures and its picture."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.commands.lut.source import model_summary, patch_errors, source_facts
from mact_cli.commands.shared.figures import new_figure
from mact_cli.commands.shared.messages import printable
from mact_cli.commands.shared.tables import Column, show_json, show_table, show_text
from mact_cli.device.model import DeviceModel
from mact_cli.lut.build import Built
from mact_cli.lut.sources import TableSource
from mact_cli.lut.table import Table
from mact_cli.lut.uniform import lattice

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def show_report(
    output: Path,
    source: TableSource,
    model: DeviceModel | None,
    built: Built,
    design: dict[str, Any],
    as_json: bool,
) -> None:
    accuracy, facts = built.accuracy, source_facts(source, model)
    own = {
        "against": "model" if model else "formula",
        "metric": source.metric.name,
        "max": accuracy.max,
        "rms": accuracy.rms,
        "worst": accuracy.worst,
        "samples": accuracy.samples,
    }
    errors = [_against_patches(built, model), own] if model else [own]
    if as_json:
        # A camera's table is judged by its patches, and any other by what it stands in for.
        row = design | (errors[0] if model and model.measurements.is_camera else own)
        both = {f"against_{each['against']}": each for each in errors if model}
        show_json({"output": str(output), **facts, **row, **both, "rows": [row]})
        return

    largest = [Column("max", f"Largest {source.metric.symbol}", "#.4g")]
    title = f"{output}: {source.name}"
    if model and source.metric.name != "de76":
        largest = [Column("max", "Largest", "#.4g")]
        title += f", in ΔE76 against the patches and {source.metric.symbol} against the model"
    columns = [
        Column("grid", "Grid"),
        Column("points", "Points", ",d"),
        *([Column("against", "Against")] if model else []),
        *largest,
        Column("rms", "RMS", "#.4g"),
        Column("worst", f"Worst {source.inputs}", lambda at: " ".join(f"{x:.3f}" for x in at)),
        Column("samples", "Inputs" if model else "Inputs tried", ",d"),
    ]
    show_table(columns, [design | each for each in errors], title)
    if model:
        show_text(model_summary(facts))


def _against_patches(built: Built, model: DeviceModel) -> dict[str, Any]:
    errors = patch_errors(built.table, model)
    return {
        "against": "patches",
        "metric": "de76",
        "max": errors.max(),
        "rms": np.sqrt(np.mean(errors**2)),
        "mean": errors.mean(),
        "worst": model.measurements.device[errors.argmax()],
        "samples": len(errors),
    }


_SURFACE_SIDE = 301
_MOST_DOTS = 20_000


def draw_table(source: TableSource, built: Built, grid_name: str) -> "Figure":
    table, accuracy, symbol = built.table, built.accuracy, source.metric.symbol
    figure = new_figure(14, 4.8)
    figure.suptitle(
        f"{printable(source.name)}: {grid_name} grid, {table.points:,} points, "
        f"largest {symbol} {accuracy.max:.3g}, RMS {accuracy.rms:.3g}",
        parse_math=False,
    )
    cube: Any = figure.add_subplot(1, 3, 1, projection="3d")
    plane, surface = figure.add_subplot(1, 3, 2), figure.add_subplot(1, 3, 3)
    fixed, *across = table.sequential[0].axes if table.sequential else (0, 1, 2)
    place, name = accuracy.worst[fixed], source.inputs[fixed]

    nodes = _nodes(table)
    shown = nodes
    if len(shown) > _MOST_DOTS:
        shown = np.random.default_rng(0).choice(shown, _MOST_DOTS, replace=False)
    tints = shown if source.inputs == "RGB" else 1 - shown
    dot = float(np.clip(8000 / len(shown), 0.6, 30))
    cube.scatter(*shown.T, c=0.85 * tints, s=dot, linewidths=0, depthshade=False)
    which = f" of {source.output.channel_names[0]}" if len(table.sequential) > 1 else ""
    cube.set(
        title=f"Nodes{which}",
        **dict(zip(("xlabel", "ylabel", "zlabel"), source.inputs, strict=True)),
    )
    cube.set_box_aspect((1, 1, 1), zoom=0.88)

    levels = np.unique(nodes[:, fixed])
    nearest = levels[np.abs(levels - place).argmin()]
    on_plane = nodes[nodes[:, fixed] == nearest][:, across]
    plane.vlines(np.unique(on_plane[:, 0]), 0, 1, color="0.8", linewidth=0.7, zorder=0)
    lines, points = on_plane.T
    plane.scatter(lines, points, s=min(1500 / len(on_plane), 14), color="black", linewidths=0)
    plane.set_title(f"Nodes{which} in the plane {name} = {nearest:.3f}")

    axis = np.linspace(0, 1, _SURFACE_SIDE)
    inputs = lattice([place], axis, axis)[0][..., np.argsort([fixed, *across])]
    errors = source.error(table(inputs), inputs)
    image = surface.imshow(errors.T, origin="lower", extent=(0, 1, 0, 1), vmin=0, vmax=accuracy.max)
    surface.plot(*accuracy.worst[across], "o", color="red", fillstyle="none", markersize=10)
    surface.set_title(f"Error at {name} = {place:.3f}, with the largest ringed")
    figure.colorbar(image, ax=surface, label=symbol, shrink=0.85)
    for flat in (plane, surface):
        flat.set(xlabel=source.inputs[across[0]], ylabel=source.inputs[across[1]], aspect=1)
        flat.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
    return figure


def _nodes(table: Table) -> Floats:
    """The inputs of the nodes: of the first channel's, if each has its own."""
    if table.uniform:
        return lattice(*[np.linspace(0, 1, table.uniform.size)] * 3).reshape(-1, 3)
    return table.sequential[0].positions
