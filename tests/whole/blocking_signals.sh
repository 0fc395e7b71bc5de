#!/usr/bin/env bash
# Trapping system calls and page faults changes nothing about signals, threads and children.
# shellcheck source=tests/whole/harness.sh
source "$(dirname "$0")/harness.sh"

compile signals blocking/signals.c -fexceptions
names=(blocked inherited blocked_directly installed_directly handlers waits own_handler seccomp cancelled
    cancelled_in_report pending restored children library_thread jumps profiled registers sampled rare_waits
    returns_blocked second_libc pending_elsewhere ignored_for_child)
echo 'call:*' >everything
for name in "${names[@]}"; do
    expect 0 +unharmed -- ./signals "$name"
    expect 0 +unharmed -- shim FORBID=locks,faults ON_ERROR=continue SUPPRESSIONS=everything ./signals "$name"
    on=(ON_ERROR=continue LOG=log)
    for settings in FORBID=syscalls FORBID=all 'FORBID=all HOT_THREADS=signals ALLOCATOR=debug GUARD=after'; do
        read -ra more <<<"$settings"
        rm -f log
        expect 23 +unharmed -- shim "${on[@]}" "${more[@]}" ./signals "$name"
        holds grep -q 'system call getppid on a hot path' log
    done
done

expect $((128 + $(kill -l SYS))) -- shim FORBID=syscalls ON_ERROR=continue LOG=log ./signals dies
[[ $processor != x86_64 ]] || expect 125 +unharmed '+uses syscall user dispatch itself' -- shim FORBID=syscalls ./signals own_dispatch
expect 23 +unharmed -- shim FORBID=syscalls ON_ERROR=continue HOT_THREADS=worker LOG=log ./signals named_meanwhile
# The shim's own calls are no findings, and none of the business of the program's handler.
[[ $processor != x86_64 ]] || expect 23 +unharmed '+system call gettid' '-system call rt_sig' -- shim FORBID=syscalls ON_ERROR=continue ./signals seccomp_counted
[[ $processor != x86_64 ]] || expect 23 +unharmed -- shim FORBID=syscalls ON_ERROR=continue ./signals confined
expect $((128 + $(kill -l SYS))) -- shim FORBID=syscalls ON_ERROR=continue ./signals confine
for flags in {-O0,-O2}\ -{U,D}WRAPPED; do
    read -ra more <<<"$flags"
    compile inline_mask blocking/inline_mask.c "${more[@]}"
    expect 23 +unharmed '+3 entries, 0 allocations, 0 locks, 3 system calls' -- shim FORBID=heap,locks,syscalls ON_ERROR=continue ./inline_mask
done
