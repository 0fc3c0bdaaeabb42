"""What a chart's patches should measure, and how they are laid out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mact_cli.arrays import Array, Floats
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.color.spaces.lab import LAB
from mact_cli.device.charts import CHART_NAMES

# CIELAB under D50 and the 2° observer, of charts made from November 2014 on and before. X-Rite
# published both in "New color specifications for ColorChecker SG and Classic Charts" (2016). The
# figures were taken from colour-science 0.4.7, and a test compares them with it.
_COLORCHECKER = {
    "dark skin": ((37.54, 14.37, 14.92), (37.986, 13.555, 14.059)),
    "light skin": ((64.66, 19.27, 17.5), (65.711, 18.13, 17.81)),
    "blue sky": ((49.32, -3.82, -22.54), (49.927, -4.88, -21.905)),
    "foliage": ((43.46, -12.74, 22.72), (43.139, -13.095, 21.905)),
    "blue flower": ((54.94, 9.61, -24.79), (55.112, 8.844, -25.399)),
    "bluish green": ((70.48, -32.26, -0.37), (70.719, -33.397, -0.199)),
    "orange": ((62.73, 35.83, 56.5), (62.661, 36.067, 57.096)),
    "purplish blue": ((39.43, 10.75, -45.17), (40.02, 10.41, -45.964)),
    "moderate red": ((50.57, 48.64, 16.67), (51.124, 48.239, 16.248)),
    "purple": ((30.1, 22.54, -20.87), (30.325, 22.976, -21.587)),
    "yellow green": ((71.77, -24.13, 58.19), (72.532, -23.709, 57.255)),
    "orange yellow": ((71.51, 18.24, 67.37), (71.941, 19.363, 67.857)),
    "blue": ((28.37, 15.42, -49.8), (28.778, 14.179, -50.297)),
    "green": ((54.38, -39.72, 32.27), (55.261, -38.342, 31.37)),
    "red": ((42.43, 51.05, 28.62), (42.101, 53.378, 28.19)),
    "yellow": ((81.8, 2.67, 80.41), (81.733, 4.039, 79.819)),
    "magenta": ((50.63, 51.28, -14.12), (51.935, 49.986, -14.574)),
    "cyan": ((49.57, -29.71, -28.32), (51.038, -28.631, -28.638)),
    "white": ((95.19, -1.03, 2.93), (96.539, -0.425, 1.186)),
    "neutral 8": ((81.29, -0.57, 0.44), (81.257, -0.638, -0.335)),
    "neutral 6.5": ((66.89, -0.75, -0.06), (66.766, -0.734, -0.504)),
    "neutral 5": ((50.76, -0.13, 0.14), (50.867, -0.153, -0.27)),
    "neutral 3.5": ((35.63, -0.46, -0.48), (35.656, -0.421, -1.231)),
    "black": ((20.64, 0.07, -0.46), (20.461, -0.079, -0.973)),
}
CHART_LAB = Representation(LAB, white="d50")

_GRID_NAME = re.compile(r"([A-Z])([0-9]{1,3})")


@dataclass(frozen=True, eq=False)
class ChartReference:
    """`lab` is under D50. Each of `layouts` gives every patch a column and a row, from 0.

    There are several only if the patches' names do not tell, and the picture must.
    """

    name: str
    patches: tuple[str, ...]
    lab: Floats
    layouts: tuple[Array, ...]

    @property
    def srgb(self) -> Floats:
        return transform(self.lab, CHART_LAB, Representation()).clip(0, 1)


def built_in_chart(name: str) -> ChartReference:
    lab = np.array([editions[CHART_NAMES.index(name)] for editions in _COLORCHECKER.values()])
    return ChartReference(name, tuple(_COLORCHECKER), lab, (_in_rows(len(lab), 6),))


def named_cell(name: str) -> tuple[int, int] | None:
    """Of a name such as B3. Whether letters are rows or columns, the picture will tell."""
    found = _GRID_NAME.fullmatch(name)
    return (int(found[2]), ord(found[1]) - ord("A")) if found else None


def possible_layouts(count: int) -> Sequence[Array]:
    """Each full grid that so many patches make, row after row."""
    return [_in_rows(count, columns) for columns in range(2, count) if count % columns == 0]


def _in_rows(count: int, columns: int) -> Array:
    rows, places = np.divmod(np.arange(count), columns)
    return np.column_stack([places, rows])
