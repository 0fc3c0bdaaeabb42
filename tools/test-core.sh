#!/usr/bin/env bash
# Builds the C core another way, in a copy of the tree, and runs the kernel's tests on it.
# Usage: tools/test-core.sh gcc|clang|sanitize|aarch64|aarch64-wheel|avx512 [TEST...]
# aarch64-wheel builds nothing: it takes the core from the manylinux wheel in dist/.
set -euo pipefail
cd "$(dirname "$0")/.."
python="$PWD/.venv/bin/python"
tree="$PWD/build/core-$1"
root="$PWD/build/aarch64"

# Debian's arm64 Python and the arm64 wheels, unpacked here. The machine's own packages stay as they are.
fetch_aarch64() {
    [ -e "$root/complete" ] && return
    mkdir -p "$root"/apt/{lists,archives}/partial
    touch "$root/apt/status"
    local apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64
        -o Dir::State="$root/apt" -o Dir::State::status="$root/apt/status" -o Dir::Cache="$root/apt"
        -o Dir::Cache::archives="$root/apt/archives" -o Debug::NoLocking=1)
    "${apt[@]}" update
    "${apt[@]}" install --yes --download-only --no-install-recommends python3 libpython3-dev libstdc++6
    for package in "$root"/apt/archives/*.deb; do dpkg-deb --extract "$package" "$root"; done
    [ -e "$root/lib" ] || ln -s usr/lib "$root/lib"
    "$python" -m pip install --quiet --target "$root/site" --only-binary :all: \
        --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 \
        --python-version "$(readlink "$root/usr/bin/python3" | sed s/python//)" \
        click imagecodecs numpy pillow pytest rich scipy tifffile tinycss2
    touch "$root/complete"
}

tests=(tests/kernels tests/pipeline/test_summary.py tests/engine/run/test_lookup.py tests/gamut/test_{mapping,nearest}.py)
[ "$1" = sanitize ] || tests+=(tests/engine/test_{accuracy,hsv}.py tests/api/test_arrays.py
    tests/engine/resolve/test_degrees.py tests/engine/run/test_{distance,integer_forms}.py)
[ $# -eq 1 ] || tests=("${@:2}")
filter="not numpy"
flags="-Werror"
run=("$python")
case "$1" in
gcc | clang) compiler="$1" ;;
sanitize)
    compiler=gcc
    flags+=" -O1 -fsanitize=address,undefined -fno-sanitize-recover=all"
    # The same checks as calls, which compile in half the time.
    flags+=" --param asan-instrumentation-with-call-threshold=0"
    # Python itself is not built with the sanitizers, and never frees everything.
    run=(env LD_PRELOAD="$(gcc -print-file-name=libasan.so)" ASAN_OPTIONS=detect_leaks=0 "$python")
    filter+=" and not table_12"
    ;;
aarch64 | aarch64-wheel)
    fetch_aarch64
    compiler=aarch64-linux-gnu-gcc
    flags+=" -I$root/usr/include/$(readlink "$root/usr/bin/python3") -idirafter $root/usr/include"
    run=(env PYTHONPATH="$root/site" qemu-aarch64 -L "$root" "$root/usr/bin/python3")
    # An emulated process cannot start another one.
    filter+=" and not failed_build and not fork and not table_12"
    # gcc's build covers the baseline kernel, which no ARM machine picks by itself.
    [ "$1" = aarch64 ] || filter+=" and not baseline"
    ;;
avx512)
    compiler=gcc
    flags+=" -O1 -mavx2 -mfma -mf16c -fno-strict-aliasing -Wno-psabi -isystem $PWD/tools/emulated"
    run=(env MACT_EMULATES=avx512 "$python")
    ;;
*) echo "usage: $0 gcc|clang|sanitize|aarch64|aarch64-wheel|avx512 [TEST...]" >&2 && exit 2 ;;
esac

rm -rf "$tree"
mkdir -p "$tree"
files=(mact_cli tests sample_images pyproject.toml setup.py README.md LICENSE)
find "${files[@]}" -name __pycache__ -prune -o -type f -exec cp --parents -t "$tree" {} +
cd "$tree"
rm -f mact_cli/kernels/*.so
if [ "$1" = avx512 ]; then
    # Emulated: no such instruction may be emitted, and AVX2 is all that the CPU needs.
    sed -i '/#pragma GCC target/d' mact_cli/kernels/src/targets/avx512.c
    sed -i 's/runs_avx512(cpu)/(runs_avx512(cpu) || runs_avx2(cpu))/' mact_cli/kernels/src/python/module.c
fi
if [ "$1" = aarch64-wheel ]; then
    "$python" -m zipfile --extract ../../dist/*manylinux*aarch64.whl wheel
    cp wheel/mact_cli/kernels/*.so mact_cli/kernels
else
    CC="$compiler" LDSHARED="$compiler -shared" CFLAGS="$flags" "$python" setup.py --quiet build_ext --inplace
fi
# The core is optional to an install, so a failed build would not have stopped us.
test -e mact_cli/kernels/_core.abi3.so
"${run[@]}" -m pytest --quiet --capture=sys -k "$filter" "${tests[@]}"
