"""Time the installed core against another build of the same sources, on one thread.

    python benchmarks/builds.py OTHER/_core.abi3.so

`make test-wheels` runs it in each environment, against the checkout's gcc build. The two take
turns, and each figure is the median of the ratios. It exits with 1 if the installed core takes over
10% longer from uint8 to Lab.
"""

import importlib.util
import statistics
import sys
import time

from core_calls import MAIN_ROUTE, record_calls

from mact_cli.kernels import _core
from mact_cli.kernels.binding import kernel_name

PIXELS = 1 << 16
ROUNDS = 500
MOST_RATIO = 1.1


def seconds(core, planned, given):
    plan = core.plan(kernel_name(), *planned)
    start = time.perf_counter()
    core.run(plan, *given)
    return time.perf_counter() - start


def main() -> None:
    other = importlib.util.module_from_spec(
        importlib.util.spec_from_file_location("_core", sys.argv[1])
    )
    assert other.__file__ != _core.__file__
    ratios = {}
    for route, call in record_calls(PIXELS).items():
        turns = [seconds(_core, *call) / seconds(other, *call) for _ in range(ROUNDS)]
        ratios[route] = statistics.median(turns)
        print(f"  {route:16}{ratios[route]:.2f} times the other build's time, on {kernel_name()}")
    sys.exit(ratios[MAIN_ROUTE] > MOST_RATIO)


if __name__ == "__main__":
    main()
