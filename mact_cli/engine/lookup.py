"""Conversion by a lookup table: a user's file, or one sampled from the formula."""

import warnings

from mact_cli.arrays import Floats
from mact_cli.color.encodings import SRGB
from mact_cli.engine.native.table_stages import Lookup, table_stages
from mact_cli.engine.request import Options
from mact_cli.errors import MactError, MactWarning, UsageError
from mact_cli.kernels.binding import Stage
from mact_cli.lut.sources import TableSource, check_tabulable
from mact_cli.lut.table import Table

_LARGEST_CACHING_SIZE = 129


class TableRoute:
    def __init__(self, options: Options) -> None:
        self._options = options
        origin = options.origin
        # What a file declares is that file's fault, and should not end a batch.
        check_tabulable(origin, UsageError if options.source else MactError)
        size = options.lut.uniform.size if options.lut and options.lut.uniform else options.lut_size
        if options.lut_caching and size > _LARGEST_CACHING_SIZE:
            raise UsageError(f"a caching table has at most {_LARGEST_CACHING_SIZE} nodes per axis")
        if options.lut is None:
            self._table = TableSource.from_formula(origin, options.target).uniform_table(size)
        else:
            self._table = options.lut
            _check_suits(options.lut, options)

    def stages(self, full_scale: float) -> list[Stage]:
        """From stored samples in 0 to `full_scale`, to the target's values."""
        table, options = self._table, self._options
        lookup = Lookup(
            options.method, options.lut_caching, options.target, options.undefined_angle
        )
        return table_stages(table, lookup, full_scale)

    def apply(self, values: Floats) -> Floats:
        """The same in NumPy, from values in 0-1."""
        options = self._options
        return self._table(values, options.method, options.target.angles, options.undefined_angle)


def _check_suits(table: Table, options: Options) -> None:
    origin, target = options.origin, options.target
    if table.sequential and options.method in ("prism", "pyramidal"):
        raise UsageError(
            f"{table.name}: a sequential grid has its own interpolation, not {options.method}; "
            "drop --method"
        )
    if options.white not in (None, target.white) and target.space and target.space.has_white:
        raise UsageError(
            f"{table.name}: it yields {target.name} under {target.white}; drop --white, "
            f"or build it again with --white {options.white}"
        )
    # An image that says nothing counts as sRGB, and may well be what the table expects.
    is_said = options.source is not None or origin.encoding != SRGB or origin.profile is not None
    if table.encoding not in (None, origin.name) and is_said:
        warnings.warn(
            f"{table.name} was built for {table.encoding} values, but the pixels are "
            f"{origin.name}; they are looked up as they are stored",
            MactWarning,
            stacklevel=2,
        )
