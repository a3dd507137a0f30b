#!/usr/bin/env bash
# Installs the committed code from a wheel and from a git URL, each into a new environment outside
# the checkout, and runs `tranchery demo` in both. Further arguments go to `demo`.
set -euo pipefail

checkout=$(git -C "$(dirname "$0")" rev-parse --show-toplevel)
python=${PYTHON:-python3}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

install() {
    if command -v uv > /dev/null; then
        uv pip install --quiet --python "$1/bin/python" "$2"
    else
        "$1/bin/python" -m pip install --quiet "$2"
    fi
}

git clone --quiet "$checkout" source
"$python" -m pip wheel --quiet --no-deps --wheel-dir dist ./source
rm -rf source

unset PYTHONPATH TRANCHERY_STORE
export PREFECT_HOME=$scratch/prefect TRANCHERY_CACHE=$scratch/cache
declare -A origins=([wheel]=$(echo "$scratch"/dist/*.whl) [git]=git+file://$checkout)
for kind in wheel git; do
    echo "== from ${origins[$kind]}"
    "$python" -m venv "$kind"
    install "$kind" "${origins[$kind]}"
    "$kind/bin/tranchery" demo --store "$kind-store" "$@"
    test -s "$kind-store/reports/index.html"
done
echo "Both installations ran the demo."
