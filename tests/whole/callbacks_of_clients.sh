#!/usr/bin/env bash
# HOT_CALLBACKS on JACK, PipeWire, SDL and PortAudio clients: the tests' own, then Debian's.
# needs: jackd2 libjack-jackd2-dev pipewire pipewire-bin libpipewire-0.3-dev libsdl2-dev portaudio19-dev
# needs: jalv swh-lv2 swh-plugins fluidsynth ladspa-sdk lv2-dev dpf-source
# needs with --full: mpg123 lame python3-pyaudio libsdl2-tests
# needs on Debian 13: jack-example-tools libsdl3-dev libvst3sdk-dev
# shellcheck source=tests/whole/harness.sh
source "$(dirname "$0")/harness.sh"
# shellcheck source=tests/programs/audio/hosts.sh
source "$programs/audio/hosts.sh"

read -ra pipewire_headers < <(pkg-config --cflags libpipewire-0.3)
steinberg=()
[[ -d /usr/include/vst3sdk ]] && steinberg=(-DSTEINBERG -I/usr/include/vst3sdk)
compile layouts audio/layouts.cpp -O0 -I"$root/preload" -I/usr/share/dpf/distrho/src "${pipewire_headers[@]}" "${steinberg[@]}"
expect 0 -- ./layouts

allocates=$(at audio/client.h allocates)
every=(launch --hot-callbacks all)
every_time=("${every[@]}" --on-error continue)
some='[1-9][0-9]* entries'

# build_client NAME LIBRARY [FLAG]...: makes ./NAME, and ./NAME_by_dlsym.
build_client() {
    compile "$1" "audio/$1_client.c" "${@:3}" "-l:$2"
    compile "$1_by_dlsym" "audio/$1_client.c" "${@:3}" "-DLIBRARY=\"$2\""
}

# check_client PATH PROGRAM [ARGUMENT]...
check_client() {
    local path=$1 program=./$2
    shift 2
    expect 0 "+hot path $path: $some, 0 allocations$" -- "${every[@]}" --warmup 2 -- "$program" "$@" lazy twice many
    expect 23 "+hot path $path: $some, 2 allocations" "+#0 render .*$allocates" -- \
        "${every_time[@]}" --warmup 1 -- "${program}_by_dlsym" "$@" lazy twice
    expect 134 "+hot path: $path \(entry 1\)" -liballoc_shim -- launch --hot-callbacks "${path%%:*}" -- "$program" "$@" dirty
}

for way in PORTAUDIO SDL2 SDL3; do
    compile "mock_$way.so" audio/mock.c -shared -fPIC -DMOCK "-D$way"
    compile mocked audio/mock.c "-D$way" "./mock_$way.so"
    expect 0 '+hot path (portaudio:stream|sdl:audio): 10 entries, 0 allocations' -- "${every[@]}" -- ./mocked
    expect 23 '+: 10 entries, 7 allocations' -- "${every_time[@]}" --warmup 3 -- ./mocked dirty
done

# SDL: its dummy driver, and the one that writes to a file.
build_client sdl2 libSDL2-2.0.so.0
check_client sdl:audio sdl2
check_client sdl:audio sdl2 first
on_disk=(env SDL_AUDIODRIVER=disk SDL_DISKAUDIODELAY=1)
# The device plays silence until it is unpaused, and goes on for a moment after the last block.
sound_in() { python3 -c 'import sys; print(open(sys.argv[1], "rb").read().lstrip(b"\0")[:5000].hex())' "$1"; }
"${on_disk[@]}" SDL_DISKAUDIOFILE=reference.raw ./sdl2 2>/dev/null
expect 23 -- "${every_time[@]}" -- "${on_disk[@]}" SDL_DISKAUDIOFILE=out.raw ./sdl2 dirty
holds cmp <(sound_in reference.raw) <(sound_in out.raw)
holds test "$(sound_in out.raw | wc -c)" = 10001

if [[ -d /usr/include/SDL3 ]]; then
    build_client sdl3 libSDL3.so.0
    for way in device get put mix; do check_client sdl:audio sdl3 $way; done
else
    skip "Debian 13 has SDL 3"
fi

# PortAudio: an ALSA device that plays nothing, and one that writes to a file.
echo 'pcm.default { type null }' >silent.conf
echo 'pcm.default { type file; slave.pcm { type null }; file "out.raw" }' >recording.conf
export ALSA_CONFIG_PATH=$work/silent.conf
build_client portaudio libportaudio.so.2
check_client portaudio:stream portaudio
check_client portaudio:stream portaudio default
ALSA_CONFIG_PATH=$work/recording.conf ./portaudio 2>/dev/null && mv out.raw reference.raw
ALSA_CONFIG_PATH=$work/recording.conf expect 23 '+portaudio:stream: 10 entries, 10 allocations' -- "${every_time[@]}" -- ./portaudio dirty
holds cmp <(sound_in reference.raw) <(sound_in out.raw)
holds test "$(sound_in out.raw | wc -c)" = 10001

# has_run PID: whether a client has been through some blocks. Each wakes one of its other threads.
has_run() { awk '/^voluntary_ctxt/ && $2 > least && FILENAME !~ "task/" pid "/" { found = 1 } END { exit !found }' pid="$1" least="${blocks:-100}" /proc/"$1"/task/*/status; }

# briefly COMMAND...: for a client that runs until it is interrupted.
briefly() {
    rm -f pid
    { eventually test -s pid && eventually has_run "$(<pid)" && kill "-${signal:-TERM}" "$(<pid)"; } &
    local watcher=$! status
    # shellcheck disable=SC2016 # for the inner shell
    "${every_time[@]}" -- sh -c 'echo $$ >pid; exec "$@"' sh "$@"
    status=$?
    wait $watcher
    return $status
}

expect 0 -- start_jack
build_client jack libjack.so.0
check_client 'jack:a client' jack
check_client 'jack:a client' jack loop
expect 23 '+malloc +sync_up' '+malloc +keep_time' -- "${every_time[@]}" -- ./jack transport
for _ in 1 2 3 4; do
    expect 0 "+hot path jack:a client: $some" -- "${every[@]}" --forbid "heap,$blocking" --warmup 2 -- ./jack busy twice
done
expect 23 "+pattern 'jack:other' was never checked" '+callbacks were named: jack:a client' -- launch --hot-callbacks jack:other -- ./jack dirty
expect 0 "+hot path jack:metro: $some, 0 allocations" -- briefly jack_metro --bpm 120
expect 0 "+hot path jack:Simple amplifier: $some, 0 allocations" "+hot path lv2:http://plugin.org.uk/swh-plugins/amp: $some, 0 allocations" -- \
    briefly jalv -i http://plugin.org.uk/swh-plugins/amp
# FluidSynth plays until its input ends.
synthesise() {
    rm -f pid
    # shellcheck disable=SC2016 # for the inner shell
    { eventually test -s pid && eventually has_run "$(<pid)" && echo quit; } |
        "${every_time[@]}" -- sh -c 'echo $$ >pid; exec fluidsynth --quiet --no-midi-in --audio-driver "$0"' "$1"
}
expect 23 "+hot path jack:fluidsynth: $some, [1-9]" +libgomp -- synthesise jack

expect 0 -- start_pipewire
build_client pipewire libpipewire-0.3.so.0 "${pipewire_headers[@]}"
check_client 'pipewire:a filter' pipewire filter
check_client 'pipewire:a stream' pipewire
check_client 'pipewire:a stream' pipewire late
expect 23 '+matched no callback' '+pipewire:a filter \(not real-time' -- "${every[@]}" -- ./pipewire filter relaxed dirty

# through_pipewire COMMAND...: runs a program that passes sound from its node `in` to its node `out`.
through_pipewire() {
    { pipewire_link out && pipewire_link silence in; } &
    briefly "$@"
}

nodes=(--capture-props=node.name=in --playback-props=node.name=out)
expect 0 "+hot path pipewire:.*: $some, 0 allocations" -- through_pipewire pw-loopback -c 1 -m '[ MONO ]' "${nodes[@]}"
expect 23 "+hot path pipewire:filter (capture|playback): $some, [1-9]" "+hot path ladspa:mbeq: $some, [1-9]" -- \
    through_pipewire pipewire -c "$programs/audio/filter_chain.conf"

# What a client passes on is the same, byte for byte. A busy machine loses blocks, so the sound is
# one short beep over and over, and the commonest one in a recording stands for it.
python3 -c 'import wave
with wave.open("beeps.wav", "wb") as out:
    out.setparams((1, 2, 48000, 0, "NONE", ""))
    out.writeframes((bytes(1 + index * 7 % 61 for index in range(100)) + bytes(412)) * 20000)'
commonest_beep() {
    python3 -c 'import collections, re, sys
beep, count = collections.Counter(re.findall(rb"[^\0]+", open(sys.argv[1], "rb").read())).most_common(1)[0]
sys.exit(count < 50 or print(beep.hex()))' "$1"
}

# record_loopback FILE [PREFIX]...
record_loopback() {
    local mono=(--channel-map MONO --target 0) clients=() status
    "${@:2}" pw-loopback -c 1 -m '[ MONO ]' "${nodes[@]}" &
    clients+=($!)
    pw-record "${mono[@]}" --channels 1 -P node.name=recorder "$1" &
    clients+=($!)
    pw-play "${mono[@]}" -P node.name=beeper beeps.wav &
    clients+=($!)
    pipewire_link out && pipewire_link out recorder && pipewire_link beeper in && eventually commonest_beep "$1"
    status=$?
    kill "${clients[@]}"
    wait "${clients[@]}"
    return $status
}

expect 0 -- record_loopback unwatched.wav
expect 0 "+hot path pipewire:.*: $some, 0 allocations" -- record_loopback looped.wav "$launcher" --hot-callbacks all --
holds test "$(commonest_beep unwatched.wav)" = "$(commonest_beep looped.wav || echo none)"
holds test "$(commonest_beep beeps.wav)" = "$(commonest_beep looped.wav || echo none)"

[[ ${FULL:-} ]] || exit 0

python3 -c 'import wave
with wave.open("in.wav", "wb") as out:
    out.setparams((1, 2, 48000, 0, "NONE", ""))
    out.writeframes(bytes(1 + index * 7 % 61 for index in range(96000)))'
lame --quiet in.wav in.mp3
# At its end mpg123 may wait for good for a stream that has stopped.
signal=KILL expect 137 "+hot path portaudio:stream: $some, 0 allocations" -- briefly mpg123 --quiet --loop -1 -o portaudio in.mp3
expect 23 "+hot path portaudio:stream: 10 entries, [1-9]" -- "${every_time[@]}" -- /usr/bin/python3 -c 'import pyaudio, time
left = list(range(10))
def fill(_, frames, *__): return bytes(frames * 2), pyaudio.paContinue if left.pop() else pyaudio.paComplete
stream = pyaudio.PyAudio().open(48000, 1, pyaudio.paInt16, output=True, stream_callback=fill)
while stream.is_active(): time.sleep(0.01)
stream.close()'

blocks=15 expect 0 "+hot path sdl:audio: $some, 0 allocations" -- briefly /usr/libexec/installed-tests/SDL2/loopwave in.wav
expect 23 "+hot path sdl:audio: $some, [1-9]" +libgomp -- synthesise sdl2

# What a server passes on from a client is the same, byte for byte. A beep stands for all of it,
# since a recording may begin anywhere.
beep_in() {
    python3 -c 'import re, sys
print(re.search(rb"\0{2000}([^\0].+?)\0{2000}", open(sys.argv[1], "rb").read(), re.S)[1].hex())' "$1"
}

# record_metronome FILE [PREFIX]...
record_metronome() {
    "${@:2}" jack_metro --bpm 600 --duration 20 --name "$1" &
    local player=$!
    eventually jack_lsp_has "$1:600_bpm" && jack_rec -f "$1" -d 1 "$1:600_bpm"
    kill $player
    wait $player
}
jack_lsp_has() { jack_lsp | grep -qx "$1"; }

stop_servers
expect 0 -- start_jack --sync --timeout 5000
expect 0 -- record_metronome plain.wav
expect 0 "+hot path jack:watched.wav: $some, 0 allocations" -- record_metronome watched.wav "$launcher" --hot-callbacks all --
holds test "$(beep_in plain.wav)" = "$(beep_in watched.wav || echo none)"
