# shellcheck shell=bash
# What the scripts share: installing packages, and building.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=$root/build
build_packages=(gcc g++ make cmake libjemalloc-dev libdw-dev libiberty-dev liblilv-dev)
[[ $HOSTTYPE != x86_64 ]] || build_packages+=(libzydis-dev)

# shellcheck disable=SC2034 # for the scripts that make roots
cache=${XDG_CACHE_HOME:-${HOME:-/var}/.cache}/alloc-shim # what is costly to fetch, for all clones

fail() {
    echo "${0##*/}: $*" >&2
    exit 125
}

as_root() { if [[ $EUID == 0 ]]; then "$@"; else sudo "$@"; fi; }

# with_lock PATH COMMAND...: one at a time of all who name this path.
with_lock() {
    mkdir -p "$(dirname "$1")"
    (
        flock 9
        "${@:2}" 9>&-
    ) 9>"$1.lock"
}

is_installed() { [[ $(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null) == installed ]]; }

apt_get() {
    as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 "$@" </dev/null >&2
}

# The address that this machine takes Debian's own packages from.
debian_source() {
    local try address
    for try in as-it-is updated; do
        [[ $try == updated ]] && { apt_get update || true; }
        # shellcheck disable=SC2016 # apt's fields
        address=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 'Created-By: Packages' | sed -n 1p)
        [[ $address ]] && echo "$address" && return
    done
    fail "none of this machine's package sources is Debian's"
}

# What another apt needs to reach the same sources, such as a proxy.
apt_network_settings() {
    echo 'Acquire::Languages "none";'
    apt-config dump | grep -E '^Acquire::(https?::|Check-|Retries)' || true
}

# need PACKAGE...: installs those that are missing. One that ends in ? may be unavailable.
need() {
    local package missing=()
    if ! command -v apt-get >/dev/null; then
        echo "This is not Debian or Ubuntu. Make sure that you have your system's equivalents of: ${*%\?}" >&2
        return
    fi
    for package in "$@"; do
        is_installed "${package%\?}" || missing+=("$package")
    done
    ((${#missing[@]} == 0)) || with_lock "$build/packages" install_packages "${missing[@]}"
}

install_packages() {
    local package available=()
    echo "Installing$([[ $EUID == 0 ]] || echo ' with sudo'): ${*%\?}" >&2
    apt_get update || echo "The package lists could not all be updated; trying with those at hand." >&2
    for package in "$@"; do
        if [[ $package != *\? ]] || apt-cache show "${package%\?}" >/dev/null 2>&1; then
            available+=("${package%\?}")
        fi
    done
    apt_get install -y --no-install-recommends "${available[@]}" 2>&1 | { grep -E '^(E|W):|sudo' >&2 || true; }
}

# needs_of LABEL FILE...: the packages that the files list on lines such as "# needs: jq sox".
needs_of() { sed -n "s/^# $1: //p" "${@:2}" | tr ' ' '\n' | sort -u; }

# build_in FOLDER [CMAKE FLAG]...: is silent unless something is wrong.
build_in() {
    local folder=$1 log
    shift
    if ! log=$(cmake -S "$root" -B "$folder" "$@" 2>&1 && cmake --build "$folder" -j "$(nproc)" 2>&1); then
        grep -vE '^\[ *[0-9]+%\]' <<<"$log" >&2
        return 1
    fi
}

# Builds the product alone, unless the folder has been set up for the tests already.
build_product() {
    need "${build_packages[@]}" "$@"
    if [[ -f $build/CMakeCache.txt ]]; then
        build_in "$build"
    else
        echo "Building in $build" >&2
        build_in "$build" -DBUILD_TESTING=OFF
    fi
}
