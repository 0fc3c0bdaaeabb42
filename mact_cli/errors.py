"""What mact raises and warns with."""

import errno
import sys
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


def is_closed_pipe(error: OSError) -> bool:
    """Whether the reader has gone. Windows reports that as an invalid argument, with no name."""
    is_windows_way = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return isinstance(error, BrokenPipeError) or is_windows_way


def unknown_version(found: object, newest: int) -> MactError:
    return MactError(
        f"its format version is {found!r:.20}, and this mact reads up to {newest}; upgrade mact"
    )
