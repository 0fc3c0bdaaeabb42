"""Conversion by a lookup table: a user's file, or one sampled from the formula."""

from mact_cli.arrays import Floats
from mact_cli.color.encodings import SRGB
from mact_cli.engine.native.table_stages import Lookup, table_stages
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.resolve.request import Request
from mact_cli.errors import MactError, UsageError
from mact_cli.kernels.binding import Stage
from mact_cli.lut.sources import TableSource, check_tabulable
from mact_cli.notices import note, warn

_LARGEST_CACHING_SIZE = 129


class TableRoute:
    def __init__(self, conversion: Conversion) -> None:
        self.output = conversion.lut_output or conversion.target
        self._lookup = Lookup(
            conversion.method, conversion.lut_caching, self.output, conversion.undefined_angle
        )
        if conversion.lut is None:
            formula = TableSource.from_formula(conversion.origin, self.output)
            self._table = formula.uniform_table(conversion.lut_size)
        else:
            self._table = conversion.lut

    def stages(self, full_scale: float, samples: str = "float32") -> list[Stage]:
        """From stored samples in 0 to `full_scale`, to the values of `output`."""
        return table_stages(self._table, self._lookup, full_scale, samples)

    def apply(self, values: Floats) -> Floats:
        """The same in NumPy, from values in 0-1."""
        lookup = self._lookup
        return self._table(values, lookup.method, self.output.angles, lookup.undefined_angle)


def check_table(request: Request, conversion: Conversion) -> None:
    """Refuse what a table cannot do, and tell of what it may not be meant for."""
    origin, target, table = conversion.origin, conversion.target, conversion.lut
    # What a file declares is that file's fault, and should not end a batch.
    check_tabulable(origin, UsageError if request.source else MactError)
    size = table.uniform.size if table and table.uniform else conversion.lut_size
    if conversion.lut_caching and size > _LARGEST_CACHING_SIZE:
        raise UsageError(f"a caching table has at most {_LARGEST_CACHING_SIZE} nodes per axis")
    if table is None:
        return

    if table.sequential and conversion.method in ("prism", "pyramidal"):
        raise UsageError(
            f"{table.name}: a sequential grid has its own interpolation, not {conversion.method}; "
            "drop --method"
        )
    # An image that says nothing counts as sRGB, and may well be what the table expects.
    is_said = request.source is not None or origin.encoding != SRGB or origin.profile is not None
    if table.encoding not in (None, origin.name) and is_said:
        warn(
            f"{table.name} was built for {table.encoding} values, but the pixels are "
            f"{origin.name}; they are looked up as they are stored"
        )
    if table.output is None and conversion.lut_output != target:
        note(
            f"{table.name} does not say what it yields, so its result is taken to be in the "
            f"input's encoding and is converted to {target.name}; to keep it as it is, drop --to"
        )
