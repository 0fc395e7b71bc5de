#!/usr/bin/env bash
# FORBID_FUNCTIONS.
# needs: jq
# shellcheck source=tests/whole/harness.sh
source "$(dirname "$0")/harness.sh"

compile spin loops/spin.c
forbid() { launch --hot-functions process --forbid-functions "$@"; }

expect 0 '+30 entries, 0 allocations, 0 forbidden calls' -- forbid spin_lock,never_called ./spin
expect 134 '+call of spin_lock on a hot path' '+entry 5' "+#0 process .*$(at loops/spin.c locks)" -- forbid spin_lock ./spin locks
expect 134 '+call of spin_lock' -- shim HOT_FUNCTIONS=process FORBID_FUNCTIONS=spin_lock ./spin tail
expect 23 '+findings in 3 entries: 5, 15, 25' -- forbid spin_lock --on-error continue --json report ./spin locks
expect 0 '+^\["functions","spin_lock",3,3\]$' -- jq -c '[(.findings[0] | .forbidden, .what, .count), .hot_paths[0].forbidden_calls]' report
expect 0 -- forbid spin_lock --warmup 25 ./spin locks
expect 0 -- forbid 'spin_l*,pool_*' --allow-calls spin_lock ./spin locks
echo call:spin_lock >accepted
expect 0 '+3 findings were suppressed' -- forbid spin_lock --suppressions accepted ./spin locks

# The call stands for all that happens inside it.
expect 23 '+1 distinct finding, 1 in all' '+pool_grow' -- forbid pool_grow,spin_lock --on-error continue ./spin grows

expect 134 '+call of pool_grow' '+cycle:spin' -- launch --cycle usleep --forbid-functions pool_grow ./spin
expect 134 '+call of pool_grow' -- launch --hot-threads spin --forbid-functions pool_grow ./spin
expect 134 '+call of usleep' -- launch --hot-threads spin --forbid locks --forbid-functions usleep ./spin
expect 0 '+its forbidden calls' '+--forbid-functions=spin_lock' -- launch --survey --hot-functions process --forbid-functions spin_lock ./spin locks

# What cannot be seen is no pass.
expect 23 "+FORBID_FUNCTIONS pattern 'spinlock' was never checked: it matched no function" +spin_lock -- forbid spinlock ./spin
expect 23 '+had no hot path' -- launch --forbid-functions spin_lock ./spin
expect 125 '+spin_inline .*has been inlined' -- forbid spin_inline ./spin inline
expect 125 '+add heap to FORBID' -- forbid malloc --forbid locks ./spin grows
expect 125 '+without BUDGET' -- forbid malloc --budget 5 ./spin grows
expect 125 '+memcpy .*IFUNC' -- forbid memcpy ./spin
compile fortified loops/spin.c -D_FORTIFY_SOURCE=2
expect 134 '+call of snprintf' -- forbid snprintf ./fortified prints
expect 0 '-libc' -- forbid snprintf@libc.so.6 ./fortified
strip -g spin
expect 0 '+FORBID_FUNCTIONS: inlined copies could not be searched' -- forbid spin_lock ./spin
