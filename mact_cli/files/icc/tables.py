"""Reads a profile's tables (ICC.1:2022, section 10) as steps. Whatever fails is a `TagError`."""

import math
from dataclasses import replace
from itertools import takewhile

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.profile_steps import (
    IDENTITY,
    Affine,
    ChannelCurve,
    CurveSet,
    FixedStep,
    InkGrid,
    ProfileStep,
)
from mact_cli.color.rendering import INTENTS
from mact_cli.color.whites import CONNECTION_WHITE
from mact_cli.files.icc.tags import ProfileTags, TagError, TagReader

# 161³ or 45⁴ nodes. The kernel counts their floats in float32, which is exact to 2^24.
MAX_GRID_NODES = 1 << 22
MAX_CURVE_ENTRIES = 1 << 16
# Where a formula is sampled.
ROOTED_PLACES = np.linspace(0, 1, 4097) ** 2

_PARAMETER_COUNTS = (1, 3, 4, 5, 7)
# No curve of a real profile leaves 0-1 by much. This keeps the others finite.
_LARGEST_ENTRY = 1e3


def read_input_steps(tags: ProfileTags, intent: str) -> list[ProfileStep]:
    """From RGB or CMYK to relative XYZ."""
    name = _table_name(tags, b"A2B", intent)
    if name is None:
        return _matrix_steps(tags)
    steps, decoding = _read_table(tags, name, tags.channels, 3)
    if tags.connects_by_lab:
        return [*steps, decoding, FixedStep.FROM_LAB]
    return [*_rounded_around_grid(steps), decoding]


def read_output_steps(tags: ProfileTags, intent: str) -> list[ProfileStep]:
    """From relative XYZ to device values."""
    name = _table_name(tags, b"B2A", intent)
    if name is None:
        raise TagError("it has no table for output")
    steps, decoding = _read_table(tags, name, 3, tags.channels)
    # A formula at the end may overshoot.
    steps.append(CurveSet((IDENTITY,) * tags.channels))
    if not tags.connects_by_lab:
        matrices = list(takewhile(lambda step: isinstance(step, Affine), steps))
        return [decoding.inverse(), *matrices, FixedStep.ROUND, *steps[len(matrices) :]]
    # Lab's greys run along an edge of the cells, not along the diagonal that tetrahedra favour.
    steps = [
        replace(step, is_trilinear=True) if isinstance(step, InkGrid) else step for step in steps
    ]
    return [FixedStep.TO_LAB, decoding.inverse(), *steps]


def _table_name(tags: ProfileTags, direction: bytes, intent: str) -> bytes | None:
    """The tag that serves an intent. The perceptual one stands in for any that is missing."""
    number = INTENTS.index("relative" if intent == "absolute" else intent)
    names = [b"%s%d" % (direction, each) for each in (number, 0)]
    return next((name for name in names if name in tags), None)


def _rounded_around_grid(steps: list[ProfileStep]) -> list[ProfileStep]:
    """As Little CMS does, even in float. Near black, one code of XYZ is ΔE 0.13."""
    first = steps[0]
    is_sampled = isinstance(first, CurveSet) and not any(each.is_rooted for each in first.curves)
    # It rounds what goes into a sampled curve too.
    rounded: list[ProfileStep] = [FixedStep.ROUND] if is_sampled else []
    for step in steps:
        is_grid = isinstance(step, InkGrid)
        rounded += [FixedStep.ROUND, step, FixedStep.ROUND] if is_grid else [step]
    return rounded


def _matrix_steps(tags: ProfileTags) -> list[ProfileStep]:
    if tags.channels != 3:
        raise TagError("it has no table for input")
    letters = (b"r", b"g", b"b")
    curves = tuple(_read_curve(tags.reader(letter + b"TRC")) for letter in letters)
    colorants = np.array([tags.xyz(letter + b"XYZ") for letter in letters])
    return [CurveSet(curves), Affine((colorants / CONNECTION_WHITE).T, np.zeros(3))]


def _read_table(
    tags: ProfileTags, name: bytes, inputs: int, outputs: int
) -> tuple[list[ProfileStep], Affine]:
    """Its steps, and what turns its values in 0-1 into Lab or relative XYZ."""
    reader = tags.reader(name)
    kind = reader.kind()
    if reader.unpack("2B") != (inputs, outputs) or inputs < 3:
        raise TagError("a table does not have the profile's channels")
    if kind in (b"mft1", b"mft2"):
        steps = _read_fixed_table(reader, inputs, outputs, width=1 if kind == b"mft1" else 2)
    elif kind == (b"mAB " if name.startswith(b"A") else b"mBA "):
        steps = _read_modular_table(reader, inputs, outputs, is_input=kind == b"mAB ")
    else:
        raise TagError("a table is of an unknown kind")
    if not tags.connects_by_lab:
        return steps, Affine.scaling(65535 / 32768 / CONNECTION_WHITE)
    # The 16-bit tables of version 2 have white at 0xFF00.
    stretch = 65535 / 65280 if kind == b"mft2" else 1.0
    return steps, Affine.scaling(np.array([100, 255, 255]) * stretch, np.array([0, -128, -128.0]))


def _read_fixed_table(
    reader: TagReader, inputs: int, outputs: int, width: int
) -> list[ProfileStep]:
    """lut8Type and lut16Type: a matrix, curves, a grid and curves."""
    (nodes,) = reader.unpack("Bx")
    matrix = reader.fixed(9).reshape(3, 3)
    first_entries, last_entries = reader.unpack("2H") if width == 2 else (256, 256)
    steps: list[ProfileStep] = []
    if inputs == 3 and not np.array_equal(matrix, np.eye(3)):
        steps.append(Affine(matrix, np.zeros(3)))
    steps.append(CurveSet(tuple(_sampled(reader, first_entries, width) for _ in range(inputs))))
    steps.append(_read_grid(reader, (nodes,) * inputs, outputs, width))
    steps.append(CurveSet(tuple(_sampled(reader, last_entries, width) for _ in range(outputs))))
    return steps


def _read_modular_table(
    reader: TagReader, inputs: int, outputs: int, is_input: bool
) -> list[ProfileStep]:
    """lutAToBType: A curves, a grid, M curves, a matrix, B curves. lutBToAType: the reverse."""
    b_curves, matrix, m_curves, grid, a_curves = reader.unpack("2x5I")
    steps: list[ProfileStep] = []
    if a_curves:
        steps.append(_read_curves(reader.at(a_curves), inputs if is_input else outputs))
    if grid:
        part = reader.at(grid)
        *nodes, width = part.unpack("17B3x")
        steps.append(_read_grid(part, tuple(nodes[:inputs]), outputs, width))
    elif inputs != outputs:
        raise TagError("a table has no grid")
    if m_curves:
        steps.append(_read_curves(reader.at(m_curves), 3))
    if matrix:
        numbers = reader.at(matrix).fixed(12)
        steps.append(Affine(numbers[:9].reshape(3, 3), numbers[9:]))
    if b_curves:
        steps.append(_read_curves(reader.at(b_curves), 3))
    return steps if is_input else steps[::-1]


def _read_grid(reader: TagReader, nodes: tuple[int, ...], outputs: int, width: int) -> InkGrid:
    if min(nodes) < 2 or math.prod(nodes) > MAX_GRID_NODES or width not in (1, 2):
        raise TagError("a grid's size is out of bounds")
    return InkGrid(reader.shares(math.prod(nodes) * outputs, width).reshape(*nodes, outputs))


def _read_curves(reader: TagReader, count: int) -> CurveSet:
    return CurveSet(tuple(_read_curve(reader) for _ in range(count)))


def _read_curve(reader: TagReader) -> ChannelCurve:
    kind = reader.kind()
    if kind == b"para":
        (form,) = reader.unpack("H2x")
        if form >= len(_PARAMETER_COUNTS):
            raise TagError("a curve has an unknown formula")
        return _formula(form, reader.fixed(_PARAMETER_COUNTS[form]))
    if kind != b"curv":
        raise TagError("a curve is of an unknown kind")
    (entries,) = reader.unpack("I")
    if entries > 1:
        curve = _sampled(reader, entries, 2)
    else:
        exponent = reader.unpack("H")[0] / 256 if entries else 1.0
        curve = _formula(0, np.array([exponent]))
    reader.align()
    return curve


def _sampled(reader: TagReader, entries: int, width: int) -> ChannelCurve:
    if not 2 <= entries <= MAX_CURVE_ENTRIES:
        raise TagError("a curve's size is out of bounds")
    return ChannelCurve(reader.shares(entries, width))


def _formula(form: int, parameters: Floats) -> ChannelCurve:
    """parametricCurveType, in the specification's letters: (a x + b)^g + e, or c x + f below d."""
    g, a, b, c, d, e, f = np.concatenate([parameters, [1, 1, 0, 0, 0, 0, 0][len(parameters) :]])
    if form == 0 and g == 1:
        return IDENTITY
    if form == 2:
        # This one calls its offset c.
        e = c
    x = ROOTED_PLACES
    with np.errstate(all="ignore"):
        y = np.where(x >= d, np.maximum(a * x + b, 0) ** g + e, c * x + f)
    return ChannelCurve(np.nan_to_num(y).clip(-_LARGEST_ENTRY, _LARGEST_ENTRY), is_rooted=True)
