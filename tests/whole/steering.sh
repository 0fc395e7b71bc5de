#!/usr/bin/env bash
# START, --duration and --tell.
# needs: jq
# shellcheck source=tests/whole/harness.sh
source "$(dirname "$0")/harness.sh"

compile server loops/server.c
compile robot loops/robot.c
mkfifo "$pipes"/{to,from}
ln -s "$pipes/to" requests
ln -s "$pipes/from" answers
exec 3<>requests 4<>answers
brief=$((slowness == 1 ? 300 : 6000))ms # enough for the server to start
place() { at loops/server.c "$1"; }

# start FLAG... -- [WORD]...: leaves the launcher's id in $run, once the server answers.
start() {
    local flags=()
    while [[ $1 != -- ]]; do flags+=("$1") && shift; done
    "$launcher" "${flags[@]}" ./server requests "${@:2}" >answers 2>said &
    run=$!
    ask .
}
# The last request only makes sure that the cycle of the one before has ended.
ask() {
    printf %s "$1." >&3
    read -r -t "$patience" -n $((${#1} + 1)) -u 4
}
tell() { launch --tell "$run" "$1"; }
stop() {
    local status=0
    tell stop || return 99
    wait "$run" || status=$?
    read -r -t 0.01 -u 4
    cat said
    return $status
}

start --cycle poll --start manual --on-error continue --json report --html page --
ask aaa
expect 0 quiet -- tell report
expect 0 '+the run so far' '+START=manual has not come' -- cat said
expect 0 quiet -- tell START
ask ...
expect 0 -- tell report
expect 0 '+^\["pass",0\]$' -- jq -c '[.verdict, .hot_paths[0].allocations]' report
expect 0 '+was still running' -- cat page
ask aa
expect 23 "+ 2 +48 +malloc +answer .*$(place allocates)" '+findings in 2 entries' -- stop
expect 0 '+^\[2,2\]$' -- jq -c '[.hot_paths[0].allocations, .statistics.calls.malloc]' report

# Entries that were open before START are checked from then on, and their warm-up begins then.
for path in '--hot-threads serving' '--hot-functions serve' '--hot-functions answer' '--allocator terminating'; do
    read -ra on <<<"$path"
    for late in . a; do
        start "${on[@]}" --start manual --on-error continue --
        ask aa
        expect 0 -- tell start
        ask $late
        expect "$([[ $late == a ]] && echo 23 || echo 0)" "+: [12] entr(y|ies), $([[ $late == a ]] && echo 1 || echo 0) alloc" -- stop
    done
done
start --hot-threads serving --start manual --warmup 1min --
expect 0 -- tell start
ask a
expect 23 '+never left its warm-up' '+all its 2 heap calls fell in the warm-up' -- stop
start --hot-functions answer --start manual --
expect 0 -- tell start
expect 23 '+never ran after START' -- stop

# However the program takes SIGTERM, the status is the verdict, and its tear-down is not checked.
expect 0 '+cycle:serving: [0-9]+ entries, 0 allocations' -- launch --cycle poll --duration $brief ./server requests
for way in handles daemon; do
    start --cycle poll --duration 10min -- $way
    expect 0 '+0 allocations' -- stop
done
start --cycle poll -- handles crashes
expect 134 '+crashed with SIGABRT' -- stop
expect 0 '+0 allocations' -- launch --cycle poll --duration $brief sh -c './server requests; exit 3'
expect 3 -- launch --duration 10min sh -c 'exit 3'
expect 0 '+is killed' -- launch --cycle poll --duration $brief ./server requests ignores

# The last checks are made all the same, and what leaked before START is left out.
for way in dies handles daemon churns; do
    start --allocator debug --leaks --start manual -- $way
    ask ll
    expect 0 -- tell start
    ask l
    expect 23 '+leak of 77 bytes in 1 block' "+$(place leaks)" '-not made' -- stop
done

for way in signalfd sigwait; do
    expect 23 '+leak of 77 bytes in 1 block' -- launch --allocator debug --leaks --on-error continue --duration $brief ./server requests $way
done

# A loop that is too busy to wait is judged as far as it has come.
for budget in 0 5; do
    start --cycle poll --budget $budget --on-error continue --
    printf o >&3
    sleep 0.2
    expect 23 '+findings in 1 entry' -- stop
done
# The process is not ended while it asks whether those calls are suppressed.
echo 'function:nowhere' >unused
start --cycle poll --budget 5 --suppressions unused --on-error continue --json report --
printf O >&3
sleep "$((2 * slowness))e-1"
expect 23 '+findings in 1 entry' -- stop
holds jq -e '[.findings[] | select(.what == "malloc")] | length == 51' report

# A daemon's run outlasts a signal that asks for nothing, ends for one that does, and shows a crash.
start --cycle poll --duration 10min --on-error continue -- daemon
kill -WINCH "$run"
ask a
kill -TERM "$run"
wait "$run"
expect 0 -- test $? = 23
start --cycle poll --duration 10min -- daemon
printf k >&3
wait "$run" 2>/dev/null
expect 0 -- test $? = 139

# Children that the launcher has from a shell are not the program's.
(
    sleep 60 &
    echo $! >stranger
    exec "$launcher" --cycle poll --duration $brief ./server requests 2>said
)
expect 0 -- kill "$(<stranger)"
expect 0 '-is killed' '-left processes' -- cat said

# Timed.
expect 0 -- launch --cycle clock_nanosleep --start 0 ./robot
expect 23 '+START=1min has not come' -- launch --cycle clock_nanosleep --start 1min ./robot
expect 23 '+START=1min has not come' -- shim HOT_THREADS=control START=1min ./robot
printf aa >&3
expect 0 '+^aa' '+0 allocations' -- launch --cycle poll --start $((300 * slowness))ms --duration $((500 * slowness))ms ./server requests

# Mistakes.
expect 125 '+needs the launcher' -- shim START=manual true
expect 125 '+before ALLOC_SHIM_START' -- launch --start 2s --duration 1s true
expect 125 '+bad value for --duration' -- launch --duration soon true
expect 125 '+start, report or stop' -- launch --tell $$ begin
expect 125 '+start, report or stop' -- launch --tell me start
start --cycle poll --start manual --
if [[ $EUID == 0 ]]; then
    chmod 755 . && cp "$launcher" teller
    expect 125 "+another user's" -- setpriv --reuid 65534 --regid 65534 --clear-groups ./teller --tell "$run" stop
fi
expect 23 '+has not come' -- stop
expect 125 '+not running' -- tell start
expect 125 '+no alloc-shim' -- launch --tell $$ start
