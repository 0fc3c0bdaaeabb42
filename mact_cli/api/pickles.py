"""What a pickled `Converter` holds: its request, as dicts, tuples, text, bytes and numbers.

A record becomes a dict of its fields, with its "kind". The kinds and the fields' names are a
format, which tests/released holds to. The classes behind them are free to move.
"""

from dataclasses import fields
from importlib import import_module
from typing import Any

import numpy as np

from mact_cli.color.registry import SPACES
from mact_cli.color.space import Space
from mact_cli.engine.resolve.request import Request
from mact_cli.errors import MactError, unknown_version

FORMAT_VERSION = 1
# Each module is imported only if a pickle needs it.
_KINDS = {
    "request": ("engine.resolve.request", "Request"),
    "colors": ("color.representation", "Representation"),
    "encoding": ("color.encodings", "Encoding"),
    "power curve": ("color.curves", "PowerCurve"),
    "sampled curve": ("color.curves", "SampledCurve"),
    "pq": ("color.hdr", "PqCurve"),
    "hlg": ("color.hdr", "HlgCurve"),
    "rendering": ("color.rendering", "Rendering"),
    "matrix profile": ("files.icc.profile", "ProfileEncoding"),
    "table profile": ("files.icc.profile", "LittleCmsProfile"),
    "fit": ("minimax.approximant", "Approximant"),
    "table": ("lut.table", "Table"),
    "shaper": ("lut.uniform", "Shaper"),
    "uniform grid": ("lut.uniform", "UniformGrid"),
    "sequential grid": ("lut.sequential", "SequentialGrid"),
}
_KIND_OF_CLASS = {name: kind for kind, (_, name) in _KINDS.items()}


def state_of(request: Request) -> dict[str, Any]:
    return {"format_version": FORMAT_VERSION, "request": _plain(request)}


def request_from(state: Any) -> Request:
    if not (isinstance(state, dict) and "format_version" in state):
        from mact_cli.api.old_pickles import migrated

        # The way through plain values leaves behind whatever else the old objects held.
        state = state_of(migrated(state))
    if state["format_version"] != FORMAT_VERSION:
        cause = unknown_version(state["format_version"], FORMAT_VERSION)
        raise MactError(f"a pickled Converter: {cause}")
    request: Request = _restored(state["request"])
    return request


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | bytes | int | float):
        return value
    if isinstance(value, tuple | list):
        return tuple(map(_plain, value))
    if isinstance(value, Space):
        return {"kind": "space", "name": value.name}
    if isinstance(value, np.ndarray):
        layout = {"dtype": value.dtype.str, "shape": value.shape}
        return {"kind": "array", **layout, "data": value.tobytes()}
    # Defaults are left out, so that a field matters only to the pickles that use it.
    said = [each.name for each in fields(value) if getattr(value, each.name) is not each.default]
    record = {name: _plain(getattr(value, name)) for name in said}
    return {"kind": _KIND_OF_CLASS[type(value).__name__], **record}


def _restored(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_restored, value))
    if not isinstance(value, dict):
        return value
    kind = value["kind"]
    if kind == "space":
        return SPACES[value["name"]]
    if kind == "array":
        return np.frombuffer(value["data"], value["dtype"]).reshape(value["shape"]).copy()
    module, name = _KINDS[kind]
    record = {field: _restored(each) for field, each in value.items() if field != "kind"}
    return getattr(import_module(f"mact_cli.{module}"), name)(**record)
