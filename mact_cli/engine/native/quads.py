"""Memory for the kernel's tables, whose nodes are four floats each."""

import math

import numpy as np

from mact_cli.arrays import Array

_CACHE_LINE = 64


def aligned_zeros(shape: tuple[int, ...]) -> Array:
    """Float32 that starts on a cache line, so that no node straddles two."""
    size = 4 * math.prod(shape)
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(np.float32).reshape(shape)
