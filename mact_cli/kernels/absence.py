"""Why the compiled core is not there."""

from contextlib import suppress
from pathlib import Path

# setup.py writes it when the build fails.
FAILURE_FILE = Path(__file__).with_name("build_failure.txt")


def why_absent(error: ImportError) -> str:
    """The cause and the way out, given what importing the core raised."""
    if not isinstance(error, ModuleNotFoundError):
        return f"the compiled core does not load: {error}; reinstall mact on this machine"
    with suppress(OSError):
        return f"the core did not compile: {FAILURE_FILE.read_text('utf-8').strip()}"
    return (
        f"{FAILURE_FILE.parent} has no core for this platform; install mact with pip, "
        "and run it from outside its checkout"
    )
