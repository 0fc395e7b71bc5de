# shellcheck shell=bash
# What the whole-program tests share. Each is run as: bash tests/whole/NAME.sh BUILD_FOLDER
set -u
unset "${!ALLOC_SHIM_@}" MALLOC_CONF NO_COLOR

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
build=$(cd "${1:-$root/build}" && pwd)
programs=$root/tests/programs
library=$build/liballoc_shim.so
launcher=$build/alloc-shim
libraries=/usr/lib/$(cc -print-multiarch)
processor=$(uname -m)
slowness=1 # multiplies time limits
[[ ${EMULATOR_SESSION:-} ]] && slowness=10
patience=$((120 * slowness)) # seconds for one command
blocking=locks,syscalls
tls_descriptors=-mtls-dialect=gnu2
[[ $processor == aarch64 ]] && tls_descriptors=-mtls-dialect=desc
export tls_descriptors programs launcher libraries processor blocking
passed=0 failed=0 skipped=0

work=$(mktemp -d)
output=$work/.output
export pipes=$work # and sockets, which the emulated machine cannot make in a folder of the host's
[[ ${EMULATOR_SESSION:-} ]] && pipes=/run
cd "$work" || exit 1
ulimit -c 0

finish() {
    local status=$?
    rm -rf "$work"
    echo "$passed passed, $failed failed, $skipped skipped"
    [[ $status == 0 && $failed == 0 && $passed -gt 0 ]] || exit 1
}
trap finish EXIT

# compile OUTPUT SOURCE [FLAG]...; the source is under tests/programs unless its path is absolute.
# -fcf-protection stands for the processor's own kind of it.
compile() {
    local target=$1 source=$2 compiler=${CC:-gcc}
    shift 2
    [[ $source == /* ]] || source=$programs/$source
    [[ $source == *.cpp ]] && compiler="${CXX:-g++} -std=c++17 -fsized-deallocation"
    [[ $processor == aarch64 ]] && set -- "${@/#-fcf-protection*/-mbranch-protection=standard}"
    $compiler -O2 -g -w -D_GNU_SOURCE -pthread -I"$programs" -I"$root/preload/include" -I"$root/lib/include" \
        "$source" -o "$target" "$@" || exit 1
}

# shim [OPTION=VALUE]... PROGRAM [ARGUMENT]...; $BEHIND is preloaded after the shim.
shim() {
    local settings=()
    while [[ $1 == [A-Z]*=* ]]; do
        settings+=("ALLOC_SHIM_$1")
        shift
    done
    timeout $patience env LD_PRELOAD="$library${BEHIND:+ $BEHIND}" "${settings[@]}" "$@"
}

launch() { timeout $patience "$launcher" "$@"; }

# expect STATUS [+PRESENT | -ABSENT | quiet]... -- COMMAND...
# The patterns are extended regular expressions over both output streams. `quiet` means no report.
expect() {
    local wanted=$1 patterns=() trouble="" status pattern
    shift
    while [[ $1 != -- ]]; do
        patterns+=("${1/#quiet/-alloc-shim:}")
        shift
    done
    shift
    { "$@" >"$output" 2>&1; } 2>/dev/null
    status=$?
    [[ $status == "$wanted" ]] || trouble=" status $status, not $wanted;"
    for pattern in "${patterns[@]}"; do
        if grep -Eaq -- "${pattern:1}" "$output"; then
            [[ $pattern == +* ]] || trouble+=" found '${pattern:1}';"
        else
            [[ $pattern == -* ]] || trouble+=" no '${pattern:1}';"
        fi
    done
    if [[ -z $trouble ]]; then
        passed=$((passed + 1))
        return
    fi
    failed=$((failed + 1))
    echo "FAILED ${BASH_SOURCE[1]##*/}:${BASH_LINENO[0]}: $*:$trouble"
    head -n 25 "$output" | cut -c 1-220 | sed 's/^/    /'
}

# holds COMMAND... may read what the last `expect` printed, in ./last.
holds() {
    cp "$output" last
    expect 0 -- "$@"
}

# counted N PATTERN: the last output has exactly N lines that match.
counted() {
    cp "$output" last
    expect 0 -- test "$(grep -Eac -- "$2" last)" = "$1"
}

# same_output 'OPTION=VALUE...' COMMAND...: the shim changes neither the output nor the status.
same_output() {
    local settings status
    read -ra settings <<<"$1"
    shift
    "$@" >reference 2>&1
    status=$?
    expect "$status" -- shim "${settings[@]}" "$@"
    holds cmp reference last
}

# at FILE MARK is a pattern for the file:line of the comment that holds the mark.
at() {
    local source=$1
    [[ $source == /* ]] || source=$programs/$source
    echo "${1##*/}:$(grep -n -m 1 -E -- "(/\*|//) $2( \*/|\$)" "$source" | cut -d : -f 1)( |\$)"
}

# In CI, a test that cannot run fails, unless expected_skips.txt foresees the reason.
skip() {
    if [[ ${CI:-} ]] && ! grep -Eqxf <(grep '^[^#]' "$root/tests/whole/expected_skips.txt") <<<"$processor: $*"; then
        failed=$((failed + 1))
        echo "FAILED: an unexpected skip: $*"
    else
        skipped=$((skipped + 1))
        echo "SKIPPED: $*"
    fi
}

have() { command -v "$1" >/dev/null || ! skip "$1 is not installed"; }
