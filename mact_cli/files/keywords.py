"""A user's keywords become a `Request`, with any files that they name loaded."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mact_cli.color.encodings import TableProfile
from mact_cli.device.charts import CHART_NAMES
from mact_cli.engine.resolve.request import TARGETS, Request, is_source_name
from mact_cli.spellings import spelt


def read_request(to: str | TableProfile | None = None, **keywords: Any) -> Request:
    """Take the keywords of `Request.parse`; `source`, `coefficients` and `lut` may be paths."""
    files = named_files(keywords)
    if path := files.get("source"):
        from mact_cli.files.icc.profile import read_profile

        keywords["source"] = read_profile(path)
    if path := files.get("coefficients"):
        from mact_cli.files.documents.fit import read_fit

        keywords["coefficients"] = read_fit(path)
    if path := files.get("lut"):
        from mact_cli.files.documents.table import read_table

        keywords["lut"] = read_table(path)
    if keywords.get("background") is not None:
        from mact_cli.engine.run.composite import parse_background

        keywords["background"] = parse_background(keywords["background"])
    return Request.parse(to, **keywords)


def read_target(to: Any) -> str | TableProfile | None:
    """For callers that can write through an ICC profile: `to`, or the profile that it names."""
    path = target_file(to)
    if path is None:
        name: str | None = to
        return name
    from mact_cli.files.icc.profile import read_destination

    return read_destination(path)


def target_file(to: object) -> Path | None:
    path = file_unless_name(to, lambda text: spelt(text, TARGETS))
    # A folder that happens to have a misspelt space's name is no profile.
    return None if path and not path.suffix and path.is_dir() else path


def named_files(keywords: dict[str, Any]) -> dict[str, Path]:
    """The keywords that name a file to load."""
    lut = keywords.get("lut")
    paths = {
        "source": file_unless_name(keywords.get("source"), is_source_name),
        "coefficients": file_unless_name(
            keywords.get("coefficients"), lambda text: spelt(text, ["paper"])
        ),
        "chart": file_unless_name(keywords.get("chart"), lambda text: spelt(text, CHART_NAMES)),
        "chart_from": file_unless_name(keywords.get("chart_from"), lambda text: False),
        "lut": Path(lut) if isinstance(lut, str | os.PathLike) else None,
    }
    return {keyword: path for keyword, path in paths.items() if path}


def file_unless_name(value: object, is_name: Callable[[str], object]) -> Path | None:
    """The file that a value names. A bare word that is no file is a misspelt name instead."""
    if isinstance(value, os.PathLike):
        return Path(value)
    if not isinstance(value, str) or not value.strip() or is_name(value):
        return None
    path = Path(value)
    looks_like_file = path.suffix[1:2].isalpha() or len(path.parts) > 1
    return path if looks_like_file or path.exists() else None
