"""The lines and numbers of a text file, however it was saved."""

import codecs
import math
import re
from pathlib import Path
from typing import BinaryIO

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
_PIECE_BYTES = 1 << 20
_CONTROLS = "".join(map(chr, [*range(9), *range(10, 32), 127]))


def read_bytes(path: Path, limit: int) -> bytes:
    """A whole file, which may be a pipe, of at most `limit` bytes."""
    try:
        with path.open("rb") as stream:
            content = _read_up_to(stream, limit + 1)
    except OSError as error:
        raise MactError(f"{path}: {error.strerror}") from error
    if len(content) > limit:
        raise MactError(f"{path}: it is larger than {limit >> 20} MB, the limit for such a file")
    if not content:
        raise MactError(f"{path}: the file is empty")
    return content


def _read_up_to(stream: BinaryIO, count: int) -> bytes:
    """In pieces, because `read(count)` reserves all of `count` before it reads."""
    pieces = []
    while count and (piece := stream.read(min(count, _PIECE_BYTES))):
        pieces.append(piece)
        count -= len(piece)
    return b"".join(pieces)


def decode_text(content: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, else Windows-1252. Another code page garbles only names."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and content[:2].count(0) == 1:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        is_unmarked = encoding == "utf-8-sig" and not content.startswith(codecs.BOM_UTF8)
        text = content.decode("cp1252" if is_unmarked else encoding, errors="replace")
    text = text[: _end_of_text(text)].lstrip("\ufeff")
    if "\0" in text:
        raise MactError("it is not a text file; check that it is the file you meant")
    return text


def _end_of_text(text: str) -> int:
    """Some writers end with NUL or Ctrl-Z, or pad the file with them."""
    end = len(text.rstrip(_CONTROLS))
    return end + text.startswith(("\n", "\r"), end)


def split_lines(content: bytes) -> list[str]:
    return decode_text(content).replace("\r\n", "\n").replace("\r", "\n").split("\n")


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
