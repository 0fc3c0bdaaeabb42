#!/usr/bin/env bash
# Tests the Windows wheel of dist/ on Windows' Python under Wine. All stays in build/windows.
# Usage: tools/test-windows.sh [PYTEST ARGUMENT...]
set -euo pipefail
cd "$(dirname "$0")/.."
checkout="$PWD"
root="$checkout/build/windows"
host_pip=("$checkout/.venv/bin/python" -m pip --quiet)
for_windows=(--only-binary :all: --platform win_amd64 --python-version 3.11)
export WINEPREFIX="$root/prefix" WINEDEBUG=-all WINEDLLOVERRIDES="mscoree,mshtml=" LC_ALL=C.UTF-8

# Wine can give Python pipes for its standard streams, but not always files.
python() { true | wine "$root/cp311/python.exe" "$@" 2>&1 | cat; }

fetch_python() {
    [ -e "$root/cp311/python.exe" ] && return
    # micromamba refuses the folder that a failed run leaves.
    rm -rf "$root/cp311"
    micromamba create --yes --platform win-64 --prefix "$root/cp311" \
        --override-channels --channel conda-forge python=3.11
}

# The wheel's dependencies, and the tests'. Later NumPy calls C99 functions that Wine 8 lacks.
fetch_packages() {
    local wanted=(numpy==2.0.2 colorama pip matplotlib mpmath pytest pytest-timeout)
    wanted+=(colour-science "dask[array,distributed]" OpenEXR pi-heif scikit-image)
    local list
    list="${wanted[*]} $(cksum <pyproject.toml)"
    [ "$(cat "$root/site/complete" 2>/dev/null)" = "$list" ] && return
    rm -rf "$root/site"
    "${host_pip[@]}" install "${for_windows[@]}" --no-compile --target "$root/site" \
        "${wanted[@]}" dist/*-win_amd64.whl
    rm -r "$root"/site/mact_*
    echo ../../../site >"$root/cp311/Lib/site-packages/site.pth"
    echo "$list" >"$root/site/complete"
}

copy_tree() {
    rm -rf "$root/tree"
    mkdir -p "$root/tree"
    find "$@" -name __pycache__ -prune -o -type f ! -name '*.so' -exec cp --parents -t "$root/tree" {} +
}

install() {
    python -m pip install --quiet --no-index --no-deps --force-reinstall --no-warn-script-location "$@"
}

expect_avx2() {
    (cd "$root" && true | wine cp311/Scripts/mact.exe info 2>&1) | tee "$root/info.txt"
    grep --quiet "^kernel  *avx" "$root/info.txt"
}

fetch_python
fetch_packages
[ -d "$WINEPREFIX" ] || wine wineboot --init
trap 'wineserver --kill 2>/dev/null || true' EXIT

install dist/*-win_amd64.whl
expect_avx2
# Without mact_cli, so that the tests import the wheel's.
copy_tree tests sample_images pyproject.toml
cd "$root/tree"
[ $# -gt 0 ] || set -- tests/{api,kernels,files,commands,pipeline}
unset MACT_CORPUS
python -m pytest --quiet -rfEs --no-fold-skipped --timeout 600 "$@"
