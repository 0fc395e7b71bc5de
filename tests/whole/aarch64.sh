#!/usr/bin/env bash
# What only AArch64 has, and one case of each feature that depends on the processor. CI runs this one.
# shellcheck source=tests/whole/harness.sh
source "$(dirname "$0")/harness.sh"

has_feature() { grep -qw "$1" /proc/cpuinfo || ! skip "this processor lacks $1"; }

compile prologues aarch64/prologues.c "$programs/aarch64/prologues.S"
expect 0 -- ./prologues
# A warm-up by time keeps every entry on the trampoline's slow way.
for warmup in 0 1us; do
    expect 0 -- launch --hot-functions 'odd_*,only_returns' --warmup $warmup ./prologues
    counted 19 ': 4 entries, 0 allocations'
done
expect 0 '+call_at_once: 1 entry' -- launch --hot-functions call_at_once ./prologues last
has_feature sve && expect 0 '+only_returns: 4 entries' -- launch --hot-functions only_returns --warmup 1us ./prologues scalable
has_feature sme && expect 0 '+only_returns: 4 entries' -- launch --hot-functions only_returns --warmup 1us ./prologues streaming

compile abandoned aarch64/abandoned.c
expect 134 '+hot path: watched \(entry 4\)' '-could not be searched' -- shim HOT_FUNCTIONS=watched WARMUP=1 ./abandoned

compile guarded.so aarch64/landing_pads.c -DPLUGIN -shared -fPIC -nostartfiles -mbranch-protection=standard
compile host aarch64/landing_pads.c
expect 0 '+guarded_leaf: 3 entries' '+guarded_caller: 3 entries' -- launch --hot-functions 'guarded_*' ./host ./guarded.so
expect 134 "+$(at aarch64/landing_pads.c 'the bug')" '+ main ' -- shim 'HOT_FUNCTIONS=guarded_*' ./host ./guarded.so dirty
has_feature bti && expect 132 -- shim 'HOT_FUNCTIONS=guarded_*' ./host ./guarded.so astray

# The second is how Fedora builds its loader.
for frame in -momit-leaf-frame-pointer -mno-omit-leaf-frame-pointer; do
    compile empty aarch64/empty_function.c "$root"/{preload/machine/aarch64/direct.c,lib/support/pages.c} \
        -I"$root/preload" -I"$root/lib" -mbranch-protection=standard -fno-omit-frame-pointer $frame
    expect 0 '+^2 calls' -- ./empty
done

compile leaving hot/leaving.cpp -mbranch-protection=standard
echo function:__cxa_allocate_exception >throwing
for way in throw longjmp cancel switch backtrace; do
    expect 134 '+hot path: watched_last' -- shim 'HOT_FUNCTIONS=watched_*' SUPPRESSIONS=throwing ./leaving $way dirty
done

compile handler aarch64/handler.cpp
for way in backtrace throw; do
    expect 0 '+watched: 1 entry' -- launch --hot-functions watched --suppressions throwing ./handler $way
done
expect 134 '+ main .*handler.cpp' -- shim HOT_FUNCTIONS=watched STACKS=full ./handler allocate

compile libraries real/libraries.cpp -lsqlite3 -lz
./libraries "$programs/real/work.sql" >reference
expect 23 -- shim 'HOT_FUNCTIONS=*@libz' ON_ERROR=continue LOG=log ./libraries "$programs/real/work.sql"
holds cmp reference last

for access in read write; do
    compile overflow heap_bugs/overflow_$access.c
    expect 134 "+overflow: $access" "+#0 scenario .*overflow_$access.c" -- shim ALLOCATOR=debug GUARD=after ./overflow buggy
done
compile roots checker/roots.c
expect 0 quiet -- shim ALLOCATOR=debug LEAKS=1 ./roots
expect 23 "+$(at checker/roots.c small)" '+5000 bytes' -- shim ALLOCATOR=debug LEAKS=1 ./roots on-thread

# Older versions of Clang describe no epilogues, and -Oz moves pieces out of functions.
if have clang; then
    CC=clang compile shapes hot/shapes.c
    expect 134 '+hot path: inlined_tail' -- shim HOT_FUNCTIONS=inlined_tail ./shapes dirty
    CC=clang compile shapes hot/shapes.c -Oz -moutline
    expect 23 '+hot path: main' '-cannot watch|hot path OUTLINED' -- shim 'HOT_FUNCTIONS=*@shapes' ON_ERROR=continue ./shapes dirty
fi

# System calls, which are patched here.
calls() { launch --forbid syscalls --hot-functions process --on-error continue "$@"; }
compile calls blocking/aarch64_calls.c -fexceptions -mbranch-protection=standard
compile calls.so blocking/aarch64_calls.c -shared -fPIC -s -mbranch-protection=standard -Wl,-Bsymbolic
compile nameless_calls blocking/aarch64_calls.c -DNAMELESS
strip -o stripped_calls calls --keep-symbol=process
echo function:process >in_process
expect 0 '+0 system calls' '-cannot be seen' -- calls ./calls computes
for program in calls stripped_calls; do
    expect 23 '+system call getpid' '+system call getppid' '+#1 process' -- calls ./$program branch
    expect 0 '+ 21 system calls' -- calls --suppressions in_process ./$program odd
done
expect 23 '+system call getppid' '+#1 in_library' -- calls ./calls library ./calls.so
expect 0 '+mapped code of its own' -- calls ./calls generates
expect 0 '+system calls in nameless_calls cannot be seen' -- calls ./nameless_calls
expect 125 '+child gave 7' '+thread pointer of its own' -- calls ./calls pointer
expect 23 '+ 10000 system calls' -- calls ./calls signals
expect 0 -- calls ./calls cancels
expect 0 '+spinner: 50 entries, 0 system calls' -- calls --hot-threads spinner --allow-calls write ./calls cancels
