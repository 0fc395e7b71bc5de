#!/usr/bin/env bash
# FORBID: locks, system calls and page faults on hot paths.
# shellcheck source=tests/whole/harness.sh
source "$(dirname "$0")/harness.sh"

compile cases blocking/cases.cpp -Wl,-z,now
compile paths blocking/paths.c -fno-inline -fno-ipa-cp -Wl,-z,now
compile refusing blocking/refusing.c

# Only some kernels give samples of page faults.
kinds=heap,locks,syscalls samples=1
shim FORBID=faults ./paths label fault 2>&1 | grep -q perf_event_open && skip 'the kernel gives no samples of page faults' && samples=''

declare -A finds=(
    [mutex]=pthread_mutex_lock [timed_mutex]=pthread_mutex_timedlock [unlock]=pthread_mutex_unlock
    [read_lock]=pthread_rwlock_rdlock [write_lock]=pthread_rwlock_wrlock [spin_lock]=pthread_spin_lock
    [condition_wait]=pthread_cond_timedwait [condition_signal]=pthread_cond_signal [semaphore]=sem_wait
    [barrier]=pthread_barrier_wait [c11_mutex]=mtx_lock [c11_condition]=cnd_signal [cxx_mutex]=pthread_mutex_lock
    [cxx_timed_mutex]=pthread_mutex_clocklock [cxx_shared_mutex]=pthread_rwlock_rdlock [cxx_condition]=pthread_cond_signal
    [fwrite]=fwrite [fputc]=fputc [fprintf]=fprintf [flockfile]=flockfile [iostream]=fwrite
    [sleep]='system call clock_nanosleep' [write]='system call write' [open]='system call openat' [poll]='system call p?poll'
    [yield]='system call sched_yield' [mmap]='system call mmap' [futex]='system call futex' [brk]='system call brk'
    [stat]='system call (newfstatat|statx)' [fsync]='system call fsync' [inside_libc]='system call ioctl'
    [slow_clock]='system call clock_gettime' [inline]='system call getppid' [page_fault]='page fault'
)
declare -A details=([sleep]='for 0.000100000 s' [write]='5 bytes to /dev/null' [open]=/no/such/file [stat]=/no/such/file
    [mmap]='12288 bytes' [futex]='waits for a lock' [fsync]=/dev/null)
for name in $(./cases list); do
    forbid=$kinds
    [[ $name == page_fault ]] && forbid+=,faults
    on=(HOT_FUNCTIONS=process "FORBID=$forbid" WARMUP=1 ON_ERROR=continue)
    expect 23 "+^alloc-shim: ${finds[$name]} on a hot path$" ${details[$name]:+"+detail: .*${details[$name]}"} -- shim "${on[@]}" ./cases "$name"
    [[ $name == brk ]] || counted 1 '^alloc-shim: .* on a hot path$'
    expect 0 '+process: 2 entries' '-on a hot path' -- shim "${on[@]}" STATS=1 ./cases "$name" twin
done

# The default, and each kind alone.
expect 0 -- shim ./paths label lock
expect 0 -- shim ./paths label call
expect 0 -- shim ./paths label fault
expect 0 -- shim FORBID=locks ./paths label call
expect 0 -- shim FORBID=locks ./paths label large

# A clean entry makes no system call.
expect 0 +survived -- launch --forbid $kinds --hot-functions process -- ./paths label nothing confined

# Each kind on each kind of path.
declare -A first=([lock]=pthread_mutex_lock [call]='system call write' [fault]='page fault') kind=([lock]=locks [call]=syscalls [fault]=faults)
for work in lock call ${samples:+fault}; do
    for marking in 'label STATS=0' 'function HOT_FUNCTIONS=process' 'thread HOT_THREADS=audio' 'realtime HOT_REALTIME=requested'; do
        read -r how setting <<<"$marking"
        on=("$setting" "FORBID=${kind[$work]}")
        place=+$(at blocking/paths.c "the $work")
        expect 134 "+^alloc-shim: ${first[$work]} on a hot path$" -- shim "${on[@]}" ./paths "$how" "$work"
        expect 23 "$place" -- shim "${on[@]}" ON_ERROR=continue ./paths "$how" "$work"
        [[ $work == fault && $how == @(thread|realtime) ]] && continue # its first steps fault too
        expect 0 -- shim "${on[@]}" ./paths "$how" "$work" allowed
        [[ $how == @(thread|realtime) ]] && continue
        expect 0 -- shim "${on[@]}" WARMUP=1 ./paths "$how" "$work" once
        expect 134 '+entry 2' -- shim "${on[@]}" WARMUP=1 BUDGET=9 ALLOW_FREE=1 ./paths "$how" "$work"
        expect 0 '+3 entries' -- shim "${on[@]}" WARMUP=1 STATS=1 ./paths "$how" nothing
    done
    expect 0 -- shim HOT_FUNCTIONS=process "FORBID=${kind[$work]}" WARMUP=1 ./paths function jump
    on=("FORBID=${kind[$work]}" ON_ERROR=continue)
    expect 23 -- shim "${on[@]}" WRITE_SUPPRESSIONS=baseline JSON=report.json ./paths label "$work"
    holds grep -q "${first[$work]}" report.json
    expect 0 -- shim "${on[@]}" SUPPRESSIONS=baseline ./paths label "$work"
    echo "call:${first[$work]#system call }" >accepted
    expect 0 -- shim "${on[@]}" SUPPRESSIONS=accepted ./paths label "$work"
    expect 23 -- launch --forbid "${kind[$work]}" --on-error continue --junit report.xml --html page.html -- ./paths label "$work"
    holds grep -q "${first[$work]}" report.xml
    expect 0 "+${first[$work]} on a hot path" "+<mark>.*the $work" '+<h1 class="fail"' -- cat page.html
    # A baseline accepts nothing else.
    expect 23 '+malloc of' -- shim "FORBID=heap,${kind[$work]}" ON_ERROR=continue SUPPRESSIONS=baseline ./paths label large
    rm baseline
done

# The C library's other names and earlier versions, wherever they are looked up.
compile other_names blocking/other_names.c
oldest=GLIBC_2.17
[[ $processor == x86_64 ]] && oldest=GLIBC_2.2.5
for name in __pthread_mutex_lock __pthread_rwlock_rdlock __pthread_rwlock_wrlock pthread_cond_signal _IO_flockfile _IO_fflush endmntent; do
    plain=${name#_IO_}
    expect 134 "+^alloc-shim: ${plain#__} on a hot path" -- shim FORBID=locks ./other_names $name $oldest
done
expect 0 -- shim FORBID=locks ./other_names pthread_spin_init

# The usual recipe for a heap that neither faults nor calls the kernel.
compile reserve blocking/reserve.c -Wl,-z,now
if ./reserve >/dev/null 2>&1; then
    expect 0 '+^0 faults' '+ 0 page faults' -- launch --forbid "$blocking,faults" --hot-functions process --warmup 1 ./reserve
    expect 23 -- launch --forbid "$blocking,faults" --hot-functions process --warmup 1 --allocator jemalloc --on-error continue ./reserve
else
    skip 'this user may not lock that much memory'
fi

# One cause gives one finding.
findings='^alloc-shim: .* on a hot path$'
on=("FORBID=$kinds" ON_ERROR=continue)
for heap in jemalloc default debug; do
    expect 23 '+malloc of' -- shim "${on[@]}" ALLOCATOR=$heap ./paths label large
    counted 1 "$findings"
done
expect 23 '+alloc-shim: pthread_mutex_lock on' -- shim "${on[@]}" ./paths label contend
counted 1 "$findings"
expect 23 '+alloc-shim: fprintf on' -- shim "${on[@]}" ./paths label print
counted 1 "$findings"
expect 0 -- shim "${on[@]}" 'ALLOW_CALLS=pthread_mutex_*' ./paths label contend
expect 23 '+malloc of' '-system call .* on a' -- shim "${on[@]}" ALLOW_CALLS=fprintf ./paths label print
expect 0 -- shim "${on[@]}" HOT_FUNCTIONS=process ./paths function quit
# This one is bound before the shim starts, and has gaps between its segments.
compile fortified blocking/paths.c -D_FORTIFY_SOURCE=2 -no-pie -Wl,-z,now,-z,max-page-size=0x200000
expect 134 '+alloc-shim: fprintf on' -- shim FORBID=locks ./fortified label print

expect 23 '+alloc-shim: fputs on|alloc-shim: fwrite on' '+system call write' -- shim "${on[@]}" ./paths label escape
expect 134 '+system call futex' -- shim FORBID=syscalls ./paths label contend
expect 0 -- shim FORBID=syscalls ALLOW_CALLS=pthread_mutex_lock ./paths label contend
expect 134 '+system call futex' -- shim FORBID=syscalls ./paths label wake
expect 0 '-allows nothing' -- shim FORBID=syscalls ALLOW_CALLS=sem_post ./paths label wake
expect 23 "+'wake' allows nothing" -- shim FORBID=syscalls ON_ERROR=continue ALLOW_CALLS=wake ./paths label wake
# A heap call that is no finding itself does not excuse the kernel.
expect 23 '+system call mmap' '+ large ' '+ 2 system calls' -- shim FORBID=syscalls ALLOCATOR=default WARMUP=1 ON_ERROR=continue ./paths label large
expect 134 '+system call' '+ large ' -- shim FORBID=heap,syscalls BUDGET=5 ./paths label large
expect 134 '+hint: .*ALLOW_CALLS=clock_nanosleep' -- shim FORBID=syscalls HOT_THREADS=audio ./paths thread nap
expect 134 '-ALLOW_CALLS' -- shim FORBID=syscalls ./paths label nap
expect 134 '-ALLOW_CALLS' -- shim FORBID=locks HOT_THREADS=audio ./paths thread lock
expect 0 -- shim "${on[@]}" HOT_THREADS=audio 'ALLOW_CALLS=*sleep' ./paths thread nap
expect 0 '+clock_nanosleep' -- shim FORBID=syscalls SURVEY=1 ./paths thread nap
[[ $processor != x86_64 ]] || expect 125 '+cannot check system calls: .*Permission denied' -- ./refusing prctl "$launcher" --forbid syscalls -- ./paths label nothing

compile intercepted blocking/intercepted.c -fno-builtin
expect 23 '+^1[0-9]{2} tried, 0 missed' -- shim "${on[@]}" LOG=log ./intercepted

if [[ $samples ]]; then
    expect 23 '+detail: at address 0x[0-9a-f]+000$' '+hint: .*mlockall.*touch' '+ 8 page faults' -- shim FORBID=faults WARMUP=1 ON_ERROR=continue ./paths label fault
    # Reports and heap checks fault a good deal, and none of that is the program's.
    expect 23 '+ 0 page faults' -- shim "FORBID=$kinds,faults" WARMUP=1 ON_ERROR=continue HOT_FUNCTIONS=process ./paths function lock
fi

# Without samples, faults are counted.
counting() { timeout 60 ./refusing perf_event_open "$launcher" --forbid faults --on-error continue "$@"; }
for marking in 'label --stats=0' 'function --hot-functions=process'; do
    read -r how setting <<<"$marking"
    expect 23 '+^alloc-shim: page fault on a hot path$' '+4 page faults in this entry.*only their count' '+mlockall' '+ 8 page faults.*only counted' -- \
        counting "$setting" --warmup 1 -- ./paths "$how" fault
    expect 0 '+only counted' -- counting "$setting" --warmup 1 -- ./paths "$how" nothing
    expect 0 -- counting "$setting" --warmup 1 -- ./paths "$how" fault allowed
    expect 0 -- counting "$setting" --warmup 1 -- ./paths "$how" fault once
    expect 23 '+ 0 page faults' -- counting "$setting" --forbid "$kinds,faults" --warmup 1 -- ./paths "$how" lock
done
# What the hint says is enough, from the first entry on.
if ./paths label nothing locked 2>/dev/null; then
    for run in launch counting; do
        expect 0 '+ 0 page faults' -- $run --forbid $kinds,faults --hot-functions process -- ./paths label fault locked
    done
else
    skip 'this user may not lock that much memory'
fi
expect 23 -- counting --warmup 1 --write-suppressions counted --html page.html -- ./paths label fault
expect 0 '+page fault on a hot path' '+only their count' -- cat page.html
expect 0 -- counting --warmup 1 --suppressions counted -- ./paths label fault
expect 23 '+ 1[2-9] page faults' -- counting --hot-threads audio -- ./paths thread fault
expect 23 '+ 1[2-9] page faults' -- counting --hot-realtime=requested -- ./paths realtime fault
expect 23 '+ 1[2-9] page faults' -- counting --hot-threads audio -- ./paths running fault
expect 125 '+cannot check page faults' -- ./refusing getrusage ./refusing perf_event_open "$launcher" --forbid faults -- ./paths label fault
