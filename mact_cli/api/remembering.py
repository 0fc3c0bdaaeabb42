"""A call in a loop has the same keywords each time, so what they lead to is made only once."""

from collections.abc import Callable, Hashable, Mapping
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from mact_cli.files.keywords import named_files, target_file
from mact_cli.kernels.binding import kernel_name
from mact_cli.notices import Notice, collected, tell

Plan = TypeVar("Plan")

_REMEMBERED = 16
# Values of exactly these types cannot change. `type` is for dtypes such as `np.uint8`.
_FIXED = frozenset(
    [str, int, float, bool, type(None), type, *(type(np.dtype(code)) for code in "BHefd")]
)


def remembered(
    make: Callable[[Any, Mapping[str, Any]], Plan],
) -> Callable[[Any, Mapping[str, Any]], Plan]:
    """For a function of `to` and the other keywords, whose result is never changed.

    Its notices are told each time. It is called anew if a keyword names a file, could change, or
    sizes a table, which may take hundreds of megabytes.
    """

    @lru_cache(_REMEMBERED)
    def made(
        names: tuple[str, ...], values: tuple[Any, ...], types: Hashable, kernel: str
    ) -> tuple[Plan, list[Notice]] | None:
        """`types` tell True from 1, and `kernel` one MACT_KERNEL from another."""
        to, options = values[0], dict(zip(names, values[1:], strict=True))
        if target_file(to) or named_files(options) or "lut_size" in options:
            return None
        with collected() as notices:
            return make(to, options), notices

    def recall(to: Any, options: Mapping[str, Any]) -> Plan:
        values = (to, *options.values())
        types = _fixed_types(values)
        known = made(tuple(options), values, types, kernel_name()) if types else None
        if known is None:
            return make(to, options)
        plan, notices = known
        if notices:
            tell(*notices)
        return plan

    return recall


def _fixed_types(values: tuple[Any, ...]) -> tuple[type, ...] | None:
    """The type of each value, and of what tuples among them hold. None if any could change."""
    types = tuple(map(type, values))
    if _FIXED.issuperset(types):
        return types
    inner = [type(part) for value in values if type(value) is tuple for part in value]
    is_fixed = _FIXED.issuperset(inner) and _FIXED.issuperset(set(types) - {tuple})
    return (*types, *inner) if is_fixed else None
