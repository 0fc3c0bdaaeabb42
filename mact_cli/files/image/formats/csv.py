"""Writes CSV: a line for each pixel, with its place and its named channels."""

import numpy as np

from mact_cli.arrays import Array
from mact_cli.errors import MactError
from mact_cli.files.image.writer import Writer

_LINES_AT_ONCE = 8192


class CsvWriter(Writer):
    @property
    def least_bytes(self) -> int:
        # A digit and a separator in each cell.
        return sum(2 * page.width * page.height * (page.channels + 2) for page in self.pages)

    @property
    def _place_names(self) -> tuple[str, ...]:
        return ("page", "x", "y") if self.repeats or len(self.pages) > 1 else ("x", "y")

    def _check(self) -> None:
        if len({page.channel_names for page in self.pages}) > 1:
            raise MactError("pages with different channels do not fit one CSV; write a TIFF")

    def _begin_page(self) -> None:
        if self.pages_done == 0:
            self.stream.write(",".join(self._place_names + self.page.channel_names).encode())
            self.stream.write(b"\n")

    def _write_rows(self, rows: Array) -> None:
        pixels = rows.reshape(-1, self.page.channels)
        places = len(self._place_names)
        # Nine digits bring back every float32 exactly.
        line = b",".join([b"%d"] * places + [b"%.9g"] * self.page.channels) + b"\n"
        for start in range(0, len(pixels), _LINES_AT_ONCE):
            values = pixels[start : start + _LINES_AT_ONCE]
            y, x = np.divmod(start + np.arange(len(values)), self.page.width)
            place = [np.full_like(x, self.pages_done), x, y + self.rows_done][-places:]
            cells = np.column_stack([*place, values]).ravel().tolist()
            self.stream.write(line * len(values) % tuple(cells))
