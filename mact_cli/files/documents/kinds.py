"""Which kind of document a file is, by its first bytes."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Literal, TypeAlias

from mact_cli.errors import MactError
from mact_cli.files.documents.measurements.sheets import holds_measurements
from mact_cli.files.documents.plain_text import split_lines
from mact_cli.files.documents.three_dl import is_3dl

DocumentKind: TypeAlias = Literal["measurements", "table", "fit", "gamut"]

# Enough to reach the column names below a long preamble.
HEAD_BYTES = 64 << 10
_KIND_BY_SUFFIX: dict[str, DocumentKind] = {
    **dict.fromkeys((".ti3", ".cie", ".cgats", ".csv", ".tsv"), "measurements"),
    **dict.fromkeys((".cube", ".3dl", ".npz"), "table"),
    ".json": "fit",
}


def document_kind(path: Path, head: bytes) -> DocumentKind | None:
    """The name decides for a damaged file, so that its own reader says what is wrong."""
    return kind_by_content(head) or _KIND_BY_SUFFIX.get(path.suffix.lower())


def kind_by_content(head: bytes) -> DocumentKind | None:
    if head.startswith(b"PK") and b"format_version.npy" in head:
        return "table"
    # The others are text, and anything else fails to split into lines.
    with suppress(MactError):
        lines = split_lines(head)
        text = "\n".join(lines)
        if re.match(r'\s*\{\s*"', text):
            return "gamut" if re.search('"(mact-gamut|mesh|faces|edges)"', text) else "fit"
        if re.search(r"^[ \t]*LUT_[13]D_SIZE", text, re.MULTILINE | re.IGNORECASE):
            return "table"
        if holds_measurements(lines):
            return "measurements"
        if is_3dl(lines):
            return "table"
    return None
