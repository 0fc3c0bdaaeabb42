"""A full-size PNG of where two pictures differ, packed block by block.

It has a small palette and no filter, so a screenshot's highlight is smaller than the screenshot.
"""

import struct
import weakref
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from mact_cli.arrays import Array
from mact_cli.files.atomic import atomic_output
from mact_cli.files.image.formats.png.chunks import PALETTE, SIGNATURE, chunk

# The palette has three ramps of shades, then one of distances, then one colour.
_SHADES, _HEATS = 24, 24
LEFT_OUT, UNMATCHED = _SHADES, 2 * _SHADES
_HEAT = 3 * _SHADES
ONE_SIDED = _HEAT + _HEATS
_RAMPS = (
    (_SHADES, [(255, 255, 255), (150, 150, 150)]),
    (_SHADES, [(222, 234, 250), (135, 150, 175)]),
    (_SHADES, [(120, 215, 190), (40, 130, 110)]),
    (_HEATS, [(255, 185, 0), (255, 110, 0), (230, 0, 35), (135, 0, 110)]),
    (1, [(0, 70, 255)]),
)
# The last colour is for 2⁶ times a difference that just shows.
_DOUBLINGS = 6
_ADLER_MODULUS = 65521
_MOST_BYTES_HELD = 1 << 22


def shades(lightness: Array, alpha: Array | None) -> Array:
    """The pale grey for each L*. What is transparent or has no colour is white."""
    darkness = (100 - lightness) * np.float32((_SHADES - 1) / 100)
    if alpha is not None:
        darkness *= alpha
    darkness += 0.5
    return np.asarray(np.fmin(np.fmax(darkness, 0), _SHADES - 1).astype(np.uint8))


def heats(distances: Array, just_visible: float) -> Array:
    """The colour for each distance above 0. The scale is the same in every highlight."""
    steps = (np.log2(distances) - np.log2(just_visible)) * ((_HEATS - 1) / _DOUBLINGS)
    return np.asarray(_HEAT + steps.clip(0, _HEATS - 1).astype(np.uint8))


class Highlight:
    """Some rows of it, packed. Beyond a few megabytes they wait in a temporary file."""

    def __init__(self, indices: Array, differs: bool) -> None:
        self.height, self.width = indices.shape
        self.differs = differs
        lines = np.zeros((self.height, 1 + self.width), np.uint8)
        lines[:, 1:] = indices
        packer = zlib.compressobj(wbits=-15)
        packed = packer.compress(lines.data) + packer.flush(zlib.Z_SYNC_FLUSH)
        self._checksum = zlib.adler32(lines.data)
        self._held = bytearray(chunk(b"IDAT", packed))
        self._spool: IO[bytes] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_held": bytearray().join(self._pieces()), "_spool": None}

    def add(self, below: "Highlight") -> None:
        self._checksum = _joined(self._checksum, below._checksum, below.height * (1 + self.width))
        self.height += below.height
        self.differs |= below.differs
        self._held += b"".join(below._pieces())
        if len(self._held) > _MOST_BYTES_HELD:
            if self._spool is None:
                from tempfile import TemporaryFile

                self._spool = TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, self._spool.close)
            self._spool.write(self._held)
            self._held.clear()

    def save(self, path: Path) -> None:
        header = struct.pack(">2I2B3x", self.width, self.height, 8, PALETTE)
        ending = zlib.compressobj(wbits=-15).flush() + struct.pack(">I", self._checksum)
        with atomic_output(path) as stream:
            stream.write(SIGNATURE + chunk(b"IHDR", header) + chunk(b"PLTE", _palette()))
            stream.write(chunk(b"IDAT", b"\x78\x9c"))
            stream.writelines(self._pieces())
            stream.write(chunk(b"IDAT", ending) + chunk(b"IEND", b""))

    def _pieces(self) -> Iterator[bytes]:
        if self._spool:
            self._spool.seek(0)
            while piece := self._spool.read(_MOST_BYTES_HELD):
                yield piece
        yield bytes(self._held)


def _palette() -> bytes:
    colors = []
    for count, stops in _RAMPS:
        places = np.linspace(0, len(stops) - 1, count)
        channels = [np.interp(places, range(len(stops)), each) for each in np.transpose(stops)]
        colors.append(np.stack(channels, axis=-1))
    return np.rint(np.concatenate(colors)).astype(np.uint8).tobytes()


def _joined(first: int, second: int, second_bytes: int) -> int:
    """The Adler-32 of two runs of bytes, from that of each."""
    carried = (first & 0xFFFF) - 1
    low = (carried + (second & 0xFFFF)) % _ADLER_MODULUS
    high = ((first >> 16) + (second >> 16) + carried * second_bytes) % _ADLER_MODULUS
    return high << 16 | low
