#!/usr/bin/env bash
# A correct program cannot tell that the shim is there, alone or beside other tools.
# needs: libunwind8
# shellcheck source=tests/whole/harness.sh
source "$(dirname "$0")/harness.sh"

for name in fork_with_streams mapped_size waits_for_all filtered_exit fork_in_handler pending_cancel; do
    compile $name unharmed/$name.c
done
compile small_stack unharmed/small_stack.c -Wl,-z,now
compile liblinked.so unharmed/linked_names.c -DLIBRARY -shared -fPIC -fno-builtin
for binding in lazy now; do
    compile linked_$binding unharmed/linked_names.c -fno-builtin -Wl,-z,$binding "$work/liblinked.so"
done
compile host unharmed/own_names.cpp -Wl,--as-needed
compile own_names.so unharmed/own_names.cpp -DPLUGIN -shared -fPIC -fno-builtin
compile wrappers.so unharmed/allocating_wrappers.c -shared -fPIC
compile operators interposition/operators.cpp
echo 'unsigned la_version(unsigned version) { return version; }' >audit.c
compile audit.so "$work/audit.c" -shared -fPIC
compile audited unharmed/mapped_size.c -Wl,--audit="$work/audit.so"
expect 0 '+process: 1 entry' -- launch --hot-functions process ./audited
expect 0 '+process: 1 entry' -- launch --hot-functions process env LD_AUDIT="$work/audit.so" ./mapped_size

expect 0 '+own calls 2, own function 2, own root -1' -- ./host ./own_names.so
for allocator in jemalloc default debug; do
    expect 0 quiet -- shim ALLOCATOR=$allocator ./fork_with_streams
    expect 0 -- shim ALLOCATOR=$allocator ./fork_in_handler
    expect 0 -- shim ALLOCATOR=$allocator HOT_FUNCTIONS=process ./pending_cancel
    expect 0 quiet -- launch --allocator $allocator ./pending_cancel
    expect 0 quiet -- shim ALLOCATOR=$allocator ./small_stack "$(./small_stack)"
    expect 0 quiet -- shim ALLOCATOR=$allocator ./linked_lazy
    expect 0 quiet -- shim ALLOCATOR=$allocator ./linked_now
    same_output ALLOCATOR=$allocator ./host ./own_names.so
    same_output ALLOCATOR=$allocator ./host ./own_names.so lazy
    BEHIND=$work/wrappers.so expect 0 quiet -- shim ALLOCATOR=$allocator ./operators
    LD_PRELOAD=$work/wrappers.so expect 23 '+#0 process' -- launch --allocator $allocator --hot-functions process --on-error continue ./mapped_size dirty
    LD_AUDIT=$work/audit.so expect 0 '+process: 1 entry' -- launch --allocator $allocator --hot-functions process ./mapped_size
done

compile tls_host unharmed/tls_host.c
compile tls_plugin.so unharmed/tls_plugin.c -shared -fPIC "$tls_descriptors"
for setting in ALLOCATOR=jemalloc ALLOCATOR=debug SURVEY=1 STATS=1; do
    expect 0 +unharmed -- shim $setting ./tls_host ./tls_plugin.so
done
expect 23 +unharmed '+thread-local storage on first use' -- shim HOT_FUNCTIONS=process ON_ERROR=continue ./tls_host ./tls_plugin.so

expect 0 -- shim ALLOCATOR=debug GUARD=after ./fork_in_handler
expect 0 quiet -- shim ALLOCATOR=debug LEAKS=1 ./pending_cancel

for allocator in jemalloc default; do
    alone=$(if [[ $allocator == jemalloc ]]; then LD_PRELOAD=$libraries/libjemalloc.so.2 ./mapped_size; else ./mapped_size; fi)
    for check in '--hot-functions process' '--hot-threads mapped* --on-error continue' '--on-error continue --json report' \
        "--hot-callbacks all --forbid $blocking --on-error continue" '--hot-realtime --stats' --survey; do
        read -ra flags <<<"$check"
        mapped=$(launch --allocator $allocator "${flags[@]}" ./mapped_size 2>/dev/null)
        expect 0 -- test "$mapped" -gt 0 -a "$mapped" -le $((alone + ${SANITIZED:+4096 + }5 * 1024)) # the shim carries the inspector
    done
    for way in return _exit quick_exit fork; do
        expect 0 -- ./filtered_exit $way
        expect 0 quiet -- shim ALLOCATOR=$allocator ./filtered_exit $way
    done
done

for flag in -Wl,--as-needed '-Wl,--no-as-needed -l:libunwind.so.8' '-static-libgcc -static-libstdc++'; do
    read -ra flags <<<"$flag"
    compile throws unharmed/throws.cpp "${flags[@]}"
    expect 0 '+caught 100' '+process: 2 entries' -- launch --hot-functions process --warmup 1 ./throws
done

expect 0 '+only its own' -- launch --hot-functions process ./waits_for_all
expect 23 '+only its own' '+#0 process' -- shim HOT_FUNCTIONS=process ON_ERROR=continue ./waits_for_all dirty
expect 23 '+only its own' '+#0 process' -- \
    ./waits_for_all exec /usr/bin/env LD_PRELOAD="$library" ALLOC_SHIM_HOT_FUNCTIONS=process ALLOC_SHIM_ON_ERROR=continue ./waits_for_all dirty

compile profiler_math unharmed/profiler_math.c -lm
expect 0 -- ./profiler_math
