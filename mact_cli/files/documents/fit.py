"""The JSON file that `mact fit` writes."""

import json
import math
from pathlib import Path
from typing import Any

from mact_cli.errors import MactError, unknown_version
from mact_cli.files.atomic import atomic_output
from mact_cli.minimax.approximant import Approximant, from_record, to_record

FORMAT_VERSION = 1
# A reader that knows no "shift" would misread such a fit, so it must refuse the file.
SHIFTED_VERSION = 2
_MAX_BYTES = 1 << 20
_WAY_OUT = "make one with: mact fit cbrt --degree 4,4 -o fit.json"


def fit_document(fit: Approximant) -> dict[str, Any]:
    record = to_record(fit)
    if math.isnan(fit.max_error):
        record["max_error"] = None
    return {"format_version": SHIFTED_VERSION if fit.shift else FORMAT_VERSION, **record}


def write_fit(path: Path, fit: Approximant) -> None:
    with atomic_output(path) as stream:
        stream.write(json.dumps(fit_document(fit), indent=2).encode() + b"\n")


def read_fit(path: Path) -> Approximant:
    """The fit as the file states it. Its error is not checked: it may have been edited."""
    try:
        with Path(path).open("rb") as stream:
            content = stream.read(_MAX_BYTES + 1)
    except OSError as error:
        raise MactError(f"{path}: {error.strerror}") from None
    try:
        return from_record(_document(content))
    except MactError as error:
        raise MactError(f"{path}: {error}") from None


def _document(content: bytes) -> dict[str, Any]:
    if len(content) > _MAX_BYTES:
        raise MactError(f"too large for a fit file; {_WAY_OUT}")
    try:
        document = json.loads(content)
    except json.JSONDecodeError as error:
        raise MactError(f"not JSON at line {error.lineno} ({error.msg}); {_WAY_OUT}") from None
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or "numerator" not in document:
        raise MactError(f"not a fit file; {_WAY_OUT}")
    version = document.get("format_version", FORMAT_VERSION)
    if version not in (FORMAT_VERSION, SHIFTED_VERSION):
        raise unknown_version(version, SHIFTED_VERSION)
    return document
