"""The lines and numbers of a text file, however it was saved."""

import codecs
import math
import re
from pathlib import Path

from mact_cli.errors import MactError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Python's float() would also take "nan", "1_0" and the digits of other scripts.
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
LARGEST_NUMBER = 1e30


def read_bytes(path: Path, limit: int) -> bytes:
    """A whole file, which may be a pipe, of at most `limit` bytes."""
    try:
        with path.open("rb") as stream:
            content = stream.read(limit + 1)
    except OSError as error:
        raise MactError(f"{path}: {error.strerror}") from error
    if len(content) > limit:
        raise MactError(f"{path}: it is larger than {limit >> 20} MB, the limit for such a file")
    if not content:
        raise MactError(f"{path}: the file is empty")
    return content


def split_lines(content: bytes) -> list[str]:
    """Decode UTF-8, UTF-16 or UTF-32. Stray bytes of a code page can only be in names."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and content[:2].count(0) == 1:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    text = content.decode(encoding, errors="replace").rstrip("\x1a")
    if "\0" in text:
        raise MactError("it is not a text file; check that it is the file you meant")
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(_plain(text)) is not None


def parse_number(text: str, line: int) -> float:
    """A finite number with a decimal point or a decimal comma."""
    value = float(_plain(text)) if is_number(text) else math.nan
    if not abs(value) <= LARGEST_NUMBER:
        found = repr(text[:24]) if text else "an empty cell"
        raise MactError(f"line {line}: {found} is not a finite number; correct that line")
    return value


def _plain(text: str) -> str:
    return text.strip().replace(",", ".").replace("\N{MINUS SIGN}", "-")
