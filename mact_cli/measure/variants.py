"""Which conversions a command line asks to measure, and how each is named in a row."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from mact_cli.color.encodings import ENCODINGS
from mact_cli.color.registry import SPACES
from mact_cli.engine.converter import Converter
from mact_cli.engine.fits import choose_fits
from mact_cli.engine.request import TABLE_METHODS, Options
from mact_cli.errors import UsageError
from mact_cli.files.image.picture import Source
from mact_cli.lut.table import Table
from mact_cli.measure.published import PAPER_TABLES, paper_degrees
from mact_cli.pipeline.keywords import read_options


def read_conversions(targets: Sequence[str], **keywords: Any) -> list[Options]:
    """One for each source and target. `targets` may hold lists, and "all" is every space."""
    names = [name.strip().lower() for text in targets for name in text.split(",")]
    names = [each for name in names for each in (SPACES if name == "all" else [name])]
    source = keywords.pop("source", None)
    conversions = []
    for origin in SPACES if str(source).lower() == "all" else [source]:
        for name in dict.fromkeys(names) or _default_targets(origin, keywords):
            options = read_options(name, source=origin, **keywords)
            if options.lut is not None:
                options = replace(options, source=_table_source(options.lut, options.source))
            # Planning finds a bad degree or fit before any work is done.
            Converter(options)
            conversions.append(options)
    return conversions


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
    return ["rgb"] if str(source).lower() in SPACES else list(PAPER_TABLES)


def at_all_degrees(options: Options) -> list[Options]:
    """At each degree in the paper's table for the space, and then on the tuned kernel."""
    if options.method != "minimax" or options.degree or options.coefficients not in (None, "paper"):
        raise UsageError(
            "--all-degrees runs the minimax method at the paper's degrees; "
            "drop --degree, --method, --lut and any coefficient file"
        )
    for space in PAPER_TABLES:
        variants = [replace(options, degree=degree) for degree in paper_degrees(space)]
        with suppress(UsageError):
            choose_fits(variants[0], options.target)
            return variants + [options] * (options.coefficients is None)
    return [options]


def by_method(options: Options, method: str, **changes: Any) -> Options:
    """The same conversion by a method that has no degree."""
    if options.lut is not None:
        target = options.target
        to, white = target.space or target.encoding, str(target.white)
        options = replace(options, to=to, white=white, angles=target.angles)
    return replace(options, method=method, degree=None, coefficients=None, lut=None, **changes)


def describe(converter: Converter) -> dict[str, Any]:
    """The keys of a row that say what was run."""
    options = converter.options
    is_built_in = options.method in TABLE_METHODS and options.lut is None
    coefficients = None
    if options.method == "minimax":
        is_file = options.coefficients not in (None, "paper")
        coefficients = "file" if is_file else options.coefficients or "own"
    return {
        "space": converter.target.name,
        "source": converter.origin.name,
        "method": "sequential" if options.lut and options.lut.sequential else options.method,
        "degree": converter.degree_label or None,
        "coefficients": coefficients,
        "lut_size": options.lut_size if is_built_in else None,
        "lut": options.lut.name if options.lut else None,
    }


def merge_labels(first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
    """The labels of a row that covers two images, which may declare different encodings."""
    return {key: value if second[key] == value else "mixed" for key, value in first.items()}
