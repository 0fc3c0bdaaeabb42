"""The migration of a `Converter` that 1.0 or 1.1 pickled, with the private classes of its day.

Such a pickle first asks for `mact_cli.api.Converter`, and only then is this module loaded. Old
names that still exist, such as `mact_cli.lut.table.Table`, need an entry here once they move.
"""

import sys
from collections.abc import Mapping
from dataclasses import fields
from importlib import import_module
from types import ModuleType
from typing import Any

from mact_cli.engine.resolve.request import TABLE_METHODS, Request

# The modules of 1.0 and 1.1 that are gone, and those that have what a pickle wants of them.
_MOVED = {
    f"color.{space}": f"color.spaces.{space}"
    for space in ("hsi", "lab", "lch", "luv", "oklab", "sct", "xyz")
}
_GONE = {"engine.request": "Request", "engine.options": "Options", "engine.converter": "Converter"}


class _OldRecord:
    """It stands in for a class that is gone, and only receives its fields."""

    @staticmethod
    def between(origin: object, target: object, options: "_OldRecord") -> "_OldRecord":
        """1.0 pickled its engine as a call of this. The options imply both ends."""
        return options


def provide_old_names() -> None:
    for old, new in _MOVED.items():
        sys.modules.setdefault(f"mact_cli.{old}", import_module(f"mact_cli.{new}"))
    for old, name in _GONE.items():
        module = ModuleType(f"mact_cli.{old}")
        setattr(module, name, _OldRecord)
        sys.modules.setdefault(module.__name__, module)
    # In 1.0 this package was one module. Its classes are slow to import, and seldom wanted.
    vars(import_module("mact_cli.files.icc")).setdefault("__getattr__", _profile_class)


def migrated(state: Any) -> Request:
    """The state is a request in 1.1. In 1.0 it is the attributes, of which one is the engine."""
    said = _said_in_1_0(vars(state["_engine"])) if isinstance(state, dict) else vars(state)
    return Request(**{each.name: said[each.name] for each in fields(Request) if each.name in said})


def _said_in_1_0(options: Mapping[str, Any]) -> dict[str, Any]:
    """1.0 filled in its defaults, even those that did not apply."""
    has_table = options["lut"] is not None
    makes_table = options["method"] in TABLE_METHODS and not has_table
    return {
        **options,
        "to": None if has_table else options["to"] or "rgb",
        "lut_size": options["lut_size"] if makes_table else None,
    }


def _profile_class(name: str) -> object:
    if name not in ("LittleCmsProfile", "ProfileEncoding"):
        raise AttributeError(f"module 'mact_cli.files.icc' has no attribute {name!r}")
    return getattr(import_module("mact_cli.files.icc.profile"), name)
