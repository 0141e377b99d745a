#!/bin/sh
# Usage: ensure-python.sh VENV
# Makes a virtual environment with the tools and packages of the tests, and installs Python if it is missing.
set -eu
. "$(dirname "$0")/system-packages.sh"
venv=$1
wanted="$(dirname "$0")/../python/requirements-dev.txt"

present() {
    for python in ${PYTHON:-python3 python3.14 python3.13 python3.12 python3.11}; do
        "$python" -c 'import ensurepip, sys, venv; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && return 0
    done
    return 1
}

# The copy of the list is made last, so an install that was cut short is done again.
if cmp -s "$wanted" "$venv/requirements.txt" && "$venv/bin/python" -c '' 2>/dev/null; then
    exit 0
fi
present || install_packages "Python with venv" \
    "Install Python 3.11 or later with its venv module, and try again. PYTHON=/path/to/python chooses one." \
    "python3 python3-venv" "python3" "python"
echo "Installing the Python tools into $venv"
"$python" -m venv --clear "$venv"
"$venv/bin/python" -m pip install --quiet --disable-pip-version-check --requirement "$wanted"
cp "$wanted" "$venv/requirements.txt"
