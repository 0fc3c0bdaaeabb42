"""Every space, by name. Help, evaluate and bench read this list."""

import pkgutil
from importlib import import_module

from mact_cli.color import spaces
from mact_cli.color.space import Space

# The paper's three come first, then their kin. Any other follows, by the name of its module.
_FIRST = ("lab", "hsi", "sct", "lch", "luv", "oklab", "oklch", "xyz")


def _find_spaces() -> dict[str, Space]:
    found = {}
    for module in pkgutil.iter_modules(spaces.__path__):
        for value in vars(import_module(f"{spaces.__name__}.{module.name}")).values():
            if isinstance(value, Space):
                found[value.name] = value
    return {name: found[name] for name in (*_FIRST, *found)}


SPACES = _find_spaces()
