"""What mact raises and warns with."""

from importlib import import_module
from types import ModuleType


class MactError(Exception):
    """An input or a computation failed. The message names the cause and the way out."""


class UsageError(MactError, ValueError):
    """An option is wrong whatever the input. The command line exits with 2."""


class MactWarning(UserWarning):
    """The result stands, but may not be what was meant."""


class MactNote(MactWarning):
    """What was assumed or left out. It is a class of its own so that it can be filtered."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MactError(
            f"this needs {module.partition('.')[0]}, which is not installed; "
            f'in the mact checkout, run: pip install ".[{extra}]"'
        ) from error
