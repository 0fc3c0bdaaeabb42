"""Feeds inputs to `targets`, and keeps the finds. Start it with run.sh, which says how.

`guided` lets libFuzzer follow the coverage of mact's Python and C. `seeded` makes the same few
changes to the same files every time, so that it fails only if the code has changed.
"""

import hashlib
import os
import random
import re
import sys
import tempfile
import time
import traceback
from collections.abc import Iterator
from pathlib import Path

_CHANGES_PER_SEED = 6
# Of CPU time. The sanitizer and the tracing make everything several times slower.
_SLOW_SECONDS = 8
_EDGE_VALUES = (b"\0", b"\1", b"\x7f", b"\x80", b"\xff", b"\xff\xff", b"\0\0\0\0", b"9999", b"-")


class Trial:
    """Tries inputs, and keeps the first that shows each fault. It takes over stderr."""

    def __init__(self, work: Path, is_timed: bool) -> None:
        from tools.fuzz.targets import try_input

        self._try_input, self._is_timed = try_input, is_timed
        self._finds, self._folder = work / "finds", Path(tempfile.mkdtemp(dir=work / "tree"))
        self._stderr = (self._folder / "stderr").open("a+b", buffering=0)
        self.faults: set[str] = set()
        self.runs = 0

    def __call__(self, data: bytes) -> None:
        self.runs += 1
        os.dup2(self._stderr.fileno(), 2)
        self._stderr.truncate(0)
        start = time.process_time()
        try:
            self._try_input(data, self._folder)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            detail = error if isinstance(error, AssertionError) else type(error).__name__
            self._keep(data, f"{detail} at {place.filename}:{place.lineno}", traceback.format_exc())
        self._stderr.seek(0)
        said = self._stderr.read().decode(errors="replace")
        if said := re.sub("INFO: Instrumenting .*\n", "", said):
            self._keep(data, "on stderr: " + re.sub(r"\d+", "N", said)[:30].strip(), said)
        if self._is_timed and time.process_time() - start > _SLOW_SECONDS:
            self._keep(data, "slow", f"{time.process_time() - start:.0f} s")

    def _keep(self, data: bytes, fault: str, detail: str) -> None:
        fault = f"{fault}, in a file that begins {data[:3]!r}"
        if fault not in self.faults:
            self.faults.add(fault)
            path = self._finds / _name(data)
            path.write_bytes(data)
            path.with_suffix(".txt").write_text(f"{fault}\n{detail}\n")
            print(f"FIND {path}: {fault}", flush=True)


def guided(work: Path, seconds: str) -> None:
    """It ends the process. A crash ends it early, and libFuzzer keeps that input."""
    import atheris

    # Left in place, since mact imports most readers only when a file needs them.
    atheris.instrument_imports(include=["mact_cli"]).__enter__()
    from tools.fuzz.seeds import MOST_BYTES, all_seeds

    for seed in all_seeds():
        (work / "corpus" / _name(seed)).write_bytes(seed)
    options = {
        "max_total_time": seconds,
        "max_len": MOST_BYTES,
        "timeout": 300,
        "report_slow_units": 300,
        "rss_limit_mb": 3000,
        "malloc_limit_mb": 500,
        "artifact_prefix": f"{work}/finds/",
        # libFuzzer then writes to a copy of stderr.
        "close_fd_mask": 2,
        "print_final_stats": 1,
    }
    flags = [f"-{name}={value}" for name, value in options.items()]
    atheris.Setup([sys.argv[0], *flags, str(work / "corpus")], Trial(work, is_timed=True))
    atheris.Fuzz()


def seeded_inputs() -> Iterator[bytes]:
    from tools.fuzz.seeds import all_seeds

    for seed in all_seeds():
        yield seed
        # Its own generator, so that a new seed changes nothing for the others.
        generator = random.Random(seed)
        first = seed.index(b"\n") + 1 if seed.startswith(b"@") else 4
        for _ in range(_CHANGES_PER_SEED):
            changed = bytearray(seed)
            reach = generator.choice([min(300, len(seed)), len(seed)])
            place = generator.randrange(first, reach)
            flipped = bytes([seed[place] ^ 1 << generator.randrange(8)])
            new = generator.choice([flipped, generator.choice(_EDGE_VALUES)])
            changed[place : place + len(new)] = new
            yield bytes(changed)


def try_all(work: Path, inputs: Iterator[bytes]) -> None:
    trial, last = Trial(work, is_timed=False), work / "finds" / "last"
    for data in inputs:
        # After a crash, this is the file that caused it.
        last.write_bytes(data)
        trial(data)
    last.unlink()
    print(f"{trial.runs} inputs, {len(trial.faults)} finds")
    sys.exit(bool(trial.faults))


def _name(data: bytes) -> str:
    return hashlib.sha1(data).hexdigest()


if __name__ == "__main__":
    work, mode, *rest = Path(sys.argv[1]), *sys.argv[2:]
    if mode == "guided":
        guided(work, *rest)
    elif mode == "seeded":
        try_all(work, seeded_inputs())
    else:
        try_all(work, (Path(name).read_bytes() for name in rest))
