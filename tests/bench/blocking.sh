# shellcheck shell=bash disable=SC2154 # see compare.sh
# The cost of FORBID beyond the heap.

program blocking "$root/tests/bench/blocking.c"
program refusing "$root/tests/programs/blocking/refusing.c"
watching="LD_PRELOAD=$shim|ALLOC_SHIM_HOT_FUNCTIONS=watched|ALLOC_SHIM_WARMUP=1|ALLOC_SHIM_ON_ERROR=continue"
contender[heap_only]=$watching
contender[no_blocking]="$watching|ALLOC_SHIM_FORBID=heap,locks,syscalls"
contender[no_faults]="$watching|ALLOC_SHIM_FORBID=all"

echo "a clean entry under heap,locks,syscalls, ns beyond the bare call"
race printed 'glibc heap_only no_blocking no_faults' ./blocking function
bare=${best[glibc]} by_name=$(minus "${best[no_blocking]}" "${best[glibc]}")
ratio 'by name / heap alone' "$by_name" "$(minus "${best[heap_only]}" "$bare")"
ratio 'by name, with faults / without' "$(minus "${best[no_faults]}" "$bare")" "$by_name"
race printed no_blocking ./blocking label
by_header=$(minus "${best[no_blocking]}" "$bare")
if compiler=clang-22 program blocking_rtsan "$root/tests/bench/blocking.c" -fsanitize=realtime -DNONBLOCKING 2>/dev/null; then
    race printed glibc ./blocking_rtsan function
    ratio 'by header / RealtimeSanitizer' "$by_header" "$(minus "${best[glibc]}" "$bare")" 0.6
    ratio 'by name / RealtimeSanitizer' "$by_name" "$(minus "${best[glibc]}" "$bare")" 0.6
    race printed glibc ./blocking_rtsan mutex
    sanitized=${best[glibc]}
else
    echo "  by header $by_header, by name $by_name; install clang-22 and libclang-rt-22-dev to compare"
fi

echo "outside hot paths, ns"
race printed 'glibc heap_only no_blocking' ./blocking mutex
ratio 'a mutex, without FORBID / glibc' "${best[heap_only]}" "${best[glibc]}"
ratio 'a mutex / glibc' "${best[no_blocking]}" "${best[glibc]}"
[[ ! ${sanitized:-} ]] || ratio 'a mutex / RealtimeSanitizer' "${best[no_blocking]}" "$sanitized" 1
race printed 'glibc no_blocking' ./blocking call
ratio 'a system call / glibc' "${best[no_blocking]}" "${best[glibc]}"
rounds=3 race printed 'glibc no_faults' ./blocking fault
ratio 'a page fault, with faults / glibc' "${best[no_faults]}" "${best[glibc]}" 3.5

echo "where the kernel only counts faults, ns"
contender[counting]="./refusing|perf_event_open|env|${contender[no_faults]}|ALLOC_SHIM_WARMUP=3"
rounds=3 race printed counting ./blocking function few
ratio 'a clean entry / 1 us' "${best[counting]}" 1000

echo "a system call that ALLOW_CALLS allows on a hot thread, ns"
contender[allowed]="LD_PRELOAD=$shim|ALLOC_SHIM_HOT_THREADS=blocking|ALLOC_SHIM_FORBID=syscalls|ALLOC_SHIM_ALLOW_CALLS=*"
rounds=3 race printed 'glibc allowed' ./blocking call
against allowed glibc
