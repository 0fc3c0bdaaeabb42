"""The fits that conversions run on. They are read from files, so that none waits for Remez."""

import json
from functools import cache
from pathlib import Path
from typing import Any

from mact_cli.errors import UsageError
from mact_cli.minimax.approximant import Approximant, degree_label, from_record

MAX_KERNEL_DEGREE = 8
STORED_PATH = Path(__file__).with_name("stored.json")
_PAPER_PATH = Path(__file__).with_name("paper.json")


@cache
def stored_fit(name: str, degree: tuple[int, int], paper: bool = False) -> Approximant:
    """A named target's fit: ours, fitted now if it is not stored, or the one the paper prints."""
    records = paper_records() if paper else _stored()["named"]
    known = {tuple(record["degree"]): record for record in records if record["function"] == name}
    if degree in known:
        return from_record(known[degree])
    if paper:
        raise UsageError(
            f"the paper prints no {name} of degree {degree_label(degree)}; "
            f"choose from {' '.join(map(degree_label, known))}, or use our own coefficients"
        )
    if not 0 <= min(degree) <= max(degree) <= MAX_KERNEL_DEGREE:
        raise UsageError(
            f"degree {degree_label(degree)} is out of range; "
            f"the kernel runs degrees up to {MAX_KERNEL_DEGREE}"
        )
    from mact_cli.minimax.settings import FitOptions
    from mact_cli.minimax.shifting import best_fit

    return best_fit(FitOptions.read(name, degree)).fit


@cache
def power_fit(exponent: float) -> Approximant:
    """The cheapest polynomial within 3e-7 of (1 + x)^exponent on [0, 1], relatively; 1 at 0."""
    for record in _stored()["powers"]:
        if abs(record["exponent"] - exponent) < 1e-12:
            return from_record(record)
    from mact_cli.minimax.generate import power_record

    return from_record(power_record(exponent))


@cache
def tuned_fit(name: str) -> Approximant:
    """The odd polynomial of the default kernel for "arctan" or "sin_turns"."""
    return from_record({record["function"]: record for record in _stored()["tuned"]}[name])


@cache
def hdr_fit(stage: str) -> tuple[float, Approximant]:
    """For a stage of stages/hdr.h: the centre that its argument is taken from, and the fit."""
    record = {record["stage"]: record for record in _stored()["hdr"]}[stage]
    return record["centre"], from_record(record)


@cache
def coarse_fit(name: str) -> Approximant:
    """The short polynomial of 8-bit Lab for "srgb_decode", "cbrt" or "srgb_encode"."""
    return from_record({record["name"]: record for record in _stored()["coarse"]}[name])


@cache
def distance_fit(name: str) -> Approximant:
    """CIEDE2000's polynomial for the "bell" around blue, or for the "sine" of its rotation."""
    return from_record({record["name"]: record for record in _stored()["distance"]}[name])


@cache
def paper_records() -> list[dict[str, Any]]:
    """Tables 1-7: the coefficients and errors as printed, on the intervals that are stated."""
    return list(json.loads(_PAPER_PATH.read_bytes())["fits"])


@cache
def _stored() -> dict[str, Any]:
    return dict(json.loads(STORED_PATH.read_bytes()))
