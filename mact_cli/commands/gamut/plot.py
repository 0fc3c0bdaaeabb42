"""`mact gamut plot`: hue slices, the a*b* projection and a 3D view."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.commands.shared import completion
from mact_cli.commands.shared.figures import check_plot_path, new_figure, save_figure
from mact_cli.commands.shared.messages import printable
from mact_cli.commands.shared.options import finite
from mact_cli.errors import UsageError
from mact_cli.files.atomic import check_output, refuse_overwriting
from mact_cli.gamut import cube
from mact_cli.gamut.mesh import Mesh, triangulate
from mact_cli.gamut.model import Gamut
from mact_cli.pipeline.gamut_sources import GAMUT_NAMES, files_among, open_gamut

_HUES = (45.0, 135.0, 225.0, 315.0)
_MAX_HUES = 12
_SLICES_A_ROW = 4
_INKS = ("#222222", "#0072b2")
_DRAWN_CELLS = 16


@click.command(
    "plot",
    epilog="""\b
Examples:
  mact gamut plot srgb --hue 30 --hue 100 -o srgb.png
  mact gamut fit display-p3 -o p3.json
  mact gamut plot p3.json srgb -o both.png""",
)
@click.argument("first", metavar="GAMUT", shell_complete=completion.names_or_files(GAMUT_NAMES))
@click.argument(
    "second",
    metavar="[GAMUT]",
    required=False,
    shell_complete=completion.names_or_files(GAMUT_NAMES),
)
@click.option(
    "--hue",
    "hues",
    type=float,
    multiple=True,
    default=_HUES,
    callback=finite,
    metavar="DEGREES",
    help="A slice to draw; repeat it for more. Default: 45, 135, 225, 315.",
)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, readable=False),
    default="gamut.png",
    metavar="FILE",
    help="A PNG, SVG or PDF. Default: gamut.png.",
)
def command(first: str, second: str | None, hues: tuple[float, ...], output: Path) -> None:
    """Draw hue slices, the a*b* projection and a 3D view.

    One gamut is drawn under its own white, with its polynomials. Two are adapted to D50.

    GAMUT is a file from `mact gamut fit`, an ICC profile, a measurement file or an encoding's name.
    """
    if len(hues) > _MAX_HUES:
        raise UsageError(f"a plot holds {_MAX_HUES} slices, not {len(hues)}; give fewer --hue")
    check_plot_path(output)
    refuse_overwriting(output, files_among(first, second))
    check_output(output)
    gamuts = [open_gamut(source) for source in (first, second) if source is not None]
    if len(gamuts) == 2:
        gamuts = [Gamut(each.name, each.kind, each.mesh.under_d50(), ()) for each in gamuts]

    columns = min(len(hues), _SLICES_A_ROW)
    rows = math.ceil(len(hues) / columns)
    figure = new_figure(12, 5.8 + 3 * rows)
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=[5.8, 3 * rows]).flat
    _draw_projection(top.add_subplot(1, 2, 1), gamuts)
    _draw_solid(top.add_subplot(1, 2, 2, projection="3d"), gamuts)
    _draw_slices(
        [bottom.add_subplot(rows, columns, at + 1) for at in range(len(hues))], gamuts, hues
    )
    white = "adapted to D50" if len(gamuts) == 2 else "relative to its own white"
    title = f"{' and '.join(gamut.name for gamut in gamuts)}, in Lab {white}"
    figure.suptitle(printable(title), parse_math=False)
    save_figure(figure, output)


def _draw_projection(axes: Any, gamuts: Sequence[Gamut]) -> None:
    handles = []
    for gamut, ink in zip(gamuts, _INKS, strict=False):
        for name, edge in cube.edges(gamut.mesh.fine, gamut.kind):
            a, b = edge[:, 1], edge[:, 2]
            if "K" in name:
                axes.plot(a, b, ":", color=ink, lw=1)
            elif "W" in name:
                axes.plot(a, b, "--", color=ink, lw=1)
            else:
                (rim,) = axes.plot(a, b, "-", color=ink, lw=1.5)
                ends = edge[[0, -1]]
                axes.scatter(*ends[:, 1:].T, c=_shown(ends, gamut.mesh), edgecolors=ink, zorder=3)
        handles.append(rim)
    labels = [printable(f"{gamut.name}: volume {gamut.volume:,.0f}") for gamut in gamuts]
    legend = axes.legend(
        handles, labels, loc="upper center", bbox_to_anchor=(0.5, -0.1), frameon=False
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    axes.set(xlabel="a*", ylabel="b*", title="Edges (dashed: to white, dotted: to black)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.grid(alpha=0.3)


def _draw_solid(axes: Any, gamuts: Sequence[Gamut]) -> None:
    """The smaller gamut is solid, so that the other's edges show around it."""
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    solid = min(gamuts, key=lambda gamut: gamut.volume)
    faces = solid.mesh.divided(math.ceil(_DRAWN_CELLS / (solid.mesh.lab.shape[1] - 1)))
    triangles = triangulate(faces).reshape(-1, 3, 3)
    colors = _shown(triangles.mean(axis=1), solid.mesh)
    patches = Poly3DCollection(
        triangles[..., [1, 2, 0]], facecolors=colors, edgecolors=colors, lw=0.3
    )
    axes.add_collection3d(patches)
    for gamut, ink in zip(gamuts, _INKS, strict=False):
        if gamut is not solid:
            for _, edge in cube.edges(gamut.mesh.fine, gamut.kind):
                axes.plot(edge[:, 1], edge[:, 2], edge[:, 0], color=ink, lw=1, zorder=10)
    points = np.concatenate([gamut.mesh.lab.reshape(-1, 3) for gamut in gamuts])
    lightness, a, b = zip(points.min(axis=0), points.max(axis=0), strict=True)
    axes.set(
        xlabel="a*", ylabel="b*", zlabel="L*", xlim=a, ylim=b, zlim=(0, max(100, lightness[1]))
    )
    axes.locator_params(nbins=5)
    axes.view_init(elev=14, azim=-20)


def _draw_slices(panels: Sequence[Any], gamuts: Sequence[Gamut], hues: Sequence[float]) -> None:
    widest = 0.0
    for gamut, ink in zip(gamuts, _INKS, strict=False):
        for axes, outline in zip(panels, gamut.slices(np.array(hues)), strict=True):
            lightness, chroma = outline.points.T
            tint = _shown(outline.lab(outline.cusp[None]), gamut.mesh)[0]
            axes.fill(chroma, lightness, color=tint, alpha=0.25, lw=0)
            axes.plot(chroma, lightness, color=ink, lw=1.4, label="mesh")
            axes.plot(*outline.cusp[::-1], "o", color=ink, ms=4)
            for at, segment in enumerate(outline.segments if gamut.polynomials else ()):
                fitted = gamut.polynomials[segment.face].lightness(outline.lab(segment.points))
                label = None if at else f"order {gamut.order}"
                axes.plot(segment.points[:, 1], fitted, "--", color="#d55e00", lw=1.2, label=label)
            axes.set(xlabel="C*", title=f"Hue {outline.hue:g}°")
            widest = max(widest, chroma.max())
    for axes in panels:
        axes.set(xlim=(0, 1.05 * widest), ylim=(0, 106), ylabel="L*")
        axes.grid(alpha=0.3)
    if len(gamuts) == 1:
        panels[0].legend(loc="lower right", frameon=False)


def _shown(lab: Floats, mesh: Mesh) -> Floats:
    return np.clip(transform(lab, mesh.colors, Representation()), 0, 1)
