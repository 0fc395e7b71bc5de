#!/usr/bin/env bash
# Leaks, guard pages at scale, and running out of memory.
# shellcheck source=tests/whole/harness.sh
source "$(dirname "$0")/harness.sh"

for name in roots own_handler many_blocks; do
    compile $name checker/$name.c
done
compile out_of_memory checker/out_of_memory.cpp

for guard in off after; do
    expect 0 quiet -- shim ALLOCATOR=debug LEAKS=1 GUARD=$guard ./roots
    expect 0 quiet -- shim ALLOCATOR=debug LEAKS=1 GUARD=$guard ./roots fork
    for where in on-main on-thread; do
        expect 23 "+$(at checker/roots.c small)" -- shim ALLOCATOR=debug LEAKS=1 GUARD=$guard JSON=leaks.json ./roots $where
        holds jq -e '.findings | map(.bytes, .count) == [5000, 1, 300, 3]' leaks.json
    done
done
expect 0 quiet -- shim ALLOCATOR=debug ./roots on-main
echo function:leak >accepted
expect 0 quiet -- shim ALLOCATOR=debug LEAKS=1 SUPPRESSIONS=accepted ./roots on-main

# Each stack is told from all others, however like them it looks. A stale word may hide a block.
# shellcheck disable=SC2016 # for jq
for frames in omit no-omit; do
    compile many_stacks checker/many_stacks.c -f$frames-frame-pointer
    expect 23 -- shim ALLOCATOR=debug LEAKS=1 JSON=stacks.json ./many_stacks
    holds jq -e '.findings | length == 243 and all(.count >= 6 and .bytes / .count ==
        ([.allocation_stack[].function | strings | scan("^digit_(.)")[]] | reverse | add | tonumber))' stacks.json
    compile deep_stacks checker/deep_stacks.c -f$frames-frame-pointer
    for way in plain realigns; do
        expect 23 -- shim ALLOCATOR=debug LEAKS=1 JSON=stacks.json ./deep_stacks $way
        holds jq -e '.findings | length > 700 and all(.bytes / .count ==
            ([.allocation_stack[].function | strings | scan("^digit_(.)")[] | tonumber] | .[0:8] + .[50:58] | reduce .[] as $bit (1; . * 2 + $bit)))' stacks.json
    done
done

# Nothing that the shim keeps for itself hides a leak, whenever it was mapped.
compile held_in_registers checker/held_in_registers.c
expect 23 '+6 distinct findings' -- launch --allocator debug --leaks --write-suppressions baseline.txt ./held_in_registers

compile unseen_handlers checker/unseen_handlers.c
expect 134 '+use after free: read' -- shim ALLOCATOR=debug GUARD=after ./unseen_handlers saved
expect 0 +unharmed -- shim ALLOCATOR=debug ./unseen_handlers by_number

# mlockall counts all that is mapped.
compile mapped_size unharmed/mapped_size.c
most=$(($(shim ./mapped_size) + 5 * 1024))
for option in LEAKS=1 GUARD=after; do
    expect 0 -- test "$(shim ALLOCATOR=debug $option ./mapped_size)" -le $most
done

has_guard_markers() { printf '6.13\n%s\n' "$(uname -r)" | sort -CV; }

compile locked_guards checker/locked_guards.c
if locked=$(shim ALLOCATOR=debug GUARD=after ./locked_guards) || (($? != 77)); then
    # Without guard markers, the quarantine's pages stay mapped.
    expect 0 -- test "$locked" -le "$(has_guard_markers && echo 3072 || echo 24576)"
    expect 134 '+use after free: read' -- shim ALLOCATOR=debug GUARD=after ./locked_guards buggy
else
    skip "mlockall is not allowed"
fi

compile long_walks checker/long_walks.c
for way in deep vast; do
    expect 134 '+hot path: process' -- shim ALLOCATOR=debug HOT_FUNCTIONS=process ./long_walks $way
done

for option in ALLOCATOR=jemalloc ALLOCATOR=default ALLOCATOR=debug; do
    expect 0 quiet -- shim $option ./own_handler
done
expect 0 quiet -- shim ALLOCATOR=debug GUARD=after ./own_handler
expect 134 '+use after free: read' -- shim ALLOCATOR=debug GUARD=after ./own_handler buggy
expect 139 quiet -- shim ALLOCATOR=debug GUARD=after ./own_handler unhandled
for binding in lazy now; do
    compile signal_actions checker/signal_actions.c -Wl,-z,$binding
    same_output 'ALLOCATOR=debug GUARD=after' ./signal_actions
    expect 134 '+use after free: read' -- shim ALLOCATOR=debug GUARD=after ./signal_actions buggy
done

guarded() { shim ALLOCATOR=debug GUARD=after ON_ERROR=continue ./many_blocks "$@"; }
expect 23 '+block of 32 bytes' '+block of 16 bytes' -mappings -- guarded 1000 old-kernel
if (($(</proc/sys/vm/max_map_count) < 100000)); then
    expect 23 '+out of memory mappings.*carrying on' '-block of 32 bytes' '+block of 16 bytes' -- guarded 60000 old-kernel
else
    skip "vm.max_map_count is too high to run out quickly"
fi
if has_guard_markers; then
    expect 23 '+block of 32 bytes' '+block of 16 bytes' -mappings -- guarded 500000
else
    skip "this kernel has no MADV_GUARD_INSTALL"
fi

compile bump.so "$root/docs/examples/plugin.c" -shared -fPIC
for allocator in jemalloc default debug ./bump.so; do
    for number in 1 2 3 4 5; do
        expect $((10 + number)) "+injected failure: .* of $((number * 102400)) bytes, allocation $number " '+#0 main .*out_of_memory.cpp' \
            -- shim ALLOCATOR=$allocator FAIL_AT=$number ./out_of_memory
    done
    expect 14 '+allocation 5 ' -- shim ALLOCATOR=$allocator FAIL_AT=4+ ./out_of_memory
    expect 12 quiet -- shim ALLOCATOR=$allocator LIMIT=290K ./out_of_memory
    expect 14 quiet -- shim ALLOCATOR=$allocator LIMIT=800K ./out_of_memory
    expect 0 quiet -- shim ALLOCATOR=$allocator LIMIT=1MiB ./out_of_memory
done
expect 0 '+FAIL_AT=1000 was not reached' -- shim FAIL_AT=1000 ./out_of_memory

expect 0 '+failed 5 of 5 .*; 0 did not end well' -- launch --fail-each ./out_of_memory
expect 23 "+crashed \(SIGSEGV\) +in .*after calloc.*$(at checker/out_of_memory.cpp second)" "+hung +realloc.*$(at checker/out_of_memory.cpp third)" \
    '+2 did not end well' -- launch --fail-each --timeout $((2 * slowness)) --junit each.xml ./out_of_memory "it's careless"
expect 139 '+injected failure: calloc' '+SIGSEGV after the injected failure' '+did not survive' '-allocator' -- eval "$(grep -m 1 -e --fail-at "$output")"
expect 0 '+^2$' -- xmllint --xpath 'count(//failure)' each.xml
expect 125 '+works when nothing fails' -- launch --fail-each ./own_handler unhandled

compile gives_up checker/gives_up.c
in_file() { at checker/gives_up.c "$1" | sed 's/( |\$)$/\\b/'; }
expect 23 "+ 1 crashed \(SIGSEGV\) +in main .*$(in_file crashes)" "+ 1 failed an assertion in main .*$(in_file asserts)" \
    "+ 3 aborted +in or_abort .*$(in_file aborts)" "+ 1 not reached again +malloc in main .*$(in_file once)" -- launch --fail-each ./gives_up mark
cp "$output" outcomes
# shellcheck disable=SC2016 # for awk
expect 0 '+^crashed failed aborted not $' -- awk '/^ +[0-9]+ / { printf "%s ", $2 }' outcomes
printf 'function:or_abort\nfunction:main\n' >deliberate
expect 23 '+1 did not end well' '+crashed' -aborted '+4 findings were suppressed' -- launch --fail-each --suppressions deliberate ./gives_up mark

compile hidden_crashes checker/hidden_crashes.c
echo call:abort >deliberate
for way in handler child; do
    expect 23 "+crashed \(SIGSEGV\) +in be_careless" -- launch --fail-each --suppressions deliberate ./hidden_crashes $way
done
expect 0 -- launch --fail-at 999 ./hidden_crashes ignores

# What nothing points to comes first, and what it holds under it.
compile leaked_tree checker/leaked_tree.c
expect 23 '+leak of 16 bytes in 1 block that nothing points to' "+it holds a leak of 5000 bytes in 1 block from leak .*$(at checker/leaked_tree.c leaf)" -- \
    launch --allocator debug --leaks --json leaks ./leaked_tree
cp "$output" tree
# shellcheck disable=SC2016 # for awk
expect 0 '+^16 5000 300 1000 40 40 $' -- awk '/^ +1 +[0-9]+ +(held )?leak/ { printf "%s ", $2 }' tree
holds jq -e '.findings | (map(select(.held_by)) | length) == 3 and map(select(.size == 5000))[0].held_by == map(select(.size == 16))[0].id' leaks
expect 23 '+in a ring that nothing points to' "+ 32 +leak +leak_ring .*$(at checker/leaked_tree.c whole)" -- launch --allocator debug --leaks ./leaked_tree ring
expect 23 "+ 32 +leak +leak_ring .*$(at checker/leaked_tree.c owner)" -- launch --allocator debug --leaks ./leaked_tree owned
counted 1 '^alloc-shim: leak of'
