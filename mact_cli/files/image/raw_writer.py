"""Writes headerless frames."""

import numpy as np

from mact_cli.arrays import Array
from mact_cli.files.image.writer import Writer


class RawWriter(Writer):
    """A planar frame is held until it is whole."""

    def _begin_page(self) -> None:
        if self.storage.is_planar:
            page = self.page
            dtype = page.dtype.newbyteorder("<")
            self._planes = np.empty((page.channels, page.height, page.width), dtype)

    def _write_rows(self, rows: Array) -> None:
        if self.storage.is_planar:
            self._planes[:, self.rows_done : self.rows_done + len(rows)] = np.moveaxis(rows, -1, 0)
        else:
            super()._write_rows(rows)

    def _end_page(self) -> None:
        if self.storage.is_planar:
            super()._write_rows(self._planes)
