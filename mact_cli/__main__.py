"""The `mact` process, from its first import to its exit."""

import atexit
import gc
import os
import sys
from contextlib import suppress


def main() -> None:
    """Run the command line, and end the process. `commands.main.run` returns to its caller."""
    codes: list[int] = []
    # Registered first, it runs after every library's own handler.
    atexit.register(_leave, codes)
    gc.disable()
    from mact_cli.commands import main as command_line

    gc.enable()
    try:
        command_line.main()
    except SystemExit as ending:
        if isinstance(ending.code, int):
            codes.append(ending.code)
        raise


def _leave(codes: list[int]) -> None:
    """Python would now take every module apart, which takes longer than a small file does."""
    if not codes or sys.gettrace():
        return
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with suppress(OSError, ValueError):
            stream.flush()
    os._exit(codes[0])


if __name__ == "__main__":
    main()
