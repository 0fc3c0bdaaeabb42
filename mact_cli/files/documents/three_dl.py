""".3dl tables, of Autodesk's Flame and Lustre: whole numbers, with blue varying fastest."""

import re

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.errors import MactError
from mact_cli.files.documents.plain_text import is_number, parse_number
from mact_cli.lut.table import Table
from mact_cli.lut.uniform import MAX_SIZE, Shaper, UniformGrid
from mact_cli.notices import note, warn

_DEPTHS = (8, 10, 12, 16)
_MESH = re.compile(r"\s*MESH\s+[0-9]{1,2}\s+([1-9][0-9]?)\s*", re.IGNORECASE)
_DEPTH_IN_COMMENT = re.compile(
    r"\s*#\s*OUT(?:PUT)?\W*(?:RANGE|(?:BIT\W*)?DEPTH|BITS)\W*(8|10|12|14|16)\b.*", re.IGNORECASE
)
_STRUCTURE = re.compile(r"3DMESH|MESH|LUT[0-9]+", re.IGNORECASE)
# A largest value within these shares of a depth's full scale leaves no doubt of that depth.
_PLAUSIBLE = (0.6, 1.1)
# A table of fractions stays below this.
_LARGEST_FRACTION = 16
_HEAD_LINES = 200


def is_3dl(lines: list[str]) -> bool:
    """Whether it opens with Lustre's keywords, or with the line of input levels."""
    for line in lines[:_HEAD_LINES]:
        if words := line.partition("#")[0].split():
            is_levels = len(words) > 3 and all(word.isdecimal() for word in words)
            return is_levels or words[0].upper() in ("3DMESH", "MESH")
    return False


def parse_3dl(lines: list[str], name: str) -> Table:
    levels: list[float] = []
    values: list[float] = []
    depth = last = 0
    for number, line in enumerate(lines, 1):
        words = line.partition("#")[0].split()
        if len(words) == 3 and line.isascii() and "".join(words).isdecimal() and len(line) < 80:
            values += map(float, words)
            last = number
        elif stated := _MESH.fullmatch(line) or _DEPTH_IN_COMMENT.fullmatch(line):
            depth = int(stated[1])
        elif not words:
            continue
        elif not is_number(words[0]):
            _check_keyword(words, number)
        elif len(words) == 3:
            values += [parse_number(word, number) for word in words]
            last = number
        elif levels or values or len(words) < 2:
            raise MactError(f"line {number}: {len(words)} values stand where 3 belong")
        else:
            levels = [parse_number(word, number) for word in words]
    count = len(values) // 3
    size = round(count ** (1 / 3))
    if size**3 != count or not 2 <= size <= MAX_SIZE:
        wanted = f"{len(levels) ** 3:,}" if 2 <= len(levels) <= MAX_SIZE else "N³"
        raise MactError(
            f"line {last or len(lines)}: it has {count:,} rows where {wanted} belong; "
            "it may be cut short"
        )
    if levels and len(levels) != size and count < len(levels) ** 3 <= MAX_SIZE**3 // 64:
        raise MactError(
            f"line {last}: it has {count:,} rows, but its {len(levels)} input levels need "
            f"{len(levels) ** 3:,}; it may be cut short"
        )
    rows = np.array(values).reshape(size, size, size, 3)
    scale = 2**depth - 1 if depth else _output_scale(rows)
    return Table(UniformGrid((rows / scale).astype(np.float32)), shaper=_shaper(levels), name=name)


def _check_keyword(words: list[str], line: int) -> None:
    if words[0].lower() == "gamma" and words[1:] and is_number(words[1]):
        if parse_number(words[1], line) != 1:
            warn(f"line {line}: gamma {words[1]} is not applied")
    elif not _STRUCTURE.fullmatch(words[0]):
        warn(f"line {line}: {words[0][:24]!r} is no .3dl keyword, and is ignored")


def _full_scale(largest: float) -> int:
    """As OpenColorIO has it, a table may overshoot its full scale up to twice."""
    return next((2**depth - 1 for depth in _DEPTHS if largest < 2 ** (depth + 1)), 65535)


def _output_scale(rows: Floats) -> int:
    largest = float(rows.max())
    if largest < _LARGEST_FRACTION:
        return 1
    scale = 16383 if largest in (16383, 16384) else _full_scale(largest)
    if not _PLAUSIBLE[0] <= largest / scale <= _PLAUSIBLE[1]:
        warn(
            f"it states no depth, and its largest value, {largest:g}, is taken to be of "
            f"{scale.bit_length()} bits; for 12 bits, put the line 'Mesh 4 12' first"
        )
    return scale


def _shaper(levels: list[float]) -> Shaper | None:
    """Even levels are only the places of the nodes, rounded to whole numbers."""
    if not levels:
        return None
    scale = 1 if max(levels) < _LARGEST_FRACTION else _full_scale(max(levels))
    shares = np.array(levels) / scale
    for top in (scale, max(levels)):
        is_even = np.abs(levels - np.linspace(0, top, len(levels))).max() < min(2, top / 200)
        if is_even and (top > 0.99 * scale or top == 16383):
            return None
    note("its input levels are uneven, and are applied as a curve before the table")
    return Shaper(np.repeat(shares[:, None], 3, axis=1).astype(np.float32))
