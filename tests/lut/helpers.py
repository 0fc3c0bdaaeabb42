"""Shared by the tests of tables."""

import runpy
from functools import cache

import numpy as np

from mact_cli.lut.design import Designer
from mact_cli.lut.sources import TableSource
from mact_cli.lut.uniform import lattice
from tests.support import ROOT, resolved

PRINTER = ROOT / "sample_images" / "printer.ti3"
NEUGEBAUER = runpy.run_path(str(ROOT / "sample_images" / "make_printer.py"))
SRGB_TO_LAB = TableSource.from_formula(resolved().origin, resolved().target)


@cache
def lab_designer():
    return Designer(SRGB_TO_LAB.function, 3)


@cache
def lab_grid(points):
    return lab_designer().design(points)


def cube_lattice(side):
    return lattice(*[np.linspace(0, 1, side)] * 3).reshape(-1, 3)


def distance(first, second):
    return np.linalg.norm(first - second, axis=-1)


def damage(content, random):
    """The bytes with a few changed, dropped, repeated or cut off."""
    data = bytearray(content)
    for _ in range(random.integers(1, 4)):
        at, length = random.integers(len(data) + 1), random.integers(1, 9)
        junk = [
            random.bytes(1),
            b"",
            data[at : at + length] * 2,
            b"9e99",
            b"nan",
            b"\n",
            b'"',
            b"-",
        ]
        data[at : at + length] = junk[random.integers(len(junk))]
    return bytes(data[: random.integers(len(data))] if random.random() < 0.1 else data)
