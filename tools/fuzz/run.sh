#!/usr/bin/env bash
# Builds the C core under AddressSanitizer, in a copy of the tree, and fuzzes mact's readers.
# Usage: tools/fuzz/run.sh guided SECONDS | seeded | replay FILE...
# The corpus grows in build/fuzz/corpus, and finds go to build/fuzz/finds.
set -euo pipefail
cd "$(dirname "$0")/../.."
python="$PWD/.venv/bin/python"
work="$PWD/build/fuzz"
tree="$work/tree"

rm -rf "$tree"
mkdir -p "$tree" "$work"/{corpus,finds}
find mact_cli setup.py -name __pycache__ -prune -o -type f ! -name '*.so' \
    -exec cp --preserve=timestamps --parents -t "$tree" {} +

core="$work/core-$(cat setup.py mact_cli/kernels/src/{*.h,*/*} | cksum | cut -d' ' -f1)"
if [ ! -d "$core" ]; then
    # Only the codecs' loops guide the search. The kernels are checked, but have few branches.
    printf 'src:*/codecs/*\nfun:*\n' >"$work/guides.txt"
    flags="-O1 -fsanitize=address,fuzzer-no-link -fsanitize-coverage-allowlist=$work/guides.txt"
    flags+=" -fsanitize-address-outline-instrumentation"
    (cd "$tree" && CC=clang LDSHARED="clang -shared" CFLAGS="$flags" \
        "$python" setup.py --quiet build_ext --build-lib "$core")
fi
# The core is optional to an install, so a failed build would not have stopped us.
cp "$core"/mact_cli/kernels/*.so "$tree/mact_cli/kernels" || { rm -rf "$core" && exit 1; }

if [ "$1" = guided ] && [ -z "$(ls "$work/corpus")" ]; then
    echo "Collecting the files that the tests make, as seeds"
    FUZZ_CORPUS="$work/corpus" "$python" -m pytest --quiet -p tools.fuzz.harvest -m "not slow" tests/files/image
fi
touch "$work/started"

runtime="$("$python" -c 'import atheris; print(atheris.path())')/asan_with_fuzzer.so"
# The sanitizer must find the C++ library at its start, or no decoder could throw an exception.
LD_PRELOAD="$runtime $(clang -print-file-name=libstdc++.so.6)" \
    ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1:malloc_context_size=2:log_path=stdout \
    PYTHONMALLOC=malloc PYTHONHASHSEED=0 OPENBLAS_NUM_THREADS=1 PYTHONPATH="$tree:$PWD" \
    "$python" -P -m tools.fuzz.search "$work" "$@"
# libFuzzer ends the process in its own way, and knows only of crashes.
[ -z "$(find "$work/finds" -name '*.txt' -newer "$work/started")" ]
