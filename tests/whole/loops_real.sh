#!/usr/bin/env bash
# Packaged loops, games and servers, each under the command that its survey suggests.
# needs: rt-tests redis-server redis-tools memcached libsdl2-tests jq
# needs with --full: chromium-bsu xvfb libgl1-mesa-dri
# shellcheck source=tests/whole/harness.sh
source "$(dirname "$0")/harness.sh"

PATH=$build:$PATH:/usr/games
seconds=$((slowness == 1 ? 1 : 15))

# follow STATUS PATTERN...: runs the last survey's first command, beside $load if that is set.
follow() { expect "$@" -- "${load:-command}" bash -c "exec $(jq -r '.survey.commands[0]' "$work/report")"; }
survey() { "${load:-command}" "$launcher" --survey --json "$work/report" "$@"; }

if chrt -f 1 true 2>/dev/null; then
    expect 0 '+SCHED_FIFO, [0-9]+ cycles of clock_nanosleep' '+--cycle clock_nanosleep --hot-realtime' -- \
        survey --forbid "heap,faults,$blocking" cyclictest --default-system -q -p 1 -l 300
    follow 0 '+cycle:cyclictest: 299 entries, 0 allocations, 0 locks'
else
    skip "real-time policies are refused here"
fi

cd /usr/libexec/installed-tests/SDL2 || exit 1
export SDL_VIDEODRIVER=dummy
expect 0 '+--cycle SDL_RenderPresent' -- survey --duration $seconds ./testsprite2
follow 134 '+hot path: cycle:testsprite2' '+#[0-9-]+ .*libSDL2'
expect 0 '+at most [1-9] allocations? and' -- launch --cycle SDL_RenderPresent --budget 9 --warmup 10 --duration $seconds ./testsprite2
unset SDL_VIDEODRIVER
cd "$pipes" || exit 1

# beside CLIENT SERVER...: a launcher that is stopped once the client has had its say.
beside() {
    "${@:2}" &
    local run=$! left=$((patience * 20))
    until [[ -S socket ]] || ! ((left--)); do sleep 0.05; done
    $1 >/dev/null 2>&1
    "$launcher" --tell $run stop 2>/dev/null
    rm -f socket
    wait $run
}

requests() { timeout $patience redis-benchmark -s socket -c 2 -n 2000 -t set,get -q; }
with_requests() { beside requests "$@"; }
redis=(redis-server --port 0 --unixsocket socket --save '' --logfile /dev/null)
load=with_requests expect 0 '+cycles of epoll_wait' '+--cycle epoll_wait' '---hot-threads.*(bio|jemalloc)' -- survey "${redis[@]}"
load=with_requests follow 134 '+hot path: cycle:redis-server' '+#[0-9]+ z[a-z]*alloc'
if ((slowness == 1)); then # emulated, its ticks alone take enough time to count as work
    expect 0 '+there is no check to suggest' '-^  alloc-shim' -- survey --duration 1 --start 500ms "${redis[@]}"
fi
rm -f socket
expect 23 '+fell in the warm-up.*START' -- with_requests "$launcher" --cycle epoll_wait --warmup 1min "${redis[@]}"

# One connection, since each new one allocates.
talk() {
    perl -MIO::Socket::UNIX -e '$server = IO::Socket::UNIX->new("socket") or die;
        for $round (1 .. 1500) {
            print $server "set key 0 0 5\r\nhello\r\n"; <$server>;
            print $server $ARGV[0] && $round % 300 == 0 ? "stats\r\n" : "get key\r\n";
            1 while ($line = <$server>) && $line ne "END\r\n";
        }' "${stats:-}"
}
with_talk() { beside talk "$@"; }
load=with_talk
expect 0 '+--cycle epoll_wait' '---hot-threads.*mc-[a-l]' -- survey memcached -u "$(id -un)" -s socket
follow 0 '+: [0-9]{4} entries, 0 allocations'
stats=1 follow 134 '+(re|m)alloc of .* on a hot path' '+entry [56][0-9][0-9]\)'
load=

if [[ ${FULL:-} ]] && have chromium-bsu && have Xvfb; then
    mkfifo display
    Xvfb -displayfd 3 -nolisten tcp -noreset 3>display 2>/dev/null &
    export HOME=$work DISPLAY
    DISPLAY=:$(head -n 1 display)
    expect 0 '+--cycle SDL_GL_SwapWindow' '+[0-9]{3,} +malloc in .*libfribidi' '---hot-threads' -- survey --duration 8s chromium-bsu --noaudio --window
    follow 134 '+hot path: cycle:chromium-bsu \(entry 11\)' '+libfribidi'
    kill $!
fi
