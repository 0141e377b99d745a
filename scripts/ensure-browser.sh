#!/bin/sh
# Usage: ensure-browser.sh FOLDER
# Installs Chromium and npm if they are missing, and MapLibre with its reader of PMTiles into FOLDER.
set -eu
. "$(dirname "$0")/system-packages.sh"

present() {
    command -v "$CHROMIUM" >/dev/null && command -v npm >/dev/null
}

present || install_packages "Chromium or npm" "Install npm, and set CHROMIUM to a Chromium or Chrome." \
    "chromium npm" "chromium npm" "chromium node"
[ -d "$1/node_modules/pmtiles" ] || npm install --no-audit --no-fund --prefix "$1" maplibre-gl@5 pmtiles@4
