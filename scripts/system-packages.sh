# Sourced by the ensure-*.sh scripts.

# install_packages WHAT ADVICE APT DNF BREW installs one of the three lists of packages, and checks the result
# with the caller's function `present`. ADVICE is for a system with none of those package managers.
install_packages() {
    as_root=""
    [ "$(id -u)" -eq 0 ] || as_root="sudo "
    if command -v apt-get >/dev/null 2>&1; then
        install="${as_root}apt-get update && ${as_root}env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends $3"
    elif command -v dnf >/dev/null 2>&1; then
        install="${as_root}dnf install -y $4"
    elif command -v brew >/dev/null 2>&1; then
        install="brew install $5"
    else
        echo "$2" >&2
        exit 1
    fi
    echo "$1 is missing. Installing it with: $install"
    if ! sh -c "$install" || ! present; then
        echo "That did not work: $install" >&2
        echo "$2" >&2
        exit 1
    fi
}
