"""Estimate the ARM kernels' speed with no ARM machine: instructions and modelled cycles a pixel.

    python benchmarks/neon.py CORE [CORE...]

Each CORE is an aarch64 `_core.abi3.so`, or a wheel that holds one. `make test-arm` builds them
and runs this. qemu lists every instruction that the core executes in one conversion, set-up
included, and llvm-mca schedules that list. It knows no caches and no mispredicted branches.

These counts are why 8-bit Lab and HSV have fused loops, though on AVX2 the stages are as fast.
With gcc 12, from uint8 to uint8, a pixel takes this many instructions fused (and stage by stage):
to Lab 38 (46), from Lab 37 (43), to L alone 22 (42), to HSV 16 (24), and from HSV 19 (44).

It exits with 1 if uint8 to Lab takes more than 40 instructions a pixel on `neon`.
"""

import pickle
import re
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
from core_calls import MAIN_ROUTE, record_calls

ARM_ROOT = Path(__file__).resolve().parent.parent / "build/aarch64"
# Older releases have no model of any Neoverse core, and use the Cortex-A57's.
LLVM_MCA = "llvm-mca-19"
CPUS = ["apple-m1", "neoverse-n1", "neoverse-v2"]
BLOCKS = 32
PIXELS = 256 * BLOCKS
MOST_INSTRUCTIONS = 40

# Runs on ARM, without NumPy, whose import would take most of the time.
REPLAY = """
import _core, pickle, sys
print(next(line for line in open("/proc/self/maps") if "_core" in line).partition("-")[0])
if sys.argv[1:]:
    planned, given = pickle.load(open("call.pickle", "rb"))
    _core.run(_core.plan(sys.argv[1], *planned), *given)
"""


def without_numpy(value):
    if isinstance(value, np.ndarray):
        return bytearray(value.tobytes())
    if isinstance(value, list | tuple):
        return type(value)(map(without_numpy, value))
    return value


def output_of(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


def replay(folder, qemu_options=(), arguments=()):
    """Gives the address at which the core was loaded."""
    python = [ARM_ROOT / "usr/bin/python3", "-SB", "-c", REPLAY, *arguments]
    return int(output_of("qemu-aarch64", "-L", ARM_ROOT, *qemu_options, *python, cwd=folder), 16)


def executed(folder, kernel, base, size):
    """Every instruction that the core ran. Each target is one label, and a call is a branch."""
    log = folder / "trace.log"
    options = ["-d", "in_asm,exec,nochain", "-dfilter", f"{base:#x}+{size:#x}", "-D", log]
    assert replay(folder, options, [kernel]) == base
    text = log.read_text()
    blocks = {}
    for listing in re.findall(r"^IN:.*\n((?:0x.*\n)+)", text, re.MULTILINE):
        lines = [line.split(maxsplit=2) for line in listing.splitlines()]
        labelled = [re.sub(r"#0x\w{9,}$", "target", line[2]) for line in lines]
        blocks[int(lines[0][0][:-1], 16)] = [re.sub(r"^bl(r?) ", r"b\1 ", i) for i in labelled]
    starts = re.findall(r"^Trace .*\[\w+/(\w+)/", text, re.MULTILINE)
    return [instruction for start in starts for instruction in blocks[int(start, 16)]]


def cycles(trace, cpu):
    """For the whole trace, from one block's share in its middle: llvm-mca is slow."""
    middle = trace[len(trace) // 2 :][: len(trace) // BLOCKS]
    options = ["-iterations=1", "-all-views=false", "-summary-view", "-mtriple=aarch64"]
    report = output_of(LLVM_MCA, f"-mcpu={cpu}", *options, input="\n".join(["target:", *middle]))
    return int(re.search(r"Total Cycles: +(\d+)", report)[1]) * BLOCKS


def core_bytes(path):
    if path.suffix != ".whl":
        return path.read_bytes()
    with zipfile.ZipFile(path) as wheel:
        return wheel.read("mact_cli/kernels/_core.abi3.so")


def measure(path, calls, folder):
    """Prints a table, and gives the instructions a pixel of the main route on `neon`."""
    size = (folder / "_core.abi3.so").write_bytes(core_bytes(path))
    base = replay(folder)
    print(f"{path.name}\n{'':26}{'instructions':>13}", *(f"{cpu:>12}" for cpu in CPUS))
    counts = {}
    for route, call in calls.items():
        (folder / "call.pickle").write_bytes(pickle.dumps(without_numpy(call)))
        for kernel in ("baseline", "neon"):
            trace = executed(folder, kernel, base, size)
            counts[route, kernel] = len(trace) / PIXELS
            modelled = [cycles(trace, cpu) / PIXELS for cpu in CPUS if route == MAIN_ROUTE]
            figures = (f"{figure:12.1f}" for figure in [counts[route, kernel], *modelled])
            print(f"{route:16}{kernel:10}", *figures, flush=True)
    return counts[MAIN_ROUTE, "neon"]


def main() -> None:
    calls = record_calls(PIXELS)
    with tempfile.TemporaryDirectory() as folder:
        counts = [measure(Path(path), calls, Path(folder)) for path in sys.argv[1:]]
    sys.exit(max(counts) > MOST_INSTRUCTIONS)


if __name__ == "__main__":
    main()
