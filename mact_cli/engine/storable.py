"""What an output format can hold. `resolve` weighs it against what the user asks for."""

from mact_cli.quick_dataclass import dataclass


@dataclass(frozen=True)
class Storable:
    """The first of `dtypes` is its default."""

    name: str
    dtypes: tuple[str, ...] = ("float32", "uint8", "uint16")
    holds_spaces: bool = True
    # How integer output shows pixels that have no colour: by a value, or by an alpha added for it.
    holds_nodata: bool = False
    may_gain_alpha: bool = True
    # The sample types that it has for CMYK, if they are not `dtypes`.
    ink_dtypes: tuple[str, ...] | None = None
    # The white that other programs take its integer Lab to have, whatever the file says.
    lab_white: str | None = None
