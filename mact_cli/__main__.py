"""The `mact` process, from its first import to its exit."""

import atexit
import gc
import os
import sys
from itertools import pairwise

_READS_PICTURES = ("convert", "diff", "stats")
# Whoever sets one of these wants no further thread, and no further memory.
_LIMITS = ("--threads", "--max-pixels", "--cluster")
_OUTPUTS = ("-o", "--output", "--highlight", "--plot", "--preview")
# More files than this keep every core busy by themselves.
_MOST_INPUTS = 2
_INTERRUPTED = 130


def main() -> None:
    """Run the command line, and raise SystemExit. `commands.main.run` returns the code instead."""
    try:
        _main()
    except KeyboardInterrupt:
        raise SystemExit(_INTERRUPTED) from None


def _main() -> None:
    import signal

    handler, is_ours = signal.getsignal(signal.SIGINT), _owns_the_process()
    ends_at_once = is_ours and handler is signal.default_int_handler
    if ends_at_once:
        # Nothing is written yet, and NumPy would report an interrupted import as a broken install.
        signal.signal(signal.SIGINT, lambda *_: os._exit(_INTERRUPTED))
    if is_ours:
        # Freshly imported modules hold no garbage, and searching them costs more than a small
        # file does. The search at the exit would also take each of them apart.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    _give_head_start(sys.argv[1:])
    from mact_cli.commands import main as command_line

    command_line.main(lambda: ends_at_once and signal.signal(signal.SIGINT, handler))


def _owns_the_process() -> bool:
    """False inside another program, which may count on the collector to close its files."""
    from pathlib import Path

    program = next((word for word in sys.orig_argv[1:] if not word.startswith("-")), "")
    return Path(program).name in ("mact", "mact.exe", "mact_cli")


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


if __name__ == "__main__":
    main()
