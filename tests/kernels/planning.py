"""Programs planned straight from two representations."""

import numpy as np
import pytest

from mact_cli.color.encodings import ENCODINGS
from mact_cli.color.registry import SPACES
from mact_cli.color.representation import Representation
from mact_cli.engine.native.route import formula_program
from mact_cli.kernels.binding import PixelFormat, available_kernels

NATIVE = [name for name in available_kernels() if name != "numpy"]
FULL_SCALE = {"uint8": 255, "uint16": 65535, "float32": 1, "float64": 1}

on_native_kernels = pytest.mark.parametrize("native", NATIVE)


def named(name):
    if name in SPACES:
        return Representation(SPACES[name])
    return Representation(encoding=ENCODINGS[name])


def format_of(pixels):
    return PixelFormat(pixels.dtype.name, pixels.shape[-1], False, FULL_SCALE[pixels.dtype.name])


def run(conversion, kernel, pixels):
    out = np.empty(pixels.shape, conversion.dtype)
    formula_program(conversion, kernel, format_of(pixels))(pixels, out)
    return out
