"""An approximant as a JSON object, and back."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from mact_cli.errors import MactError
from mact_cli.minimax.approximant import Approximant


def to_record(fit: Approximant) -> dict[str, Any]:
    record = asdict(fit)
    if not fit.shift:
        del record["shift"]
    return record


def from_record(record: Mapping[str, Any]) -> Approximant:
    """The coefficients decide the degree, so that one may be added or removed by hand."""
    numerator = _numbers(record, "numerator")
    denominator = _numbers(record, "denominator", default=(1.0,))
    if not any(denominator):
        raise MactError('"denominator" is zero; a polynomial has [1.0]')
    interval = _numbers(record, "interval")
    if len(interval) != 2 or interval[0] >= interval[1]:
        raise MactError('"interval" must be two numbers, the lower one first')
    max_error = _number(record, "max_error")
    return Approximant(
        function=_text(record, "function", ""),
        interval=(interval[0], interval[1]),
        degree=(len(numerator) - 1, len(denominator) - 1),
        numerator=numerator,
        denominator=denominator,
        max_error=math.nan if max_error is None else max_error,
        error_kind=_text(record, "error_kind", "absolute"),
        weight=_text(record, "weight", "") if record.get("weight") else None,
        precision=_text(record, "precision", "float64"),
        worst_input=_number(record, "worst_input"),
        lower_bound=_number(record, "lower_bound") or 0.0,
        alternation=_numbers(record, "alternation") if record.get("alternation") else (),
        shift=_number(record, "shift") or 0.0,
    )


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e308


def _number(record: Mapping[str, Any], key: str) -> float | None:
    value = record.get(key)
    if value is not None and not _is_number(value):
        raise MactError(f'"{key}" must be a finite number')
    return None if value is None else float(value)


def _numbers(
    record: Mapping[str, Any], key: str, default: tuple[float, ...] = ()
) -> tuple[float, ...]:
    values = record.get(key, default)
    if not isinstance(values, list | tuple) or not values or not all(map(_is_number, values)):
        raise MactError(f'"{key}" must be a list of finite numbers')
    return tuple(map(float, values))


def _text(record: Mapping[str, Any], key: str, default: str) -> str:
    value = record.get(key, default)
    if not isinstance(value, str):
        raise MactError(f'"{key}" must be text')
    return value
