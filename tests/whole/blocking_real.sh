#!/usr/bin/env bash
# Programs that we did not write give the same output while each of their locks and system calls is
# checked. FULL=1 adds the slow ones, and the audio hosts.
# needs: sqlite3 python3
# needs with --full: ladspa-sdk lilv-utils swh-lv2 mda-lv2 jackd2 jalv pipewire pipewire-bin libsdl2-dev
# needs with --full: ruby guile-3.0 golang-go
# shellcheck source=tests/whole/harness.sh
source "$(dirname "$0")/harness.sh"
# shellcheck source=tests/programs/audio/hosts.sh
source "$programs/audio/hosts.sh"

kinds=locks,syscalls found='system call .* on a hot path'

# checked KINDS COMMAND...: every thread is hot, or those named $threads.
checked() {
    rm -f log
    launch --forbid "$1" --hot-threads "${threads:-*}" --on-error continue --log log -- "${@:2}"
}

# unchanged COMMAND...
unchanged() {
    "$@" >reference 2>&1 || echo "$1 fails by itself" >>reference
    for forbid in $kinds ${FULL:+$kinds,faults}; do
        expect 23 -- checked "$forbid" "$@"
        holds cmp reference last
        expect 0 "+$found" '-cannot check' -- cat log
    done
}

git init -q repository && cp -r "$root/lib" repository && git -C repository add . &&
    git -C repository -c user.name=test -c user.email=test@example.invalid commit -qm first || exit 1

unchanged ls -lR "$root/lib"
unchanged sort --parallel 2 -k 2 "$root/CMakeLists.txt"
# shellcheck disable=SC2016 # for the programs to expand
{
    unchanged bash -c 'trap "echo caught" USR1; kill -USR1 $$; for n in {1..9}; do echo "$(echo $n | cat)"; done | sort -rn; sleep 9 & kill $!; wait'
    unchanged perl -e '$SIG{ALRM} = sub { print "alarm\n" }; kill ALRM => $$; print `echo a`; system "exit 3"; print $? >> 8'
}
unchanged git -C repository log -p --stat
unchanged sqlite3 :memory: ".read $programs/real/work.sql"
unchanged /usr/bin/python3 -c 'import signal, subprocess, threading
signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
thread = threading.Thread(target=lambda: print(sorted(signal.pthread_sigmask(signal.SIG_BLOCK, [])), flush=True))
thread.start(); thread.join()
print(subprocess.run(["echo", "a"], capture_output=True).stdout, signal.getsignal(signal.SIGSYS))'

[[ ${FULL:-} ]] || exit 0

# A child with findings exits with 23, which this one would pass on.
threads=g++ unchanged g++ -std=c++17 -O1 -S -o - "$root/docs/examples/mixer.cpp"
have node && unchanged node -e 'require("zlib").gzip(JSON.stringify(Array.from({length: 1e5}, (_, i) => ({i}))), (_, z) => console.log(z.length, require("child_process").spawnSync("echo", ["a"]).stdout + ""))'
have java && unchanged java "$programs/real/Work.java"

# Runtimes that have small stacks, recover from overflowing one, or stop their threads with signals.
unchanged ruby -e 'def deep(n) = [n].each { deep(n + 1) }
10.times { p Thread.new { begin; deep(0); rescue SystemStackError; 1; end }.value, Fiber.new { begin; deep(0); rescue SystemStackError; 2; end }.resume }'
unchanged guile -c '(use-modules (ice-9 threads)) (display (n-par-map 4 (lambda (n) (length (iota (* n 50000)))) (iota 12)))'
for link in internal external; do
    GOCACHE=${TMPDIR:-/tmp}/alloc-shim-go-cache GO111MODULE=off go build -buildmode=pie -ldflags=-linkmode=$link -o go_work "$programs/real/work.go" || exit 1
    same_output "SURVEY=1 FORBID=heap,$kinds,faults LOG=log" ./go_work
done
threads=go_work unchanged ./go_work

echo 'call:*' >accepted # for the same reason
have stress-ng && ALLOC_SHIM_SUPPRESSIONS=accepted expect 0 '+successful run' '-unsuccessful|fail:|failed: [1-9]' -- checked $kinds stress-ng --malloc 2 --malloc-ops 20000 --malloc-pthreads 2 --verify

serve_redis() {
    local server
    checked $kinds redis-server --port 0 --unixsocket "$pipes/redis" --save '' --dir "$work" &
    server=$!
    eventually test -S "$pipes/redis" || return 1
    redis-benchmark -s "$pipes/redis" -n 3000 -q -t set,get,lpush,lpop,sadd,hset >/dev/null
    redis-cli -s "$pipes/redis" scard myset
    redis-cli -s "$pipes/redis" shutdown nosave
    wait $server
}
have redis-server && expect 23 '+^1$' -- serve_redis

# Audio hosts, with their callbacks hot.
python3 -c 'import wave
with wave.open("in.wav", "wb") as out:
    out.setparams((1, 2, 44100, 0, "NONE", ""))
    out.writeframes(bytes(index * 7 % 64 for index in range(88200)))'
callbacks=(launch --hot-callbacks all --forbid "$kinds" --on-error continue)
clean='[1-9][0-9]* entries, .*0 locks'

# sounds_the_same PATH COMMAND...: the command writes out.wav.
sounds_the_same() {
    "${@:2}" >/dev/null 2>&1 && mv out.wav reference.wav
    expect 0 "+hot path $1: $clean" -- "${callbacks[@]}" -- "${@:2}"
    holds cmp reference.wav out.wav
}
sounds_the_same ladspa:amp_mono applyplugin in.wav out.wav /usr/lib/ladspa/amp.so amp_mono 0.5
sounds_the_same 'lv2:.*/amp' lv2apply -i in.wav -o out.wav -c gain -3 http://plugin.org.uk/swh-plugins/amp

compile sdl2 audio/sdl2_client.c -l:libSDL2-2.0.so.0
on_disk=(env SDL_AUDIODRIVER=disk SDL_DISKAUDIODELAY=1)
sound_in() { python3 -c 'import sys; print(open(sys.argv[1], "rb").read().lstrip(b"\0")[:5000].hex())' "$1"; }
"${on_disk[@]}" SDL_DISKAUDIOFILE=reference.raw ./sdl2 2>/dev/null
expect 0 "+hot path sdl:audio: $clean" -- "${callbacks[@]}" --warmup 2 -- "${on_disk[@]}" SDL_DISKAUDIOFILE=out.raw ./sdl2
holds cmp <(sound_in reference.raw) <(sound_in out.raw)

# Each block is a wake-up of a thread other than the first.
has_run() { awk '/^voluntary_ctxt/ && $2 > 100 && FILENAME !~ "task/" pid "/" { found = 1 } END { exit !found }' pid="$1" /proc/"$1"/task/*/status; }

# briefly COMMAND...: for a client that runs until it is interrupted. Either verdict will do.
briefly() {
    rm -f pid
    { eventually test -s pid && eventually has_run "$(<pid)" && kill -TERM "$(<pid)"; } &
    local watcher=$! status
    # shellcheck disable=SC2016 # for the inner shell
    "${callbacks[@]}" -- sh -c 'echo $$ >pid; exec "$@"' sh "$@"
    status=$?
    wait $watcher && [[ $status == 0 || $status == 23 ]]
}

expect 0 -- start_jack
expect 0 "+hot path jack:metro: $clean" -- briefly jack_metro --bpm 120
expect 0 '+hot path jack:Simple amplifier: [1-9]' "+hot path lv2:.*/amp: $clean" -- briefly jalv -i http://plugin.org.uk/swh-plugins/amp

loop_back() {
    { pipewire_link out && pipewire_link silence in; } &
    briefly pw-loopback -c 1 -m '[ MONO ]' --capture-props=node.name=in --playback-props=node.name=out
}
expect 0 -- start_pipewire
expect 0 '+hot path pipewire:.*: [1-9][0-9]* entries' -- loop_back
