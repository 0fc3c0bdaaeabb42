"""What a conversion is asked to do, as one frozen, validated value."""

import math
import numbers
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from mact_cli.color.encodings import ENCODINGS, SRGB, Encoding, TableProfile
from mact_cli.color.registry import SPACES
from mact_cli.color.representation import Representation
from mact_cli.color.space import FULL_TURN, Space
from mact_cli.color.whites import WHITES
from mact_cli.errors import UsageError
from mact_cli.parallel import MAX_THREADS, available_cores
from mact_cli.spellings import choose

if TYPE_CHECKING:
    from mact_cli.lut.table import Table
    from mact_cli.minimax.approximant import Approximant

TABLE_METHODS = ("trilinear", "prism", "pyramidal", "tetrahedral")
METHODS = ("minimax", "exact", *TABLE_METHODS)
TARGETS = (*SPACES, "rgb", *ENCODINGS)
DEFAULT_LUT_SIZE = 33
MAX_LUT_SIZE = 256


@dataclass(frozen=True)
class Options:
    """Made by `Options.parse`. None means "not said", so a file's own word can stand."""

    # None is `rgb`: back to the encoding that the input records.
    to: Space | Encoding | None = SPACES["lab"]
    source: Space | Encoding | TableProfile | None = None
    method: str = "minimax"
    degree: tuple[int, ...] | None = None
    coefficients: "Literal['paper'] | Approximant | None" = None
    white: str | None = None
    order: str = "rgb"
    dtype: str = "float32"
    max_value: float | None = None
    angles: str | None = None
    undefined: Literal["zero", "nan"] = "zero"
    lut: "Table | None" = None
    lut_size: int = DEFAULT_LUT_SIZE
    # The table methods' variant that stores the differences between nodes.
    lut_caching: bool = False
    threads: int | None = None
    # What the input file says that its pixels are.
    declared: Representation | None = None

    @classmethod
    def parse(
        cls,
        to: str | None = None,
        *,
        source: "str | Encoding | TableProfile | None" = None,
        method: str | None = None,
        degree: Any = None,
        coefficients: "str | Approximant | None" = None,
        white: str | None = None,
        order: str | None = None,
        dtype: Any = None,
        max_value: float | None = None,
        angles: str | None = None,
        undefined: str | float | None = None,
        lut: "Table | None" = None,
        lut_size: int | None = None,
        threads: int | None = None,
    ) -> "Options":
        """Check a user's keywords. Files are already loaded: see `jobs.options.read_options`."""
        target = choose("space", "lab" if to is None else to, TARGETS)
        if method is None:
            method = "minimax" if lut is None else "tetrahedral"
        options = cls(
            to=SPACES.get(target) or ENCODINGS.get(target),
            source=_source(source),
            method=choose("method", method, METHODS),
            degree=_degree(degree),
            coefficients=_coefficients(coefficients),
            white=None if white is None else choose("white", white, WHITES),
            order=choose("order", "rgb" if order is None else order, ("rgb", "bgr")),
            dtype=_dtype(dtype),
            max_value=_max_value(max_value),
            angles=None if angles is None else choose("angle unit", angles, FULL_TURN),
            undefined=_undefined(undefined),
            lut=lut,
            lut_size=_count("lut_size", lut_size, 2, MAX_LUT_SIZE) or DEFAULT_LUT_SIZE,
            threads=_count("threads", threads, 1, MAX_THREADS),
        )
        options._check_together(said_to=to is not None, said_lut_size=lut_size is not None)
        return options

    def reading(self, declared: Representation, max_value: float | None = None) -> "Options":
        """These options for a file that says what it holds. The user's word still wins."""
        return replace(self, declared=declared, max_value=self.max_value or max_value)

    @property
    def origin(self) -> Representation:
        """What the input pixels are."""
        source, declared = self.source, self.declared
        if source is None:
            return declared or Representation()
        if isinstance(source, Encoding):
            return Representation(encoding=source)
        if not isinstance(source, Space):
            return Representation(profile=source)
        if declared and declared.space and declared.space.name == source.name:
            return declared
        # With no record of whose stored values these are, they return to RGB as they were.
        encoding = self.to if source.reshapes_rgb and isinstance(self.to, Encoding) else SRGB
        return Representation(source, encoding, self.white or "d65", self.angles)

    @property
    def target(self) -> Representation:
        """What the output pixels are."""
        if self.lut is not None and self.lut.output is not None:
            output = self.lut.output
            return replace(output, angles=self.angles or output.angles)
        encoding = self.origin.encoding
        if self.lut is not None:
            # A table that does not say what it yields keeps the input's label.
            return Representation(encoding=encoding)
        if isinstance(self.to, Space):
            return Representation(self.to, encoding, self.white or "d65", self.angles)
        return Representation(encoding=self.to or (encoding if encoding.is_named else SRGB))

    @property
    def undefined_angle(self) -> float:
        return math.nan if self.undefined == "nan" else 0.0

    @property
    def thread_count(self) -> int:
        return self.threads or available_cores()

    def _check_together(self, said_to: bool, said_lut_size: bool) -> None:
        if self.method != "minimax" and (self.degree or self.coefficients):
            raise UsageError(
                f"degree and coefficients belong to the minimax method, not to {self.method}"
            )
        if said_lut_size and (self.method not in TABLE_METHODS or self.lut is not None):
            raise UsageError(
                "lut_size (--lut-size) sizes the table of a method such as tetrahedral; "
                "it does not go with minimax, exact or a table file"
            )
        if self.lut is not None:
            if self.method not in TABLE_METHODS:
                raise UsageError(f"a table is applied by {', '.join(TABLE_METHODS)}")
            space = self.target.space
            if said_to and (self.to.name if isinstance(self.to, Space) else None) != (
                space and space.name
            ):
                raise UsageError(f"the table yields {space.name if space else 'rgb'}; drop --to")
        if self.target.space and self.dtype != "float32":
            raise UsageError(f"{self.target.name} comes as float32; only RGB can be {self.dtype}")


def _source(source: object) -> Space | Encoding | TableProfile | None:
    if source is None or isinstance(source, Encoding | TableProfile):
        return source
    name = choose("source", source, [*ENCODINGS, "rgb", *SPACES])
    return SPACES.get(name) or ENCODINGS.get(name, SRGB)


def _degree(degree: Any) -> tuple[int, ...] | None:
    if degree is None:
        return None
    parts = degree if isinstance(degree, tuple | list) else str(degree).split(",")
    texts = [str(part).strip() for part in parts]
    if not texts or not all(text.isdecimal() and len(text) < 9 for text in texts):
        raise UsageError(f"degree {degree!r} is not whole numbers such as 5 or 4,4")
    return tuple(int(text) for text in texts)


def _coefficients(coefficients: Any) -> "Literal['paper'] | Approximant | None":
    if coefficients is None:
        return None
    from mact_cli.minimax.approximant import Approximant

    if isinstance(coefficients, Approximant):
        return coefficients
    choose("coefficients", coefficients, ["paper"])
    return "paper"


def _dtype(dtype: Any) -> str:
    try:
        name = "float32" if dtype is None else np.dtype(dtype).name
    except (TypeError, ValueError):
        name = dtype
    return choose("dtype", name, ("float32", "uint8", "uint16"))


def _max_value(value: Any) -> float | None:
    if value is None:
        return None
    if not isinstance(value, numbers.Real) or not 1e-12 <= float(value) <= 1e15:
        raise UsageError(f"max_value (--max-value) must lie from 1e-12 to 1e15, not {value!r}")
    return float(value)


def _undefined(value: object) -> Literal["zero", "nan"]:
    text = "0" if value is None or value == 0 else str(value)
    is_nan = choose("value for undefined angles", text, ("0", "zero", "nan")) == "nan"
    return "nan" if is_nan else "zero"


def _count(name: str, value: Any, lowest: int, highest: int) -> int | None:
    if value is None:
        return None
    if not isinstance(value, numbers.Integral) or not lowest <= int(value) <= highest:
        raise UsageError(f"{name} must be a whole number from {lowest} to {highest}, not {value!r}")
    return int(value)
