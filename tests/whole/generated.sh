#!/usr/bin/env bash
# Generated programs give the same output and status bare and under every mode, on hot paths and off
# them. SEEDS='FIRST LAST' chooses which; FULL=1 takes thousands. LIBRARY tries another build.
# shellcheck source=tests/whole/harness.sh
source "$(dirname "$0")/harness.sh"

library=${LIBRARY:-$library} patience=$((20 * slowness))
last=100
[[ ${FULL:-} ]] && last=3000
((slowness == 1)) || last=3
read -r first last <<<"${SEEDS:-1 $last}"

# Lazy binding takes more stack than the small ones have.
sources=("$programs"/generated/{signals,threads,children}.c "-Wl,-z,now")
compile plain generated/main.c "${sources[@]}" -U_FORTIFY_SOURCE
compile hardened generated/main.c "${sources[@]}" -D_FORTIFY_SOURCE=2 -fexceptions
compile inline generated/main.c "${sources[@]}" -U_FORTIFY_SOURCE -DINLINE
builds=(plain hardened inline)
compile plugin.so unharmed/tls_plugin.c -shared -fPIC "$tls_descriptors"

echo 'call:*' >accepted
all=heap,$blocking,faults
modes=(
    ALLOCATOR=jemalloc
    'ALLOCATOR=debug LEAKS=1'
    'ALLOCATOR=debug GUARD=after HOT_FUNCTIONS=process'
    'HOT_FUNCTIONS=process ALLOCATOR=default ON_ERROR=continue'
    'HOT_FUNCTIONS=process FORBID=locks,faults'
    "HOT_FUNCTIONS=process FORBID=$all"
    "HOT_THREADS=hot FORBID=$all ON_ERROR=continue"
    "HOT_THREADS=hot HOT_FUNCTIONS=process FORBID=$all ALLOCATOR=debug"
    "CYCLE=process FORBID_FUNCTIONS=usleep FORBID=$all BUDGET=1 ON_ERROR=continue"
    "SURVEY=1 FORBID=$all"
)

# The shell's own word on a signal is not the program's output.
is_unchanged() {
    local status settings
    read -ra settings <<<"$1"
    [[ $1 == *jemalloc* ]] || local -x HEAP_IS_SHALLOW=1
    rm -f log
    { shim SUPPRESSIONS=accepted LOG=log "${settings[@]}" "${@:2}" >got 2>&1; } 2>/dev/null
    status=$?
    echo "status $status" >>got
    cmp -s wanted got && return
    diff -U 2 wanted got | head -n 12
    tail -n 1 got
    [[ ! -f log ]] || head -n 8 log
    return 1
}

for ((seed = first; seed <= last; seed++)); do
    for place in on off; do
        command=("./${builds[seed % 3]}" "$seed" "$place" ./plugin.so)
        timeout $patience "${command[@]}" >wanted 2>&1
        status=$?
        echo "status $status" >>wanted
        expect 0 -- test $status -lt 20 -a "$(grep -c failed wanted)" = 0
        for mode in "${modes[@]}"; do
            expect 0 -- is_unchanged "$mode" "${command[@]}"
        done
    done
done
