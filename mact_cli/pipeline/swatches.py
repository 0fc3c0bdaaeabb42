"""The hex codes of a file's rows. NumPy's formulas would take longer than a small file does."""

import math

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.representation import Representation
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.pipeline.planner import Planner

_SRGB = Representation()


def swatches(values: Floats, colors: Representation, planner: Planner) -> list[str | None]:
    """As `color.typed.hex_codes`, by a program that is planned once."""
    converter = planner.converter(Conversion(colors, _SRGB, "float64", method="exact"))
    rgb = converter.run(np.ascontiguousarray(values)).pixels
    return [_hex_code(*each) for each in rgb.tolist()]


def _hex_code(*rgb: float) -> str | None:
    if not all(map(math.isfinite, rgb)):
        return None
    return "#" + bytes([round(255 * min(max(each, 0), 1)) for each in rgb]).hex()
