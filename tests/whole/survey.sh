#!/usr/bin/env bash
# SURVEY: its figures, its documents, and that the command it ends with does what it says.
# needs: jq libxml2-utils ladspa-sdk swh-plugins sox
# shellcheck source=tests/whole/harness.sh
source "$(dirname "$0")/harness.sh"

compile engine survey/engine.c
compile sprawl survey/sprawl.c
row() { echo "+^ +$1 +$2 +$3"; }
advised() { PATH=$build:$PATH bash -c "$(tail -n 1 last)"; }
# follow STATUS PATTERN...: runs the command that the last survey ended with.
follow() {
    cp "$output" last
    expect "$@" -- advised
}

for runner in 'launch --survey' 'shim SURVEY=1' 'shim SURVEY=1 ALLOCATOR=jemalloc' 'shim SURVEY=1 ALLOCATOR=terminating'; do
    read -ra run <<<"$runner"
    expect 7 "$(row 7 10 'audio \(tid [0-9]+\), SCHED_OTHER')" "$(row 0 10 "malloc in mix .*$(at survey/engine.c mix)")" \
        "$(row '[0-9]+' '[0-9]{2,}' loader)" '-on a hot path' -- "${run[@]}" ./engine dirty fails
    counted 1 '^alloc-shim: survey'
done
expect 0 "$(row 17 0 audio)" -- launch --survey --warmup 1min ./engine dirty
expect 137 "$(row 7 10 audio)" -- launch --survey ./engine dirty killed
expect 0 "$(row 7 10 audio)" '+survey of 4 threads' -- shim SURVEY=1 sh -c './engine dirty; true'
counted 1 '^alloc-shim: survey'

expect 0 +ALLOC_SHIM_ALLOCATOR=default -- shim SURVEY=1 HELP=1 true

for way in '' markup labelled policy; do
    expect 0 $'-\e' -- launch --survey ./engine $way
    follow 0 '+0 allocations'
    expect 0 -- launch --survey ./engine $way dirty
    follow 134 '+malloc of 48'
done
expect 0 '+audio.*SCHED_FIFO' -- launch --survey ./engine policy
expect 0 "$(row 200 3 block)" '+--warmup' -- launch --survey ./engine labelled
expect 0 "$(row 200 3 block)" '+--warmup 5 ' -- launch --survey --warmup 5 ./engine labelled

# FORBID chooses what is counted, and the command forbids the same.
expect 0 "$(row 0 5 'its locks')" "$(row 0 5 "pthread_mutex_lock in mix .*$(at survey/engine.c locks)")" -malloc '-on a hot path' \
    '+^ +200 +block; 5 took a lock$' -- launch --survey --forbid locks ./engine labelled blocks
follow 134 '+pthread_mutex_lock on a hot path'
expect 0 "$(row 200 3 'block; 5 took a lock; 5 made a system call')" '-clock_nanosleep in' -- \
    launch --survey --forbid heap,locks,syscalls --allow-calls clock_nanosleep --json report ./engine labelled blocks
expect 0 '+^\[3,5,5,5,5\]$' -- jq -c '.survey | [(.callbacks[0].entries_with | .heap, .locks, .syscalls),
    (.threads[] | select(.name == "audio").calls | .locks.steady, .syscalls.steady)]' report
expect 0 '+its page faults' '+block; 0 took a lock; 0 made a system call' -- launch --survey --forbid all ./engine labelled
expect 0 -- launch --survey --forbid heap,locks,syscalls ./engine labelled
follow 0 '+0 locks, 0 system calls'
# shellcheck disable=SC2016 # for the inner shell
expect 0 '+more; JSON' -- launch --survey --forbid all sh -c 'for each in ls id du df wc od nl tac rev cat sum; do $each --version; done >/dev/null'
holds test "$(wc -l <"$output")" -lt 36

expect 0 -- launch --survey --json report --folded folded --html page ./engine dirty labelled markup
expect 0 '+^\[10,10,20,"mix",48\]$' -- jq -c '.survey.threads[] | select(.name == "<b>audio&\"\u001b,") |
    [.calls.heap.start_up, .calls.heap.steady, (.calls_over_time | add), .culprits[0].culprit.function, .culprits[0].bytes / 10]' report
expect 0 '+^\["pass",200,13\]$' -- jq -c '[.verdict, .survey.callbacks[0].entries, .survey.callbacks[0].entries_with.heap]' report
expect 0 '+;play;mix;malloc 13$' '+^loader;.*load;free [0-9]+$' -- cat folded
expect 0 '+&lt;b&gt;audio' '-<b>audio' '+class="timeline"' '+--require-hot-path' -- cat page

# Ten times the stacks and threads need hardly more memory, and crowd out no later thread.
small=$(launch --survey ./sprawl 1 2>/dev/null)
expect 0 '+request \(7000 threads\)' '+malloc in late' '+malloc in left' -- launch --survey --json report ./sprawl 10
holds test "$(head -n 1 "$output")" -lt $((small + 1024))
holds test "$(wc -l <last)" -lt 40
expect 0 '+^0$' -- jq .survey.calls_without_culprit report

# After a start-up that has taken all the stacks, a loop still gets its own in full.
expect 0 -- launch --survey --json report ./sprawl 1 frames
expect 0 '+^14$' -- jq '[.survey.threads[].culprits[] | select(.culprit.function == "draw").stack | map(select(.function | IN("draw", "main"))) | length] | max' report

# Idle threads are never suggested, whatever their names and policies.
compile idlers survey/idlers.c -DSLOWNESS=$slowness
expect 0 '+there is no check to suggest' '-^  alloc-shim' -- launch --survey ./idlers rests
expect 0 '+the busiest thread, idlers, runs in no cycles' '-^  alloc-shim' -- launch --survey ./idlers computes
expect 0 '+the busiest thread, idlers, works outside the callbacks' -- launch --survey ./idlers computes labelled
expect 0 '+cycles of read' '+--cycle read --warmup' -- launch --survey --forbid "heap,$blocking" ./idlers ticks
follow 0 '+cycle:idlers: [0-9]{3} entries, 0 allocations'
expect 0 '+cycles of read' -- launch --survey perl -e '1 while (times)[0] < 0.5; exec @ARGV' ./idlers ticks
expect 0 '+--cycle clock_nanosleep --hot-threads idlers ' '---cycle poll' -- launch --survey ./idlers works listens
follow 134 '+cycle:idlers'
expect 0 '+survey of' -- launch --survey ./idlers reads
compile robot loops/robot.c
expect 0 '+--cycle clock_nanosleep --hot-threads control ' -- launch --survey --forbid "heap,$blocking" ./robot logs early
follow 0 '+cycle:control: 399 entries'
expect 0 '+--allow-calls pthread_mutex_lock' -- launch --survey --forbid locks ./robot condition logs
follow 0 '+cycle:control: 399 entries'

sox -n -r 44100 in.wav synth 1 sine 440
expect 0 "$(row '([0-9]+)' '\1' ladspa:mbeq)" +fftw -- launch --survey applyplugin in.wav out.wav /usr/lib/ladspa/mbeq_1197.so mbeq 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0
follow 134 '+hot path: ladspa:mbeq'
expect 0 "$(row '[0-9]+' 0 ladspa:amp_mono)" -- launch --survey applyplugin in.wav out.wav /usr/lib/ladspa/amp.so amp_mono 1
follow 0 '+ladspa:amp_mono: [0-9]+ entries, 0 allocations'
