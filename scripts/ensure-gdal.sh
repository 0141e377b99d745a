#!/bin/sh
# Installs GDAL's library and headers, and what linking against them takes, if they are missing.
set -eu
. "$(dirname "$0")/system-packages.sh"

present() {
    command -v cc >/dev/null 2>&1 && pkg-config --exists gdal 2>/dev/null
}

present || install_packages GDAL \
    "Install GDAL 3.4 or later with its headers, pkg-config and a C compiler, so that 'pkg-config --modversion gdal' works, and try again." \
    "libgdal-dev libsqlite3-dev pkg-config build-essential" "gdal-devel sqlite-devel pkgconf-pkg-config gcc" "gdal pkgconf"

if ! pkg-config --atleast-version=3.4 gdal; then
    echo "broadbrush needs GDAL 3.4 or later, and found $(pkg-config --modversion gdal). Upgrade it, and try again." >&2
    exit 1
fi
