"""Every public call. `mact_cli` loads each on first use.

In 1.0 and 1.1 this was a module with `convert` and `Converter`, which programs and pickles name.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mact_cli.api.arrays import Converter, convert
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from mact_cli.api import arrays, old_pickles

        if name == "Converter":
            old_pickles.provide_old_names()
        return getattr(arrays, name)


__all__ = ["Converter", "convert"]
