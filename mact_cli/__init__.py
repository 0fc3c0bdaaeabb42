"""Fast, accurate colour conversion with minimax approximations.

>>> import mact_cli as mact
>>> mact.convert([1.0, 1.0, 1.0], to="lab").tolist()
[100.0, 0.0, 0.0]
"""

from importlib import import_module

from mact_cli.errors import MactError, MactWarning

# Importing typing would take longer than all else that comes before the command handles Ctrl-C.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from mact_cli.api.arrays import Converter, convert
    from mact_cli.api.chart import find_chart
    from mact_cli.api.diff import diff
    from mact_cli.api.distance import delta_e
    from mact_cli.api.files import convert_file, read
    from mact_cli.api.fit import fit
    from mact_cli.api.stats import select, stats
    from mact_cli.minimax.approximant import Approximant

__version__ = "1.2.0"
__all__ = [
    "Approximant",
    "Converter",
    "MactError",
    "MactWarning",
    "convert",
    "convert_file",
    "delta_e",
    "diff",
    "find_chart",
    "fit",
    "read",
    "select",
    "stats",
]

# Loaded on first use, so that `mact --help` does not wait for NumPy.
_HOMES = {
    "Approximant": "mact_cli.minimax.approximant",
    "Converter": "mact_cli.api.arrays",
    "convert": "mact_cli.api.arrays",
    "convert_file": "mact_cli.api.files",
    "delta_e": "mact_cli.api.distance",
    "diff": "mact_cli.api.diff",
    "find_chart": "mact_cli.api.chart",
    "fit": "mact_cli.api.fit",
    "read": "mact_cli.api.files",
    "select": "mact_cli.api.stats",
    "stats": "mact_cli.api.stats",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(_HOMES[name]), name)
        return value

    def __dir__() -> list[str]:
        return sorted([*__all__, "__version__"])
