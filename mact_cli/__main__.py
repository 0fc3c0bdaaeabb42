"""The `mact` process, from its first import to its exit."""

import atexit
import gc
import os
import sys
from contextlib import suppress
from itertools import pairwise

_READS_PICTURES = ("convert", "diff", "stats")
# Whoever sets one of these wants no further thread, and no further memory.
_LIMITS = ("--threads", "--max-pixels", "--cluster")
_OUTPUTS = ("-o", "--output", "--plot", "--preview")
# More files than this keep every core busy by themselves.
_MOST_INPUTS = 2


def main() -> None:
    """Run the command line, and end the process. `commands.main.run` returns to its caller."""
    codes: list[int] = []
    # Registered first, it runs after every library's own handler.
    atexit.register(_leave, codes)
    gc.disable()
    _give_head_start(sys.argv[1:])
    from mact_cli.commands import main as command_line

    gc.enable()
    try:
        command_line.main()
    except SystemExit as ending:
        if isinstance(ending.code, int):
            codes.append(ending.code)
        raise


def _give_head_start(arguments: list[str]) -> None:
    """Guess the inputs, since the options cannot be parsed before the slow imports."""
    if os.name != "posix" or not arguments or arguments[0] not in _READS_PICTURES:
        return
    if any(word.lower().startswith(_LIMITS) for word in arguments):
        return
    from mact_cli.files.image import head_start
    from mact_cli.parallel import available_cores

    words = [word for before, word in pairwise(arguments) if before not in _OUTPUTS]
    names = list(filter(os.path.isfile, words))
    if available_cores() > 1 and len(names) <= _MOST_INPUTS:
        head_start.begin(names)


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
