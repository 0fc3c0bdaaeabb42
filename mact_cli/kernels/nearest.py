"""For each colour, the nearest of a few others. The C core and NumPy give the same numbers."""

import numpy as np

from mact_cli.arrays import Array
from mact_cli.kernels.binding import kernel_name


def nearest(planes: Array, centres: Array) -> Array:
    """For colours (3, ...) and centres (n, 3), each colour's centre, from 1. NaN gets 1."""
    planes = np.ascontiguousarray(planes, np.float32)
    centres = np.ascontiguousarray(centres, np.float32)
    numbers = np.ones(planes.shape[1:], np.uint16)
    if (kernel := kernel_name()) != "numpy":
        from mact_cli.kernels import _core

        _core.nearest(planes, centres, numbers, kernel.startswith("avx"))
        return numbers
    least = np.full(numbers.shape, np.inf, np.float32)
    for number, centre in enumerate(centres, 1):
        with np.errstate(over="ignore"):
            x, y, z = (np.square(plane - each) for plane, each in zip(planes, centre, strict=True))
            distances = x + y + z
        np.copyto(numbers, number, where=distances < least)
        np.fmin(least, distances, out=least)
    return numbers
