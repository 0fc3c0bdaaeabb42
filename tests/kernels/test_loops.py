"""The common conversions run in their fused loops. Results cannot show it: they are the same."""

from unittest.mock import patch

import numpy as np
import pytest

import mact_cli as mact
from mact_cli.engine.native.route import formula_program, table_program
from mact_cli.engine.native.table_stages import Lookup, table_stages
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.kernels.binding import NativeProgram
from mact_cli.lut.table import Table
from mact_cli.lut.uniform import UniformGrid
from tests.kernels.planning import (
    FULL_SCALE,
    format_of,
    named,
    on_native_kernels,
)

pytestmark = on_native_kernels
each_sample_type = pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32"])

COUNT = 4096
# The table's loop leaves its last round to the stages.
MOST_LEFT_OVER = 128


def rgb(dtype, channels=3):
    return (np.random.default_rng(1).random((COUNT, channels)) * FULL_SCALE[dtype]).astype(dtype)


def assert_runs_in(loop, program, native, pixels, dtype="float32"):
    fused = program.count_fused(pixels, np.empty(pixels.shape, dtype))
    if loop == "stages" or native == "baseline":
        assert (program.loop, fused) == ("stages", 0)
    else:
        assert program.loop == loop
        assert fused >= COUNT - MOST_LEFT_OVER


@each_sample_type
@pytest.mark.parametrize("space", ["lab", "luv", "hsi", "sct"])
def test_from_rgb(native, space, dtype):
    pixels = rgb(dtype)
    conversion = Conversion(named("srgb"), named(space))
    program = formula_program(conversion, native, format_of(pixels))
    # Floats may be negative, so on their way to LUV they pass a guard that the loop lacks.
    loop = "stages" if (space, dtype) == ("luv", "float32") else f"rgb_to_{space}"
    assert_runs_in(loop, program, native, pixels)


@each_sample_type
def test_lab_to_rgb(native, dtype):
    lab = mact.convert(rgb("uint8"), "lab")
    conversion = Conversion(named("lab"), named("srgb"), dtype)
    program = formula_program(conversion, native, format_of(lab))
    assert_runs_in("lab_to_rgb", program, native, lab, dtype)


@pytest.mark.parametrize(
    ("source", "target", "loop"),
    [
        ("srgb", "lab", "rgb_to_lab8"),
        ("lab", "srgb", "lab8_to_rgb"),
        ("srgb", "hsv", "rgb_to_hsv"),
        ("hsv", "srgb", "hsv_to_rgb"),
    ],
)
def test_bytes_to_bytes(native, source, target, loop, monkeypatch):
    monkeypatch.setenv("MACT_KERNEL", native)
    pixels = mact.convert(rgb("uint8"), source, dtype="uint8")
    with patch.object(NativeProgram, "__call__", autospec=True, return_value=(0, 0.0)) as call:
        mact.convert(pixels, target, source=source, dtype="uint8", threads=1)
    assert_runs_in(loop, call.call_args.args[0], native, pixels, "uint8")


@each_sample_type
@pytest.mark.parametrize(("method", "loop"), [("tetrahedral", "tetrahedral"), ("prism", "stages")])
def test_a_table(native, method, loop, dtype):
    pixels = rgb(dtype)
    table = Table(UniformGrid.sample(np.sqrt, 5))
    stages = table_stages(table, Lookup(method, False, named("lab"), 0.0), FULL_SCALE[dtype], dtype)
    conversion = Conversion(named("srgb"), named("lab"))
    program = table_program(conversion, native, format_of(pixels), stages)
    assert_runs_in(loop, program, native, pixels)


@pytest.mark.parametrize(
    ("space", "channels", "method"),
    [("oklab", 3, "minimax"), ("lab", 4, "minimax"), ("lab", 3, "exact")],
)
def test_the_rest_run_stage_by_stage(native, space, channels, method):
    pixels = rgb("uint8", channels)
    conversion = Conversion(named("srgb"), named(space), method=method)
    program = formula_program(conversion, native, format_of(pixels))
    assert_runs_in("stages", program, native, pixels)
