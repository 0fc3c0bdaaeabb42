"""What the fuzzer does with one input, and what counts as a find.

An input is a picture, as it would lie on disk. If its first line is "@" and the name of one of
`TARGETS`, the rest is a file of that kind instead.
"""

import io
import struct
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

import mact_cli as mact
from mact_cli.errors import MactError, MactWarning
from mact_cli.files.documents.gamut import read_gamut
from mact_cli.files.documents.kinds import kind_by_content
from mact_cli.files.documents.measurements.reader import read_measurements
from mact_cli.files.image.formats.jpeg import early as early_jpeg
from mact_cli.files.image.formats.tiff import early as early_tiff
from mact_cli.kernels import _core

# Larger pictures would only be slower.
MAX_PIXELS = 1 << 16
_PNG = b"\x89PNG\r\n\x1a\n"
_read = partial(mact.read, page=0, max_pixels=MAX_PIXELS, threads=1)


def try_input(data: bytes, folder: Path) -> None:
    """Raises for a find: any exception but a MactError, or any warning but mact's own."""
    name, _, content = data.partition(b"\n")
    target = TARGETS.get(name)
    with warnings.catch_warnings(record=True) as told, suppress(MactError):
        warnings.simplefilter("always")
        if target:
            target(content, folder)
        else:
            _picture(data, folder)
    for warning in told:
        if not issubclass(warning.category, MactWarning | DeprecationWarning):
            raise AssertionError(f"a raw warning from {warning.filename}:{warning.lineno}")


def _picture(data: bytes, folder: Path) -> None:
    path = _written(folder / "picture", with_png_checksums(data))
    # The head start drops its own errors, but must not crash.
    for signature, early in [(b"II*", early_tiff), (b"\xff\xd8\xff", early_jpeg)]:
        if data.startswith(signature):
            with suppress(Exception):
                early.decode(data, 4 * MAX_PIXELS)
    with _fresh_arrays_holding(0x11):
        first = _read(path)
    # What follows takes twice as long again, so it is for one input in three.
    if zlib.crc32(data) % 3:
        return
    with _fresh_arrays_holding(0x77):
        second = _read(path)
    assert first.tobytes() == second.tobytes(), "the pixels depend on what was in memory"
    # Only a finished picture takes the metadata apart.
    mact.convert_file(path, folder / "out.jpg", to="srgb", max_pixels=MAX_PIXELS, threads=1)


@contextmanager
def _fresh_arrays_holding(byte: int) -> Iterator[None]:
    empty = np.empty

    def filled(*arguments: Any, **keywords: Any) -> Any:
        array = empty(*arguments, **keywords)
        if array.nbytes < 64 * MAX_PIXELS and not array.dtype.hasobject:
            array.ravel("K").view(np.uint8)[:] = byte
        return array

    np.empty = filled
    try:
        yield
    finally:
        np.empty = empty


def with_png_checksums(data: bytes) -> bytes:
    """Else nearly every altered chunk would be turned away unread."""
    if not data.startswith(_PNG):
        return data
    mended, start = bytearray(data), len(_PNG)
    while (end := start + 8 + int.from_bytes(data[start : start + 4])) + 4 <= len(data):
        struct.pack_into(">I", mended, end, zlib.crc32(data[start + 4 : end]))
        start = end + 4
    return bytes(mended)


def _sidecar(names: tuple[str, ...], content: bytes, folder: Path) -> None:
    """The content goes under the first name, and a sound world file under any other."""
    paths = [_written(folder / name, b"1\n0\n0\n-1\n0\n0\n") for name in names]
    paths[0].write_bytes(content)
    try:
        _read(_plain_picture(folder))
    finally:
        for path in paths:
            path.unlink()


def _named_by(keyword: str, content: bytes, folder: Path) -> None:
    path = _written(folder / "named.file", with_png_checksums(content))
    is_for_inks = keyword == "source" and content[16:20] == b"CMYK"
    _read(_plain_picture(folder, "CMYK" if is_for_inks else "RGB"), **{keyword: path})


def _document(read: Callable[[Path], object], content: bytes, folder: Path) -> None:
    kind_by_content(content)
    read(_written(folder / "document", content))


def _loops(content: bytes, folder: Path) -> None:
    """The C loops by themselves, on buffers with no byte to spare. Three bytes give the sizes."""
    step, across, down = content[:3].ljust(3, b"\0")
    data = np.frombuffer(content[3:], np.uint8).copy()
    _core.expand_lzw(data, np.empty(across * (1 + down), np.uint8))
    step = 1 + step % 8
    above = np.zeros(step * (1 + across % 16), np.uint8)
    count = len(data) // (1 + len(above))
    lines = data[: count * (1 + len(above))].copy()
    rows, again = (np.empty(count * len(above), np.uint8) for _ in range(2))
    if _core.unfilter(lines, above, rows, step):
        _core.filter_paeth(rows, above, lines, step)
        assert _core.unfilter(lines, above, again, step)
        assert np.array_equal(rows, again), "filtering and unfiltering lose something"
    if count := len(data) // 4:
        _core.drop_fourth(data[: 4 * count].copy(), np.empty(3 * count, np.uint8))


def _plain_picture(folder: Path, mode: str = "RGB") -> Path:
    path = folder / f"{mode}.tif"
    if not path.exists():
        stream = io.BytesIO()
        Image.frombytes(mode, (8, 8), bytes(range(256))).save(stream, "TIFF")
        path.write_bytes(stream.getvalue())
    return path


def _written(path: Path, content: bytes) -> Path:
    path.write_bytes(content)
    return path


TARGETS: dict[bytes, Callable[[bytes, Path], None]] = {
    b"@aux": partial(_sidecar, ("RGB.tif.aux.xml",)),
    b"@mask": partial(_sidecar, ("RGB.tif.msk",)),
    b"@world": partial(_sidecar, ("RGB.tfw",)),
    b"@projection": partial(_sidecar, ("RGB.prj", "RGB.tfw")),
    b"@rpc": partial(_sidecar, ("RGB.rpb",)),
    b"@source": partial(_named_by, "source"),
    b"@to": partial(_named_by, "to"),
    b"@lut": partial(_named_by, "lut"),
    b"@coefficients": partial(_named_by, "coefficients"),
    b"@measurements": partial(_document, read_measurements),
    b"@gamut": partial(_document, read_gamut),
    b"@loops": _loops,
}
