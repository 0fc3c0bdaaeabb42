"""A chart's reference colours: built in, or from any file of measurements."""

import re
from pathlib import Path

import numpy as np

from mact_cli.color.spaces.lab import to_lab
from mact_cli.color.whites import adaptation, white_xyz
from mact_cli.device.charts.fitting import FEWEST_PATCHES
from mact_cli.device.charts.reference import ChartReference, named_cell, possible_layouts
from mact_cli.errors import MactError
from mact_cli.files.documents.measurements.patches import listed, patch_names
from mact_cli.files.documents.measurements.reader import about, chart_colors, chart_unit
from mact_cli.files.documents.measurements.sheets import Sheet, open_sheet
from mact_cli.files.documents.measurements.stated import Stated
from mact_cli.notices import note

MOST_PATCHES = 1000
# The reader's advice is for the commands that have these options. Those with --chart lack them.
_OTHERS_ADVICE = re.compile(r";[^;]*--(columns|device)\b[^;]*$")
_ADVICE = ";\na chart's file has one set of columns: L*, a*, b*, or X, Y, Z, or a spectrum"


def read_chart(path: Path) -> ChartReference:
    try:
        sheet = open_sheet(path)
        with about(path):
            return _interpret(path.name, sheet)
    except MactError as error:
        raise MactError(_OTHERS_ADVICE.sub(_ADVICE, str(error))) from error


def _interpret(name: str, sheet: Sheet) -> ChartReference:
    colors = chart_colors(sheet, Stated(), "camera")
    assert colors.illuminant
    if colors.illuminant_reason.startswith("the default"):
        note(f"it names no illuminant, so its colours are taken to be under {colors.illuminant}")
    if not FEWEST_PATCHES <= len(colors.xyz) <= MOST_PATCHES:
        raise MactError(
            f"it has {len(colors.xyz):,} patches, and a chart has from {FEWEST_PATCHES} to "
            f"{MOST_PATCHES:,}"
        )
    xyz = colors.xyz / chart_unit(colors.xyz, colors.is_scaled)
    d50 = white_xyz("d50")
    lab = to_lab(xyz @ adaptation(colors.illuminant.xyz, d50).T / d50)

    columns = patch_names(sheet)
    for names in columns:
        cells = {row: cell for row, each in enumerate(names) if (cell := named_cell(each))}
        places = np.array(list(cells.values()))
        is_most = len(set(cells.values())) == len(cells) >= max(FEWEST_PATCHES, len(names) / 2)
        if is_most and np.ptp(places, axis=0).min() > 0:
            if others := [each for row, each in enumerate(names) if row not in cells]:
                note(f"patches that are not on its grid are left out: {listed(others)}")
            kept = tuple(names[row] for row in cells)
            return ChartReference(name, kept, lab[list(cells)], (places - places.min(axis=0),))
    if not (layouts := possible_layouts(len(lab))):
        raise MactError(
            f"its {len(lab)} patches make no grid; name them by place, as A1, A2 and B1"
        )
    numbers = [str(row + 1) for row in range(len(lab))]
    names = next((each for each in columns if len(set(each)) == len(each)), numbers)
    return ChartReference(name, tuple(names), lab, tuple(layouts))
