"""Time the design of minimax grids, and compare their errors with the uniform grid's.

    python benchmarks/lut_design.py [MEASUREMENTS...]

A time is that of the whole `mact lut build` process: start-up, device model, design and report.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from mact_cli.commands.lut.source import SourceChoice
from mact_cli.files.documents.table import read_table
from mact_cli.lut.design import even_grid
from mact_cli.lut.uniform import lattice

LATTICE = lattice(*[np.linspace(0, 1, 65)] * 3)


def report(measurements, output):
    source, _ = SourceChoice("lab", None, measurements, False, None).load()
    truth = source.function(LATTICE)
    print(f"{source.name}\n points  seconds  largest     RMS  on 65³  uniform on 65³")
    for points in (1000, 3375, 15625):
        options = ["--to", "lab", "--points", str(points), "-o", output, "--json"]
        options += ["--measurements", measurements] if measurements else []
        start = time.perf_counter()
        printed = subprocess.check_output(
            [sys.executable, "-m", "mact_cli", "lut", "build", *options]
        )
        seconds, built = time.perf_counter() - start, json.loads(printed)
        ours, uniform = (
            np.linalg.norm(table(LATTICE) - truth, axis=-1).max()
            for table in (read_table(output), even_grid(source.function, 3, points))
        )
        print(
            f"{points:7}{seconds:9.1f}{built['max']:9.3f}{built['rms']:8.3f}{ours:8.3f}{uniform:16.3f}"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for path in (None, *map(Path, sys.argv[1:])):
            report(path, Path(folder, "table.npz"))
