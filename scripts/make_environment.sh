#!/bin/sh
# Makes a virtual environment with pip, without root: Debian's Python has no ensurepip until python3-venv is installed.
set -eu
python=$1
environment=$2

"$python" -c 'import sys; sys.exit(sys.version_info < (3, 11) and "vkcapture needs Python 3.11 or newer.")'
if "$python" -c 'import ensurepip' 2>/dev/null; then
    exec "$python" -m venv "$environment"
fi

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
if ! (cd "$scratch" && apt-get download -qq python3-pip-whl && dpkg -x ./*.deb .); then
    printf 'Python has no pip. Run this, then make again:\n\n    sudo apt-get install python3-venv\n\n' >&2
    exit 1
fi
wheel=$(echo "$scratch"/usr/share/python-wheels/pip-*.whl)
"$python" -m venv --without-pip "$environment"
"$environment/bin/python" "$wheel/pip" install --quiet --no-index "$wheel"
