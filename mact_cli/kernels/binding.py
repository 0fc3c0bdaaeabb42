"""The thin binding of the C core: which kernel runs, and programs of stages for it."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mact_cli.arrays import Array
from mact_cli.errors import MactError
from mact_cli.quick_dataclass import dataclass

try:
    import mact_cli.kernels._core as _core

    _LOAD_ERROR = None
except ImportError as error:
    _LOAD_ERROR = error
_IS_BUILT = _LOAD_ERROR is None

KERNELS = ("avx512", "avx2", "neon", "baseline", "numpy")
SAMPLE_TYPES = ("uint8", "uint16", "float16", "float32", "float64")
# Among the planes that an output can pick, where 0 to 2 are the colour.
ALPHA_PLANE = 3
# setup.py writes it when the build fails.
FAILURE_FILE = Path(__file__).with_name("build_failure.txt")

# A number, an array of numbers, or a struct within the struct.
Constant: TypeAlias = "float | list[float] | tuple[float, ...] | Array | Constants"
Constants: TypeAlias = Mapping[str, Constant]

_DECLARATOR = re.compile(r"(\w+)((?:\[\d+\])*)")


class Stage:
    """A C stage by name, with a keyword for each field of its struct.

    `build_program` checks the keywords. The caller vouches for the sizes of `table` and `indices`.
    """

    def __init__(
        self,
        name: str,
        /,
        *,
        table: Array | None = None,
        indices: Array | None = None,
        **constants: Constant,
    ) -> None:
        self.name = name
        self.table = table
        self.indices = indices
        self.constants = constants


class Program:
    """A function of contiguous input and output, and the name of the loop that runs it.

    It gives the number of clipped pixels and the largest sample. A native program's `loop` is a
    fused one such as "rgb_to_lab", or "stages".
    """

    def __init__(self, run: Callable[[Array, Array], tuple[int, float]], loop: str) -> None:
        self._run = run
        self.loop = loop

    def __call__(self, pixels: Array, out: Array) -> tuple[int, float]:
        return self._run(pixels, out)


class NativeProgram(Program):
    """A program that the C core has planned.

    Besides contiguous arrays, it takes (rows, width, channels) whose rows lie anywhere. They are
    planar if a channel's samples are adjacent, and then the channels too may lie anywhere.
    """

    def __init__(self, plan: Any) -> None:
        self._plan = plan
        self.loop = _core.loop(plan)

    def __call__(self, pixels: Array, out: Array) -> tuple[int, float]:
        clipped, peak, _ = _core.run(self._plan, pixels, out)
        return clipped, peak

    def compare(
        self, one: "NativeProgram", first: Array, other: "NativeProgram", second: Array, out: Array
    ) -> tuple[float, float]:
        """Fill `out` with this program's distances. Each side is converted by its own program.

        All three arrays are contiguous. It gives each side's largest sample.
        """
        return _core.compare(self._plan, one._plan, first, other._plan, second, out)

    def count_fused(self, pixels: Array, out: Array) -> int:
        """Convert, and tell how many pixels the fused loop took. The stages take unusual ones."""
        _, _, fused = _core.run(self._plan, pixels, out)
        return fused


@dataclass(frozen=True)
class PixelFormat:
    """What the samples of a pixel are. An array's strides say if they are interleaved or planar.

    Input alpha is divided by `full_scale`, and RGB is left to the stages. Integer output is 0-1
    over the type's range, unless it has a `scale`.
    """

    dtype: str = "float32"
    channels: int = 3
    is_bgr: bool = False
    full_scale: float = 1.0
    # For the integer form of a space, by plane: a sample is value * scale + offset.
    scale: tuple[float, ...] = ()
    offset: tuple[float, ...] = ()
    # For output: the plane of each channel, if they are not the usual ones.
    picked: tuple[int, ...] = ()
    # For output: a hue's plane, and where it would round to a full turn. It is then stored as 0.
    hue_end: tuple[int, float] | None = None
    # For float64 input: the spare planes get what float32 leaves out. A near-grey's hue needs it.
    keeps_residuals: bool = False

    @property
    def planes(self) -> tuple[int, ...]:
        """The plane of each channel."""
        color = (2, 1, 0) if self.is_bgr else (0, 1, 2)
        return self.picked or (*color, ALPHA_PLANE)[: self.channels]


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
        cause = "mact is without its compiled core ('mact info' says why)"
    raise MactError(
        f"MACT_KERNEL={forced}: {cause}; unset it, or choose from {', '.join(available)}"
    )


def fallback_note() -> str | None:
    """Why NumPy does the work, if the core is not there to do it."""
    if _LOAD_ERROR is None:
        return None
    return f"NumPy does the work, far more slowly, because {_why_absent(_LOAD_ERROR)}"


def _why_absent(error: ImportError) -> str:
    """The cause and the way out, given what importing the core raised."""
    if not isinstance(error, ModuleNotFoundError):
        return f"the compiled core does not load: {error}; reinstall mact on this machine"
    with suppress(OSError):
        return f"the core did not compile: {FAILURE_FILE.read_text('utf-8').strip()}"
    return (
        f"{FAILURE_FILE.parent} has no core for this platform; install mact with pip, "
        "and run it from outside its checkout"
    )


def build_program(
    kernel: str,
    source: PixelFormat,
    target: PixelFormat,
    stages: Sequence[Stage],
    rescue: Sequence[Stage] = (),
) -> NativeProgram:
    """`kernel` is a native one, or "exact". `rescue` redoes marked pixels on the exact kernel."""
    plan = _core.plan(
        kernel,
        _format_fields(source),
        _format_fields(target),
        [_stage_fields(stage, kernel) for stage in stages],
        [_stage_fields(stage, "exact") for stage in rescue],
    )
    return NativeProgram(plan)


def _format_fields(pixels: PixelFormat) -> tuple[object, ...]:
    """In the order of `read_format` in module.c."""
    return (
        SAMPLE_TYPES.index(pixels.dtype),
        pixels.channels,
        pixels.is_bgr,
        pixels.full_scale,
        (*pixels.planes, 0, 0, 0)[:4],
        bool(pixels.picked),
        bool(pixels.scale),
        pixels.scale or (1, 1, 1),
        pixels.offset or (0, 0, 0),
        *(pixels.hue_end or (-1, 0)),
        pixels.keeps_residuals,
    )


class _Field(NamedTuple):
    # "real", or the name of another struct.
    type: str
    shape: tuple[int, ...]


class Structs:
    """The structs of one kernel, from the text of each `CONSTANTS` in its source."""

    def __init__(self, declarations: Mapping[str, str]) -> None:
        self._declarations = declarations
        self._parsed: dict[str, dict[str, _Field]] = {}

    def pack(self, struct: str, constants: Constants, owner: str) -> list[float]:
        """The numbers in the order of memory. A mismatch is a ValueError that names `owner`."""
        fields = self._fields(struct)
        if constants.keys() != fields.keys():
            raise ValueError(f"{owner}: {_mismatch(fields, constants)}")
        numbers: list[float] = []
        for name, field in fields.items():
            value = constants[name]
            if field.type != "real":
                if not isinstance(value, Mapping):
                    raise ValueError(f"{owner}.{name}: expected the constants of a {field.type}")
                numbers += self.pack(field.type, value, f"{owner}.{name}")
            elif not field.shape and isinstance(value, float | int):
                # The usual case, which NumPy would slow tenfold.
                numbers.append(value)
            else:
                numbers += _flattened(value, field.shape, f"{owner}.{name}")
        return numbers

    def _fields(self, struct: str) -> dict[str, _Field]:
        if struct not in self._parsed:
            self._parsed[struct] = _parse(self._declarations[struct])
        return self._parsed[struct]


def _parse(declaration: str) -> dict[str, _Field]:
    """From text such as "{ real low[3], scale; Arctan angle; }"."""
    fields = {}
    for statement in declaration.strip("{}; ").split(";"):
        type_name, declarators = statement.split(maxsplit=1)
        for declarator in declarators.split(","):
            match = _DECLARATOR.fullmatch(declarator.strip())
            if not match:
                raise ValueError(f"{declarator.strip()!r} is not a name with plain lengths")
            shape = tuple(int(length) for length in re.findall(r"\d+", match[2]))
            fields[match[1]] = _Field(type_name, shape)
    return fields


def _flattened(value: Constant, shape: tuple[int, ...], owner: str) -> list[float]:
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{owner}: expected numbers, not {value!r}")
    if array.shape != shape:
        raise ValueError(f"{owner}: expected shape {shape}, not {array.shape}")
    return list(array.ravel().tolist())


def _mismatch(fields: Mapping[str, _Field], constants: Constants) -> str:
    faults = [f"{name} is missing" for name in fields if name not in constants]
    faults += [f"{name} is unknown" for name in constants if name not in fields]
    return ", ".join(faults)


@cache
def _description(kernel: str) -> tuple[dict[str, str], Structs]:
    """The name of each stage's struct, and the structs."""
    struct_names, declarations = _core.describe(kernel)
    return struct_names, Structs(declarations)


def _stage_fields(stage: Stage, kernel: str) -> tuple[str, Array, Array, Array]:
    struct_names, structs = _description(kernel)
    if stage.name not in struct_names:
        raise ValueError(f"{stage.name}: no such stage in the {kernel} kernel")
    constants = structs.pack(struct_names[stage.name], stage.constants, stage.name)
    real = np.float64 if kernel == "exact" else np.float32
    return (
        stage.name,
        np.array(constants, real),
        _buffer(stage.table, real),
        _buffer(stage.indices, np.int32),
    )


def _buffer(values: Array | None, dtype: type[np.generic]) -> Array:
    if values is None:
        return np.zeros(1, dtype)
    return np.require(values, dtype, ["C_CONTIGUOUS", "ALIGNED"])
