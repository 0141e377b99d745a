#!/bin/sh
# Installs QGIS with its Python bindings, if they are missing.
set -eu
. "$(dirname "$0")/system-packages.sh"

present() {
    "$QGIS_PYTHON" -c "import qgis.core, qgis.gui" >/dev/null 2>&1
}

present || install_packages QGIS "Install QGIS 3.22 or later, and set QGIS_PYTHON to its Python." \
    "qgis python3-qgis" "qgis python3-qgis" "--cask qgis"
