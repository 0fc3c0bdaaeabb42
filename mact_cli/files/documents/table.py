"""Lookup table files: .npz (whose arrays docs/lut.md lists), .cube, .3dl and Hald."""

import io
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mact_cli.arrays import Array
from mact_cli.errors import MactError, unknown_version
from mact_cli.files.atomic import atomic_output
from mact_cli.files.documents.cube import parse_cube, write_cube
from mact_cli.files.documents.plain_text import LARGEST_NUMBER, read_bytes, split_lines
from mact_cli.files.documents.three_dl import is_3dl, parse_3dl
from mact_cli.files.image.catalog import is_image
from mact_cli.files.record import describe_table, recall_table
from mact_cli.lut.angles import angular_channels
from mact_cli.lut.sequential import SequentialGrid
from mact_cli.lut.table import Table
from mact_cli.lut.uniform import MAX_SIZE, UniformGrid
from mact_cli.notices import collected, tell

FORMAT_VERSION = 1
MAX_BYTES = 768 << 20
_MAX_SEQUENTIAL_NODES = 1 << 24
_CUBE_SIZE = re.compile(rb"LUT_[13]D_SIZE", re.IGNORECASE)


def is_cube_name(path: Path) -> bool:
    return path.suffix.lower() == ".cube"


def read_table(path: Path) -> Table:
    return read_table_and_format(path)[0]


def read_table_and_format(path: Path) -> tuple[Table, str]:
    content = read_bytes(path, MAX_BYTES)
    try:
        with collected(str(path)) as notices:
            result = _parse(content, path)
    except MactError as error:
        if str(error).startswith(f"{path}: "):
            raise
        raise MactError(f"{path}: {error}") from error
    tell(*notices)
    return result


def _parse(content: bytes, path: Path) -> tuple[Table, str]:
    """The content decides the format. The name only speaks for a .3dl of bare rows."""
    name = str(path)
    if content.startswith(b"PK"):
        return _from_archive(_unzip(content), name), ".npz"
    if is_image(content) and not _CUBE_SIZE.search(content, 0, 4096):
        from mact_cli.files.documents.hald import parse_hald

        return parse_hald(content, name), "Hald"
    lines = split_lines(content)
    if is_3dl(lines) or (path.suffix.lower() == ".3dl" and not _CUBE_SIZE.search(content)):
        return parse_3dl(lines, name), ".3dl"
    return parse_cube(lines, name), ".cube"


def write_table(path: Path, table: Table) -> None:
    with atomic_output(path) as stream:
        if is_cube_name(path):
            write_cube(stream, table)
        else:
            # A zip file is written with seeks, which a pipe lacks.
            archive = io.BytesIO()
            np.savez(archive, **_to_arrays(table))
            stream.write(archive.getbuffer())


def _to_arrays(table: Table) -> dict[str, Any]:
    arrays: dict[str, Any] = {"format_version": FORMAT_VERSION, "record": describe_table(table)}
    if table.uniform:
        arrays["values"] = table.uniform.values
    for index, grid in enumerate(table.sequential):
        arrays[f"grid{index}_axes"] = np.array(grid.axes, np.int32)
        arrays[f"grid{index}_values"] = grid.values.astype(np.float32)
        for level in range(3):
            arrays[f"grid{index}_knots{level}"] = grid.knots[level].astype(np.float32)
            arrays[f"grid{index}_counts{level}"] = grid.counts[level].astype(np.int32)
    return arrays


def _unzip(content: bytes) -> dict[str, Array]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise MactError(f"it unpacks to more than {MAX_BYTES >> 20} MB, the limit")
            names = [name for name in archive.namelist() if name.endswith(".npy")]
            if "format_version.npy" not in names:
                raise MactError("it is an archive, but no table; make one with mact lut build")
            # Reading a member whole has its checksum verified.
            members = {name[:-4]: io.BytesIO(archive.read(name)) for name in names}
        return {name: np.lib.format.read_array(data) for name, data in members.items()}
    except MactError:
        raise
    except Exception as error:
        # Between them, zipfile, zlib and NumPy's header parser raise a dozen kinds.
        raise _damaged(str(error).partition("\n")[0][:80] or "it ends early") from error


def _from_archive(arrays: Mapping[str, Array], name: str) -> Table:
    stored = arrays["format_version"]
    version = stored.item() if stored.shape == () else str(stored)
    if version != FORMAT_VERSION:
        raise unknown_version(version, FORMAT_VERSION)
    recalled = recall_table(str(arrays.get("record")))
    if recalled is None:
        raise MactError("it does not hold a lookup table; make one with mact lut build")
    output, encoding = recalled
    angles = angular_channels(output)
    try:
        if "values" in arrays:
            return Table(_uniform(arrays, angles), output=output, encoding=encoding, name=name)
        if angles:
            raise MactError("a sequential grid cannot hold angles")
        count = 3 if "grid1_axes" in arrays else 1
        grids = tuple(_sequential(arrays, f"grid{i}_", 3 // count) for i in range(count))
        return Table(sequential=grids, output=output, encoding=encoding, name=name)
    except MactError as error:
        raise _damaged(str(error)) from error


def _uniform(arrays: Mapping[str, Array], angles: list[int]) -> UniformGrid:
    values = _member(arrays, "values", "f", 4)
    size = len(values)
    if values.shape != (size, size, size, 3) or not 2 <= size <= MAX_SIZE:
        raise MactError(f"its values have the shape {values.shape}")
    is_undefined = np.isnan(values) & np.isin(range(3), angles)
    _check_finite(values[~is_undefined])
    return UniformGrid(values.astype(np.float32))


def _sequential(arrays: Mapping[str, Array], prefix: str, channels: int) -> SequentialGrid:
    values = _member(arrays, f"{prefix}values", "f", 2)
    if values.shape[1] != channels or len(values) > _MAX_SEQUENTIAL_NODES:
        raise MactError(f"its values have the shape {values.shape}")
    _check_finite(values)
    return SequentialGrid(
        tuple(_member(arrays, f"{prefix}axes", "iu", 1)[:4].tolist()),
        tuple(_member(arrays, f"{prefix}knots{i}", "f", 1).astype(np.float64) for i in range(3)),
        tuple(_member(arrays, f"{prefix}counts{i}", "iu", 1).astype(np.intp) for i in range(3)),
        values.astype(np.float64),
    )


def _member(arrays: Mapping[str, Array], name: str, kinds: str, dimensions: int) -> Array:
    if name not in arrays or arrays[name].dtype.kind not in kinds:
        raise MactError(f"its array {name} is missing or of the wrong type")
    if arrays[name].ndim != dimensions:
        raise MactError(f"its array {name} has the shape {arrays[name].shape}")
    return arrays[name]


def _check_finite(values: Array) -> None:
    if not float(np.abs(values).max(initial=0)) <= LARGEST_NUMBER:
        raise MactError("some of its values are not finite")


def _damaged(cause: str) -> MactError:
    return MactError(f"the table is damaged ({cause}); build it again")
