#!/usr/bin/env bash
# Installs the manylinux wheel of dist/ for each Python, with no compiler and outside the checkout.
# Runs the main job there, and times the wheel's core against the checkout's.
# Usage: tools/test-wheels.sh [VERSION...]
set -euo pipefail
cd "$(dirname "$0")/.."
checkout="$PWD"
wheel=("$checkout"/dist/*-manylinux*_x86_64.whl)
scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

[ $# -gt 0 ] || set -- 3.11 3.12 3.13
for version in "$@"; do
    rm -rf env ./*.png ./*.tif
    # PYENV_VERSION lets pyenv's shims find it, and does no harm elsewhere.
    PYENV_VERSION="$version" "python$version" -m venv env
    (
        PATH="$scratch/env/bin"
        python -m pip install --quiet --no-compile --only-binary :all: "${wheel[0]}"
        mact sample chart -o chart.png
        mact convert chart.png --to lab
        mact convert chart.lab.tif --to rgb -o back.png
        python - <<'PYTHON'
import platform
import sys

import imagecodecs
from mact_cli.kernels import _core, binding

assert _core.__file__.startswith(sys.prefix), _core.__file__
assert (imagecodecs.imread("chart.png") == imagecodecs.imread("back.png")).all()
print(f"ok: Python {platform.python_version()}, kernel {binding.kernel_name()}")
PYTHON
        python "$checkout/benchmarks/builds.py" "$checkout/mact_cli/kernels/_core.abi3.so"
    )
done

# The same wheel on emulated CPUs: one has no AVX, one has AVX but no AVX2, and one has AVX2 with
# an operating system that does not save its registers.
for expected in Nehalem:baseline SandyBridge:baseline Haswell,-xsave:baseline Haswell:avx2; do
    qemu-x86_64 -cpu "${expected%:*}" env/bin/python -m mact_cli info --json 2>/dev/null |
        grep --quiet "\"kernel\": \"${expected#*:}\""
    echo "ok: ${expected%:*} picks ${expected#*:}"
done
