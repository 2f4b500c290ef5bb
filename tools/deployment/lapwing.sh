#!/bin/sh
# The `lapwing` command of one release. It sees the bundle's packages and none of the board's.
release=$(dirname "$(dirname "$(readlink -f "$0")")")
python=python3
[ -f "$release/interpreter" ] && python=$(cat "$release/interpreter")
# Nothing here is large enough for BLAS threads, which would only take memory.
export PYTHONPATH="$release/site" OPENBLAS_NUM_THREADS=1
# Compiling at every start would slow it.
unset PYTHONDONTWRITEBYTECODE
exec "$python" -S -P -m "${LAPWING_MODULE:-tools.cli}" "$@"
