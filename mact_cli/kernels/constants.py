"""Named constants, laid out as the C struct that the core declares for them."""

import re
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from mact_cli.arrays import Array

# A number, an array of numbers, or a struct within the struct.
Constant: TypeAlias = "float | list[float] | tuple[float, ...] | Array | Constants"
Constants: TypeAlias = Mapping[str, Constant]

_DECLARATOR = re.compile(r"(\w+)((?:\[\d+\])*)")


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
