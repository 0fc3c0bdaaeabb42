""".cube tables: the IRIDAS/Adobe and Resolve dialects are read, and what they share is written."""

import re
from dataclasses import dataclass, field
from typing import BinaryIO

import numpy as np

from mact_cli.arrays import Array
from mact_cli.errors import MactError
from mact_cli.files.documents.plain_text import LARGEST_NUMBER, parse_number
from mact_cli.files.record import describe_table, recall_table
from mact_cli.lut.angles import angular_channels
from mact_cli.lut.table import Table
from mact_cli.lut.uniform import MAX_SIZE, Shaper, Triple, UniformGrid
from mact_cli.notices import warn

_LARGEST_SIZES = {"LUT_1D_SIZE": 1 << 20, "LUT_3D_SIZE": MAX_SIZE}
_NUMBERS_AFTER = {
    "LUT_1D_SIZE": 1,
    "LUT_3D_SIZE": 1,
    "LUT_1D_INPUT_RANGE": 2,
    "LUT_3D_INPUT_RANGE": 2,
    "DOMAIN_MIN": 3,
    "DOMAIN_MAX": 3,
}
_KEYWORD = re.compile(r"(?!(?:NAN|INF|INFINITY)$)[A-Z][A-Z0-9_.-]*[:=]?")
# Vendors add keywords of their own. Those with such a word only describe the table.
_DESCRIPTIVE = re.compile(
    r"TITLE|NAME|COMMENT|DESCRIPTION|COPYRIGHT|LICEN[CS]E|AUTHOR|CREAT|DATE|VERSION|VENDOR|UU?ID"
)
_KINDS = "a table is a .cube, a .3dl, a Hald picture or a .npz from mact lut build"
_MOST_WARNINGS = 5
_NARROWEST_DOMAIN = 1e-12


@dataclass
class _Header:
    numbers: dict[str, list[float]] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)
    record: str = ""

    def size(self, kind: str) -> int:
        return int(self.numbers.get(f"LUT_{kind}_SIZE", [0])[0])

    def domain(self, kind: str) -> tuple[Triple, Triple]:
        """DOMAIN_MIN and DOMAIN_MAX describe the file's input, so they bind its first table."""
        low, high = [0.0] * 3, [1.0] * 3
        line = 0
        if (key := f"LUT_{kind}_INPUT_RANGE") in self.numbers:
            low, high = self.numbers[key][:1] * 3, self.numbers[key][1:] * 3
            line = self.lines[key]
        if kind == "1D" or not self.size("1D"):
            said = self.numbers.get("DOMAIN_MIN", low), self.numbers.get("DOMAIN_MAX", high)
            if line and said != (low, high):
                raise MactError(f"line {line}: {key} contradicts DOMAIN_MIN or _MAX; delete one")
            low, high = said
            line = line or self.lines.get("DOMAIN_MAX") or self.lines.get("DOMAIN_MIN", 0)
        if np.subtract(high, low).min() < _NARROWEST_DOMAIN:
            raise MactError(f"line {line}: the input range must end above its start")
        return (low[0], low[1], low[2]), (high[0], high[1], high[2])


def parse_cube(lines: list[str], name: str) -> Table:
    header, start = _parse_header(lines)
    curve_rows, size = header.size("1D"), header.size("3D")
    rows = _parse_rows(lines, start, curve_rows + size**3)
    shaper = Shaper(rows[:curve_rows], *header.domain("1D")) if curve_rows else None
    grid = None
    if size:
        # In the file, red varies fastest.
        values = rows[curve_rows:].reshape(size, size, size, 3).transpose(2, 1, 0, 3)
        grid = UniformGrid(np.ascontiguousarray(values), *header.domain("3D"))
    output, encoding = recall_table(header.record) or (None, None)
    if angular_channels(output) and not grid:
        raise MactError("its comment says that it yields angles, which needs a 3D table")
    return Table(grid, shaper=shaper, output=output, encoding=encoding, name=name)


def _parse_header(lines: list[str]) -> tuple[_Header, int]:
    """Also gives the index of the first row."""
    header = _Header()
    start = len(lines)
    unknown: dict[str, int] = {}
    for number, line in enumerate(lines, 1):
        text, _, comment = line.partition("#")
        if '"software": "mact"' in comment:
            header.record = comment
        key, *words = text.upper().split() or ["TITLE"]
        if key.startswith("TITLE"):
            continue
        if not _KEYWORD.fullmatch(key):
            start = number - 1
            break
        if key in ("LUT_IN_VIDEO_RANGE", "LUT_OUT_VIDEO_RANGE"):
            raise MactError(
                f"line {number}: {key} is not supported; if the image has the levels that the "
                "table expects, delete that line"
            )
        if key not in _NUMBERS_AFTER:
            if not _DESCRIPTIVE.search(key):
                unknown.setdefault(text.split()[0][:24], number)
            continue
        values = _parse_numbers(words, _NUMBERS_AFTER[key], number)
        if header.numbers.setdefault(key, values) != values:
            raise MactError(f"line {number}: {key} contradicts line {header.lines[key]}")
        header.lines[key] = number
        if key in _LARGEST_SIZES and (values[0] % 1 or not 2 <= values[0] <= _LARGEST_SIZES[key]):
            raise MactError(
                f"line {number}: {key} must be a whole number from 2 to {_LARGEST_SIZES[key]}"
            )
    faults = [f"line {line}: {key!r} is no .cube keyword" for key, line in unknown.items()]
    if not header.numbers.keys() & _LARGEST_SIZES:
        faults.append(
            f"line {min(start + 1, len(lines))}: no LUT_3D_SIZE or LUT_1D_SIZE comes before it"
        )
        raise MactError(f"{faults[0]}; {_KINDS}")
    for fault in faults[:_MOST_WARNINGS]:
        warn(f"{fault}, and is ignored; other programs may give other colours")
    return header, start


def _parse_rows(lines: list[str], start: int, count: int) -> Array:
    if start < len(lines):
        try:
            rows = np.loadtxt(lines[start:], ndmin=2)
            if rows.shape == (count, 3) and np.abs(rows).max() <= LARGEST_NUMBER:
                return rows.astype(np.float32)
        except ValueError:
            pass
    # Ten times slower, but it takes decimal commas and can say what is wrong.
    values: list[float] = []
    last = min(start + 1, len(lines))
    for number, line in enumerate(lines[start:], start + 1):
        if words := line.partition("#")[0].split():
            if words[0].upper() in _NUMBERS_AFTER:
                raise MactError(f"line {number}: {words[0]} stands among the rows; move it up")
            values += _parse_numbers(words, 3, number)
            if len(values) > 3 * count:
                raise MactError(f"line {number}: the header's sizes allow only {count} rows")
            last = number
    if len(values) < 3 * count:
        raise MactError(
            f"line {last}: the file ends after {len(values) // 3} of {count} rows; "
            "it may be cut short"
        )
    return np.array(values, np.float32).reshape(count, 3)


def _parse_numbers(words: list[str], count: int, line: int) -> list[float]:
    if len(words) != count:
        raise MactError(f"line {line}: {len(words)} values stand where {count} belong")
    return [parse_number(word, line) for word in words]


def write_cube(stream: BinaryIO, table: Table) -> None:
    """Only comments and LUT_3D_SIZE head the rows, which makes it valid in both dialects."""
    assert table.uniform, "only a uniform grid can be a .cube"
    stream.write(f"# {describe_table(table)}\nLUT_3D_SIZE {table.uniform.size}\n".encode())
    for plane in table.uniform.values.transpose(2, 1, 0, 3):
        text = ("%.7f %.7f %.7f\n" * len(plane) ** 2) % tuple(plane.ravel().tolist())
        stream.write(text.encode())
