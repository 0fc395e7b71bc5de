#!/usr/bin/env bash
# What the C library does to start, cancel or end a thread is no finding, and hides none.
# shellcheck source=tests/whole/harness.sh
source "$(dirname "$0")/harness.sh"

# All that pthreads(7) lists as cancellation points and a library such as this might import. The
# bundled jemalloc has the last two for its background threads, which are never the program's.
points='accept4?|close|connect|creat|f(data)?sync|getrandom|lockf|msync|nanosleep|clock_nanosleep|open(at)?(64|_2)?|pause|p?poll|p?read(v|64)?'
points+='|p?select|p?write(v|64)?|recv(from|msg)?|send(to|msg)?|sem_(timed)?wait|sig(timedwait|wait|waitinfo|suspend)|u?sleep|wait(id|pid|4)?'
points+='|pthread_(testcancel|setcancelstate|setcanceltype)|__(read|pread|poll|recv)_chk|fopen|fputs|fflush'
expect 0 '+ U mmap@' "- U (__)?($points)@" -- nm -D --undefined-only "$library"

compile threads blocking/threads.c -Wl,-z,now
named=(launch --hot-threads 'audio*' --forbid "heap,$blocking")
for more in '--on-error abort' '--on-error continue' '--allocator debug'; do
    read -ra flags <<<"$more"
    for way in cancelled user_changed; do
        expect 0 +unharmed '+audio: 12 entries' -- "${named[@]}" "${flags[@]}" --allow-calls clock_nanosleep ./threads $way
    done
done

expect 0 +unharmed '+audio: 4 entries' -- "${named[@]}" ./threads renamed
expect 0 +unharmed '+3 entries' -- launch --hot-realtime=requested --forbid "heap,$blocking" ./threads demoted
if [[ $blocking == *syscalls ]]; then
    expect 134 '+system call prctl' -- "${named[@]}" ./threads renamed dirty
    expect 134 '+system call sched_setscheduler' -- launch --hot-realtime=requested --forbid syscalls ./threads demoted dirty
fi

for way in timer queue transfer lookup; do
    ./threads $way >/dev/null 2>&1 || ! skip "the $way case does not run here" || continue
    expect 0 +unharmed '+audio: 2 entries' -- "${named[@]}" ./threads $way
    expect 134 '+free of [0-9]+ bytes on a hot path' -- "${named[@]}" ./threads $way dirty
done

for check in --hot-threads=audio --hot-realtime=requested; do
    expect 0 +unharmed -- launch $check ./threads child_changes
    expect 134 '+malloc of 24 bytes' -- launch $check ./threads child_changes dirty
    expect 134 '+malloc of 5 bytes' '+malloc of 24 bytes' -- launch $check ./threads child_dies dirty
done

compile children blocking/children.c -Wl,-z,now
found=('+^child ends' '+ [1-9][0-9]* page faults?[;,]')
[[ $blocking == *syscalls ]] && found+=('+system call getppid')
in_child=(launch --hot-functions process --forbid "$blocking,faults" --warmup 1 --on-error continue)
for way in bare by_number on_stack without_handlers; do
    expect 23 "${found[@]}" -- "${in_child[@]}" ./children $way
    expect 23 "${found[@]}" -- "${in_child[@]}" --allocator debug --leaks ./children $way
done
expect 0 "+shares its parent's descriptors" -- "${in_child[@]}" ./children sharing
