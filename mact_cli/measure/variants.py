"""Which requests a command line asks to measure, and how each is named in a row."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from mact_cli.color.encodings import ENCODINGS
from mact_cli.color.registry import SPACES
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.resolve.precedence import resolve
from mact_cli.engine.resolve.request import TABLE_METHODS, Request, Source
from mact_cli.errors import UsageError
from mact_cli.files.keywords import read_request
from mact_cli.lut.table import Table
from mact_cli.measure.published import PAPER_TABLES, paper_degrees
from mact_cli.spellings import spelt

# In the place of a label that differs from one image to the next.
MIXED = "mixed"


def read_requests(targets: Sequence[str], **keywords: Any) -> list[Request]:
    """One for each source and target. `targets` may hold lists, and "all" is every space."""
    names = [name.strip().lower() for text in targets for name in text.split(",")]
    names = [each for name in names for each in (SPACES if name == "all" else [name])]
    source = keywords.pop("source", None)
    requests = []
    for origin in SPACES if str(source).lower() == "all" else [source]:
        for name in dict.fromkeys(names) or _default_targets(origin, keywords):
            request = read_request(name, source=origin, **keywords)
            if request.lut is not None:
                request = replace(request, source=_table_source(request.lut, request.source))
            # Resolving finds a bad degree or fit before any work is done.
            resolve(request)
            requests.append(request)
    return requests


def _table_source(table: Table, given: Source | None) -> Source:
    source = given or ENCODINGS.get(table.encoding or "")
    if table.output is None or source is None:
        raise UsageError(
            f"{table.name} does not say which formula it stands for, so there is no exact "
            "transform to measure it against; use a .npz table from mact lut build --to SPACE"
        )
    return source


def _default_targets(source: str | None, keywords: dict[str, Any]) -> Sequence[str | None]:
    if keywords.get("lut"):
        return [None]
    if keywords.get("degree") or (keywords.get("coefficients") or "paper").lower() != "paper":
        return ["lab"]
    return ["rgb"] if spelt(str(source).partition(":")[0], SPACES) else list(PAPER_TABLES)


def at_all_degrees(request: Request) -> list[Request]:
    """At each degree in the paper's table for the space, and then on the tuned kernel."""
    is_minimax = resolve(request).method == "minimax"
    if not is_minimax or request.degree or request.coefficients not in (None, "paper"):
        raise UsageError(
            "--all-degrees runs the minimax method at the paper's degrees; "
            "drop --degree, --method, --lut and any coefficient file"
        )
    for space in PAPER_TABLES:
        variants = [replace(request, degree=degree) for degree in paper_degrees(space)]
        with suppress(UsageError):
            resolve(variants[0])
            return variants if request.coefficients else [*variants, request]
    return [request]


def beside_default(request: Request) -> list[Request]:
    """The request, and if it names a degree, the default kernel to compare it with."""
    return [request, by_method(request, "minimax")] if request.degree else [request]


def by_method(request: Request, method: str, **changes: Any) -> Request:
    """The same conversion by a method that has no degree."""
    if request.lut is not None:
        target = resolve(request).target
        to, white = target.space or target.encoding, str(target.white)
        request = replace(request, to=to, white=white, angles=target.angles)
    changes = {"degree": None, "coefficients": None, "lut": None, "lut_size": None, **changes}
    return replace(request, method=method, **changes)


def describe(request: Request, conversion: Conversion) -> dict[str, Any]:
    """The keys of a row that say what was run."""
    is_built_in = conversion.method in TABLE_METHODS and request.lut is None
    coefficients = None
    if conversion.method == "minimax":
        is_file = request.coefficients not in (None, "paper")
        coefficients = "file" if is_file else request.coefficients or "own"
    return {
        "space": conversion.target.name,
        "source": conversion.origin.name,
        "method": "sequential" if request.lut and request.lut.sequential else conversion.method,
        "degree": conversion.degree_label or None,
        "coefficients": coefficients,
        "lut_size": conversion.lut_size if is_built_in else None,
        "lut": request.lut.name if request.lut else None,
    }


def merge_labels(first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
    """The labels of a row that covers two images, which may declare different encodings."""
    return {key: value if second[key] == value else MIXED for key, value in first.items()}
