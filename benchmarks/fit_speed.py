"""Time each of the paper's 25 fits, evidence included. Exits 1 if one takes 0.5 s or more."""

import statistics
import sys
import time

from mact_cli import fit
from mact_cli.minimax.stored import paper_records


def main():
    seconds = {}
    for record in paper_records():
        start = time.perf_counter()
        fit(record["function"], record["degree"], record["interval"])
        seconds[f"{record['function']} {record['degree']}"] = time.perf_counter() - start
    slowest = max(seconds, key=seconds.get)
    print(f"median {statistics.median(seconds.values()):.3f} s")
    print(f"slowest {seconds[slowest]:.3f} s: {slowest}")
    return seconds[slowest] >= 0.5


if __name__ == "__main__":
    sys.exit(main())
