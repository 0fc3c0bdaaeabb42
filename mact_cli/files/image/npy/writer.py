"""Writes .npy: (height, width, channels), after a page axis for a stack."""

import struct

from mact_cli.errors import MactError
from mact_cli.files.image.writer import Writer

_MAGIC = b"\x93NUMPY\x01\x00"
# Room for any shape, so that the number of frames can be filled in last.
_HEADER_BYTES = 128


class NpyWriter(Writer):
    @property
    def needs_seeking(self) -> bool:
        return self.repeats

    def _check(self) -> None:
        if len({(page.width, page.height, page.channels, page.dtype) for page in self.pages}) > 1:
            raise MactError("pages of different sizes do not fit one npy array; write a TIFF")

    def _begin_page(self) -> None:
        if self.pages_done == 0:
            self.stream.write(self._header(len(self.pages)))

    def _end_file(self) -> None:
        if self.repeats:
            self.stream.seek(0)
            self.stream.write(self._header(self.pages_done))

    def _header(self, pages: int) -> bytes:
        page = self.page
        shape: tuple[int, ...] = (page.height, page.width)
        if pages > 1:
            shape = (pages, *shape)
        if page.channels > 1:
            shape = (*shape, page.channels)
        text = repr(
            {"descr": page.dtype.newbyteorder("<").str, "fortran_order": False, "shape": shape}
        )
        length = _HEADER_BYTES - len(_MAGIC) - 2
        return _MAGIC + struct.pack("<H", length) + text.ljust(length - 1).encode() + b"\n"
