#!/bin/sh
# Installs GDAL's library and headers, and what linking against them takes, if they are missing.
set -eu

present() {
    command -v cc >/dev/null 2>&1 && pkg-config --exists gdal 2>/dev/null
}

if ! present; then
    as_root=""
    [ "$(id -u)" -eq 0 ] || as_root="sudo "
    if command -v apt-get >/dev/null 2>&1; then
        install="${as_root}apt-get update && ${as_root}env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends libgdal-dev pkg-config build-essential"
    elif command -v dnf >/dev/null 2>&1; then
        install="${as_root}dnf install -y gdal-devel pkgconf-pkg-config gcc"
    elif command -v brew >/dev/null 2>&1; then
        install="brew install gdal pkgconf"
    else
        echo "broadbrush needs GDAL 3.4 or later with its headers, pkg-config and a C compiler." >&2
        echo "Install them so that 'pkg-config --modversion gdal' works, and try again." >&2
        exit 1
    fi
    echo "GDAL is missing. Installing it with: $install"
    if ! sh -c "$install" || ! present; then
        echo "That did not work. Run this yourself, and try again: $install" >&2
        exit 1
    fi
fi

if ! pkg-config --atleast-version=3.4 gdal; then
    echo "broadbrush needs GDAL 3.4 or later, and found $(pkg-config --modversion gdal). Upgrade it, and try again." >&2
    exit 1
fi
