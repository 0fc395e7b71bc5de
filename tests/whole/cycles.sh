#!/usr/bin/env bash
# CYCLE, and what the evidence says about single entries.
# needs: jq
# shellcheck source=tests/whole/harness.sh
source "$(dirname "$0")/harness.sh"

compile robot loops/robot.c -Wl,-z,now
cycle() { launch --cycle clock_nanosleep "$@"; }
place() { at loops/robot.c "$1"; }
go_on=(--on-error continue)

expect 0 '+cycle:control: 399 entries, 0 allocations$' "+ended 399 times by clock_nanosleep in control .*$(place wait)" \
    '+3 calls fell after the last cycle' -- cycle ./robot
expect 0 quiet -- shim CYCLE=clock_nanosleep ./robot
expect 134 '+hot path: cycle:control \(entry 70\)' "+$(place plan)" '+findings in 1 entry: 70$' -- cycle ./robot dirty
for allocator in default jemalloc debug terminating; do
    expect 23 '+399 entries, 8 allocations, 8 frees$' '+^  findings in 5 entries: 70, 100-102, 140$' \
        '+at most 4 allocations and 400 bytes' -- cycle "${go_on[@]}" --allocator $allocator --json report --html page ./robot dirty
done
expect 0 '+^\["cycle",5,\[70,100,101,102,140\],4,400,3,399,"control"\]$' -- jq -c '.hot_paths[0] | [.kind, .dirty_entries, .first_dirty_entries,
    .most_allocations, .most_bytes, .calls_after_last_cycle, .waits[0].count, .waits[0].place.function]' report
expect 0 '+class="dirty"' '+entries 137 to 140: 1 with findings, at most 4' -- cat page
expect 23 '+findings in 5 entries' -- shim CYCLE=clock_nanosleep ON_ERROR=continue ./robot dirty

# Each place that ends cycles is named, also where the C library's sleeps all lead to one call.
expect 0 "+ended 399 times .*$(place wait)" "+ended 4 times by clock_nanosleep in flush .*$(place stray)" -- cycle ./robot stray
expect 0 "+ended 399 times .*$(place usleep)" "+ended 1 time .*$(place 'second usleep')" -- cycle ./robot usleep
expect 23 '+400 entries' '+by usleep' '-by clock_nanosleep' "+pattern 'clock_nanosleep' was never" -- \
    launch --cycle usleep,clock_nanosleep ./robot usleep

# Warm-up, budget and suppressions.
expect 134 '+entry 3' -- cycle --warmup 2 ./robot early
expect 0 '+all its 6 heap calls fell in the warm-up.*START' -- cycle --warmup 3 ./robot early
expect 0 '+798 entries' -- cycle --warmup 3 ./robot early twins
expect 0 -- cycle --warmup $((10 * slowness))ms ./robot early
expect 23 '+findings in 1 entry: 140' -- cycle --budget 3 "${go_on[@]}" ./robot dirty
expect 23 -- cycle --write-suppressions baseline ./robot dirty
expect 0 '+16 findings were suppressed' '-findings in' -- cycle --suppressions baseline ./robot dirty
echo function:main >other
expect 23 '+findings in 5 entries: 70, 100-102, 140$' -- cycle --suppressions other "${go_on[@]}" ./robot dirty

# Which threads.
expect 134 '+cycle:logger' -- cycle ./robot logs
expect 0 '+cycle:control: 399' -logger '-thread control' -- cycle --hot-threads control ./robot logs
expect 134 '+cycle:control' -- cycle --hot-threads control ./robot logs dirty
expect 0 '+cycle:control: 399' -logger -- cycle --hot-realtime=requested ./robot logs policy
expect 0 '+cycle:control: 50 entries' '+cycle:other: 349' -- cycle ./robot renamed
expect 0 '+cycle:control: 49 entries' -other -- cycle --hot-threads control ./robot renamed dirty
expect 134 '+hot path: step \(entry 70\)' -- cycle --hot-functions step ./robot dirty
expect 23 '+distinct findings, 16 in all' '+step: 400 entries, 8 alloc' '+control: 399 entries, 8 alloc' -- \
    cycle --hot-functions step "${go_on[@]}" ./robot dirty

# A cycle that does not end is not judged, and the next ones are.
expect 137 '+299 entries, 0 allocations' '+2 calls fell after' -- cycle ./robot killed
expect 23 '+findings in 5 entries' -- cycle "${go_on[@]}" ./robot jumps dirty
expect 0 '+409 entries, 0 allocations' -- cycle ./robot forks

# No empty passes.
expect 23 "+CYCLE pattern 'clock_nanoslep' was never checked: it matched no function" +clock_nanosleep -- launch --cycle clock_nanoslep ./robot
expect 23 '+it never ran' -- launch --cycle epoll_wait ./robot
expect 23 '+no thread called it twice' -- launch --cycle pthread_create ./robot
expect 23 '+no cycle after the warm-up' -- cycle --warmup 399 ./robot
expect 0 -- cycle --warmup 398 ./robot
expect 23 "+HOT_THREADS pattern 'robot' was never checked" -- cycle --hot-threads control,robot ./robot
expect 23 "+'control' had no cycle that was checked, although it was at work" -- cycle --hot-threads '*' --budget 9 ./robot logs polls
expect 134 '+cycle:job' -- cycle --warmup 10 ./robot restless
expect 0 "+hot thread 'robot' had no cycle" -- cycle --hot-threads '*' ./robot

# The wait itself is no lock and no system call.
expect 0 '+399 entries' -- launch --cycle pthread_cond_timedwait --forbid "$blocking" --allow-calls pthread_mutex_lock --warmup 1 ./robot condition
expect 134 '+pthread_mutex_lock on a hot path' -- launch --cycle pthread_cond_timedwait --forbid locks --warmup 1 ./robot condition
expect 0 '+0 page faults' -- cycle --forbid "heap,faults,$blocking" --warmup 10 ./robot
expect 134 '+page fault on a hot path' '+entry 200' -- cycle --forbid faults --warmup 10 ./robot faults
expect 134 '+system call write' '+detail: 2 bytes to' "+$(place blocks)" -- cycle --forbid all --warmup 10 ./robot blocks

# Other kinds of hot path.
expect 23 '+findings in 5 entries: 70, 100-102, 140$' '+at most 4 allocations' -- launch --hot-functions step "${go_on[@]}" ./robot dirty
expect 134 '+findings in 1 entry: 70$' -- launch --hot-functions step ./robot dirty
expect 23 '+when: [0-9]+ [mu]s into the run' '+first after [0-9]' -- launch --hot-threads control "${go_on[@]}" --json report ./robot dirty
expect 0 '+^true$' -- jq '[.findings[].nanoseconds > 0] | all' report
