#!/usr/bin/env bash
# The shim takes no more of the program's stacks than the manual says.
# needs: libgc-dev
# shellcheck source=tests/whole/harness.sh
source "$(dirname "$0")/harness.sh"

read -r most storage < <(tr '\n' ' ' <"$root/docs/limits.md" |
    sed -E 's/.*at most ([0-9,]+) bytes more of a stack.*loses ([0-9,]+) bytes.*/\1 \2/; s/,//g' && echo)
compile stack_use unharmed/stack_use.c -Wl,-z,now
compile plugin.so unharmed/tls_plugin.c -shared -fPIC "$tls_descriptors"

all=heap,$blocking,faults
modes=('ALLOCATOR=debug LEAKS=1' 'ALLOCATOR=debug GUARD=after HOT_FUNCTIONS=process' 'ALLOCATOR=default HOT_FUNCTIONS=process'
    "HOT_FUNCTIONS=process FORBID=$all" "HOT_THREADS=stack_use FORBID=$all WARMUP=1us" "SURVEY=1 FORBID=$all")
deeds=(heap lock call fault label signals rename_thread start_child storage leave replace)
((slowness == 1)) || modes=("${modes[0]}" "${modes[3]}") deeds=(heap signals leave)
for place in in-fibre in-handler in-thread; do
    room=$most
    [[ $place == in-thread ]] && room=$((most + storage))
    for deed in "${deeds[@]}"; do
        bare=$(./stack_use "$deed" $place)
        for mode in "${modes[@]}"; do
            read -ra settings <<<"$mode"
            used=$(shim "${settings[@]}" ON_ERROR=continue LOG=log ./stack_use "$deed" $place)
            [[ ${SHOW:-} ]] && echo "$((used - bare)) $place $deed $mode"
            expect 0 -- test "$used" -gt 0 -a "$used" -le $((bare + room)) -a "$deed $place $mode"
        done
    done
done

# A collector stops threads with a signal, and then reads their stacks from the handler up.
compile collected unharmed/collected.c -lgc
for mode in ALLOCATOR=debug SURVEY=1 "FORBID=$all HOT_THREADS=collected"; do
    read -ra settings <<<"$mode"
    echo 'call:*' >accepted
    expect 0 +unharmed -- shim "${settings[@]}" SUPPRESSIONS=accepted LOG=log ./collected
done
