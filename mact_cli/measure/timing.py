"""Time several functions fairly against each other, and say what the timing depends on."""

import math
import platform
import re
import statistics
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter

DEFAULT_ROUNDS = 9
# A quick function is called often enough to fill this, and the calls are timed as one.
_SHORTEST_SAMPLE = 0.002
# A slow one drops out when it has had this many rounds and seconds.
_FEWEST_ROUNDS = 3
_ENOUGH_SECONDS = 0.5


@dataclass(frozen=True)
class Timing:
    """The median seconds of one call, and the range of the middle half of the samples."""

    seconds: float
    spread: float

    @classmethod
    def of(cls, samples: Sequence[float]) -> "Timing":
        if len(samples) == 1:
            return cls(samples[0], math.nan)
        low, median, high = statistics.quantiles(samples, n=4, method="inclusive")
        return cls(median, high - low)


def interleave(
    functions: Sequence[Callable[[], object]],
    rounds: int | None = None,
    report: Callable[[float], None] = lambda share: None,
    clock: Callable[[], float] = perf_counter,
) -> list[Timing]:
    """Warm each function up, then run them in turn, so that a drifting machine affects all alike.

    Given `rounds`, every function runs in that many. `report` gets the share of the work done.
    """

    def sample(function: Callable[[], object], calls: int) -> float:
        start = clock()
        for _ in range(calls):
            function()
        return (clock() - start) / calls

    total = rounds or DEFAULT_ROUNDS
    calls = []
    samples: list[list[float]] = [[] for _ in functions]
    for index, function in enumerate(functions):
        seconds = sample(function, 1)
        if seconds < _ENOUGH_SECONDS / total:
            # The first call may have paid for an import or a table.
            seconds = sample(function, 1)
        elif seconds > _ENOUGH_SECONDS and not rounds:
            # So long a run has warmed itself up. If not, the median drops it.
            samples[index].append(seconds)
        calls.append(math.ceil(_SHORTEST_SAMPLE / max(seconds, 1e-7)))
        report((index + 1) / len(functions) / (total + 1))

    for turn in range(total):
        for index, (function, taken) in enumerate(zip(functions, samples, strict=True)):
            if rounds or len(taken) < _FEWEST_ROUNDS or sum(taken) < _ENOUGH_SECONDS:
                taken.append(sample(function, calls[index]))
            report((turn + 1 + (index + 1) / len(functions)) / (total + 1))
    return [Timing.of(taken) for taken in samples]


def cpu_name() -> str:
    with suppress(OSError, subprocess.SubprocessError):
        if sys.platform == "darwin":
            query = ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(query, text=True).strip()
        if found := re.search(r"^model name\s*: (.+)", Path("/proc/cpuinfo").read_text(), re.M):
            return found[1]
    return platform.processor() or platform.machine()
