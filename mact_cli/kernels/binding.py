"""The thin binding of the C core: which kernel runs, and programs of stages for it."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, TypeAlias

import numpy as np

from mact_cli.arrays import Array
from mact_cli.errors import MactError

try:
    import mact_cli.kernels._core as _core

    _IS_BUILT = True
except ImportError:
    _IS_BUILT = False

KERNELS = ("avx512", "avx2", "baseline", "numpy")
SAMPLE_TYPES = ("uint8", "uint16", "float32", "float64")

# Takes contiguous input and output. Gives the number of clipped pixels and the largest sample.
Program: TypeAlias = Callable[[Array, Array], tuple[int, float]]


@dataclass(frozen=True, eq=False)
class Stage:
    """`constants` fill the C stage's struct in order. The caller vouches for sizes and indices."""

    name: str
    constants: Sequence[float] = (0.0,)
    table: Array | None = None
    indices: Array | None = None


@dataclass(frozen=True)
class PixelFormat:
    """Interleaved pixels. Input alpha is divided by `full_scale`; colour is left to the stages."""

    dtype: str = "float32"
    channels: int = 3
    is_bgr: bool = False
    full_scale: float = 1.0


@cache
def available_kernels() -> tuple[str, ...]:
    """Those that can run here, the fastest first."""
    return tuple(
        name for name in KERNELS if name == "numpy" or (_IS_BUILT and _core.supports(name))
    )


def kernel_name() -> str:
    """The kernel that `MACT_KERNEL` forces, or else the fastest."""
    available = available_kernels()
    forced = os.environ.get("MACT_KERNEL", "").strip().lower()
    if not forced or forced in available:
        return forced or available[0]
    if forced not in KERNELS:
        cause = "there is no such kernel"
    elif _IS_BUILT:
        cause = "this CPU lacks those instructions"
    else:
        cause = "mact was installed without its compiled core"
    raise MactError(
        f"MACT_KERNEL={forced}: {cause}; unset it, or choose from {', '.join(available)}"
    )


def fallback_note() -> str | None:
    if _IS_BUILT:
        return None
    return (
        "mact was installed without its compiled core, so NumPy does the work, far more slowly; "
        "install gcc or clang, then reinstall mact"
    )


def build_program(
    kernel: str,
    source: PixelFormat,
    target: PixelFormat,
    stages: Sequence[Stage],
    rescue: Sequence[Stage] = (),
) -> Program:
    """`kernel` is a native one, or "exact". `rescue` redoes marked pixels on the exact kernel."""
    real = np.float64 if kernel == "exact" else np.float32
    plan = _core.plan(
        kernel,
        _layout_fields(source),
        _layout_fields(target),
        [_stage_fields(stage, real) for stage in stages],
        [_stage_fields(stage, np.float64) for stage in rescue],
    )
    return partial(_core.run, plan)


def _layout_fields(layout: PixelFormat) -> tuple[int, int, bool, float]:
    return SAMPLE_TYPES.index(layout.dtype), layout.channels, layout.is_bgr, layout.full_scale


def _stage_fields(stage: Stage, real: Any) -> tuple[str, Array, Array, Array]:
    def packed(values: Any, dtype: Any) -> Array:
        return np.require([0] if values is None else values, dtype, ["C", "A"])

    return (
        stage.name,
        packed(stage.constants, real),
        packed(stage.table, real),
        packed(stage.indices, np.int32),
    )
