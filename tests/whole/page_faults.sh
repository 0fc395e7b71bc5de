#!/usr/bin/env bash
# Page faults are read from the kernel's samples, with no signal, and none goes unsaid.
# needs: gdb
# shellcheck source=tests/whole/harness.sh
source "$(dirname "$0")/harness.sh"

compile faults blocking/faults.c -Wl,-z,now -fno-ipa-cp
compile paths blocking/paths.c -Wl,-z,now
checked() { launch --forbid faults --on-error continue --warmup 1 --stacks full "$@"; }
watched() { checked --hot-functions process ./faults "$@"; }
touched=+"#0 touch .*$(at blocking/faults.c 'the touch')"

expect 23 '+ 100 page faults' -- watched burst
if grep -q perf_event_open "$output"; then
    skip 'the kernel gives no samples of page faults'
    exit
fi
expect 23 "$touched" '+ 100 page faults; forbidden' '+detail: 69 page faults whose samples were lost' -- watched burst
expect 0 '+3 entries, 0 page faults' -- watched around
expect 23 "$touched" '+#1 large_frame' '+#2 process' "+#3 deep .*$(at blocking/faults.c 'the deep entry')" -- watched deep
expect 23 "+#0 store_first .*$(at blocking/faults.c 'the store')" '+#1 (displaced|run_case) ' '-\?\?' -- checked --hot-functions store_first ./faults displaced
for way in switched_off jumps in_handler bare_child replaced still_inside; do
    expect 23 "$touched" '+hot path: process' -- watched $way
done
expect 137 "$touched" '+ 5[0-9] page faults' -lost -- launch --forbid faults --on-error continue --hot-threads audio ./faults cycles
((slowness > 1)) || expect 23 '+ 1 page fault;' -- launch --forbid faults --on-error continue --warmup 300ms ./faults early

expect 0 '+^cold: 0' '+^audio: [12]' '+^afterwards: 0' -- launch --forbid faults --on-error continue --hot-threads audio ./faults cold_threads
echo "call:*" >accepted
expect 0 +unharmed -- checked --hot-functions process --suppressions accepted ./faults descriptors

# A clean entry makes no system call.
expect 0 +survived -- launch --forbid "heap,$blocking,faults" --warmup 2 --hot-functions process -- ./paths label nothing confined

# A debugger sees no signal, and takes nothing away.
if have gdb; then
    expect 0 '+page fault on a hot path' '+SIGABRT' '-SIGSTKFLT' -- gdb -q -batch -nx -ex "set exec-wrapper env LD_PRELOAD=$library" \
        -ex 'set environment ALLOC_SHIM_FORBID faults' -ex run --args ./paths label fault
fi
