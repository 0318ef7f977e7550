#!/bin/sh
# Builds the wheel, installs it in a virtual environment under target/, and runs the lints and the tests.
# After `cargo build --release --workspace`, the dependencies are not compiled again.
set -eu
cd "$(dirname "$0")/.."
work=${CARGO_TARGET_DIR:-$PWD/target}/python
tools=$work/venv/bin

[ -x "$tools/pip" ] || python3 -m venv "$work/venv"
"$tools/pip" install --quiet --disable-pip-version-check --requirement python/requirements-dev.txt

"$tools/ruff" check --cache-dir "$work/ruff" python benchmarks
"$tools/ruff" format --cache-dir "$work/ruff" --check python benchmarks
"$tools/mypy" --cache-dir "$work/mypy"

rm -rf "$work/wheels"
"$tools/maturin" build --release --locked --interpreter "$tools/python" --out "$work/wheels"
"$tools/pip" install --quiet --disable-pip-version-check --force-reinstall --no-deps "$work"/wheels/*.whl
"$tools/python" -m mypy.stubtest sifopt._native
"$tools/pytest" --quiet -o cache_dir="$work/pytest" "$@"
