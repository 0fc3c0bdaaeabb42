#!/usr/bin/env bash
# Runs the tests with other versions of the dependencies, in a copy of the tree.
# Usage: [PYTHON=python3.13] tools/test-versions.sh lowest|newest [PYTEST ARGUMENT...]
set -euo pipefail
cd "$(dirname "$0")/.."
case "${1:-}" in
lowest | newest) which="$1" && shift ;;
*) echo "usage: $0 lowest|newest [PYTEST ARGUMENT...]" >&2 && exit 2 ;;
esac
work="$PWD/build/$which"
python="$work/venv/bin/python"

rm -rf "$work/tree"
mkdir -p "$work/tree"
git ls-files -z --cached --others --exclude-standard | xargs -0 cp --parents -t "$work/tree"
[ -e "$python" ] || "${PYTHON:-python3}" -m venv "$work/venv"

: >"$work/pins.txt"
if [ "$which" = lowest ]; then
    # Each "name>=version" of pyproject.toml becomes "name==version".
    grep -oP '"\K[\w-]+(\[[\w,]+\])?>=[\d.]+' pyproject.toml |
        sed -E 's/\[.*\]//; s/>=/==/' | grep -v '^setuptools' | sort -u | tee "$work/pins.txt"
fi

cd "$work/tree"
"$python" -m pip install --quiet --no-compile --upgrade --upgrade-strategy eager \
    --constraint "$work/pins.txt" --editable ".[dev]"
# colour-science shuts out each new Python for a while, and pip then takes a release from 2020.
[ "$which" = lowest ] ||
    "$python" -m pip install --quiet --upgrade --no-deps --ignore-requires-python colour-science
"$python" -m pytest --quiet --numprocesses auto --dist worksteal "$@"
