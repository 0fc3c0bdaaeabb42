"""`mact gamut slice`: the boundary in a plane of constant hue."""

from typing import Any

import click
import numpy as np

from mact_cli.commands.shared import completion
from mact_cli.commands.shared.options import finite
from mact_cli.commands.shared.tables import Column, json_option, show_json, show_table, show_text
from mact_cli.gamut.model import Gamut
from mact_cli.gamut.slices import Segment, Slice
from mact_cli.pipeline.gamut_sources import GAMUT_NAMES, open_gamut

_COLUMNS = [
    Column("face", "face"),
    Column("start_lightness", "from L*", ".2f"),
    Column("start_chroma", "from C*", ".2f"),
    Column("end_lightness", "to L*", ".2f"),
    Column("end_chroma", "to C*", ".2f"),
    Column("max_error", "polynomial's max error", ".2f"),
]


@click.command(
    "slice",
    epilog="""\b
Examples:
  mact gamut slice srgb --hue 45
  mact gamut fit display-p3 --order 6 -o p3.json
  mact gamut slice p3.json --hue 30 --json""",
)
@click.argument("source", metavar="GAMUT", shell_complete=completion.names_or_files(GAMUT_NAMES))
@click.option(
    "--hue", type=float, required=True, callback=finite, metavar="DEGREES", help="The h of LCh."
)
@json_option
def command(source: str, hue: float, as_json: bool) -> None:
    """Show the boundary at one hue: its segments and cusp.

    The segments run from the darkest grey to white. With --json, each lists its points.

    GAMUT is a file from `mact gamut fit`, an ICC profile, a measurement file or an encoding's name.
    """
    gamut = open_gamut(source)
    (outline,) = gamut.slices(np.array([hue]))
    rows = [_row(gamut, outline, segment) for segment in outline.segments]
    lightness, chroma = outline.cusp
    if as_json:
        cusp = {"lightness": lightness, "chroma": chroma}
        show_json({"name": gamut.name, "hue": outline.hue, "cusp": cusp, "rows": rows})
    else:
        show_table(_COLUMNS, rows, f"{gamut.name} at hue {outline.hue:g}°")
        click.echo()
        show_text(f"cusp: L* {lightness:.2f}, C* {chroma:.2f}")


def _row(gamut: Gamut, outline: Slice, segment: Segment) -> dict[str, Any]:
    lightness, chroma = segment.points.T
    polynomial = gamut.polynomials[segment.face].lightness(outline.lab(segment.points))
    return {
        "face": gamut.face_names[segment.face],
        "start_lightness": lightness[0],
        "start_chroma": chroma[0],
        "end_lightness": lightness[-1],
        "end_chroma": chroma[-1],
        "max_error": np.abs(polynomial - lightness).max(),
        "lightness": lightness.round(4),
        "chroma": chroma.round(4),
        "polynomial_lightness": polynomial.round(4),
    }
