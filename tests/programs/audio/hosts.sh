# shellcheck shell=bash disable=SC2154 # harness.sh sets $work
# Audio servers that only the calling test can reach. Source this after harness.sh.
#
#   start_jack, start_pipewire   export what leads a client there; they fail if it does not come up
#   stop_servers                 also runs when the test ends
#
# jackd needs the package jackd2; PipeWire needs pipewire and pipewire-bin.

servers=()

# No client may start a server of its own, or find the user's.
export JACK_NO_START_SERVER=1 JACK_NO_AUDIO_RESERVATION=1 JACK_DEFAULT_SERVER=alloc-shim-$$
export PIPEWIRE_RUNTIME_DIR=$pipes PIPEWIRE_REMOTE=alloc-shim-$$
export XDG_RUNTIME_DIR=$work/servers XDG_CONFIG_HOME=$work/servers XDG_STATE_HOME=$work/servers
export DBUS_SESSION_BUS_ADDRESS=unix:path=$work/servers/none DBUS_SYSTEM_BUS_ADDRESS=unix:path=$work/servers/none
export PULSE_SERVER=unix:$work/servers/none SDL_AUDIODRIVER=dummy SDL_AUDIO_DRIVER=dummy
mkdir -p "$work/servers"

# eventually COMMAND...: tries for a minute.
eventually() {
    local deadline=$((SECONDS + 60 * slowness))
    until "$@" >/dev/null 2>&1; do
        ((SECONDS < deadline)) || return 1
        sleep 0.05
    done
}

# start_jack [OPTION]...: with --sync the server waits for a slow client, so that none loses a block
# on a busy machine. It then also waits for one that was aborted.
# shellcheck disable=SC2120
start_jack() {
    jackd --name "$JACK_DEFAULT_SERVER" --no-realtime "$@" -d dummy -r 48000 -p 256 \
        >"$work/servers/jackd.log" 2>&1 &
    servers+=($!)
    eventually jack_lsp
}

# There is one sink, named silence. No session manager runs: link to it with pipewire_link.
start_pipewire() {
    PIPEWIRE_CORE=$PIPEWIRE_REMOTE pipewire -c "$programs/audio/pipewire.conf" >"$work/servers/pipewire.log" 2>&1 &
    servers+=($!)
    eventually pipewire_give_port silence Input monitor_MONO
}

pipewire_has_port() { pw-link --input --output | grep -q "^$1"; }

pipewire_node() {
    pw-cli list-objects Node | awk -v name="\"$1\"" '
        $1 == "id" { id = $2 + 0 }
        $1 == "node.name" && $3 == name { print id; found = 1; exit }
        END { exit !found }'
}

# pipewire_give_port NODE DIRECTION [PORT]: a node has no port to link until somebody chooses its
# layout. Fails until the port is there.
pipewire_give_port() {
    local format='mediaType: audio, mediaSubtype: raw, format: F32P, rate: 48000, channels: 1, position: [ MONO ]'
    pipewire_has_port "$1:${3:-}" && return
    pw-cli set-param "$(pipewire_node "$1")" PortConfig "{ direction: $2, mode: dsp, monitor: true, format: { $format } }"
    return 1
}

# pipewire_link NODE [TARGET]: waits for both, and links the first's output to the second's input,
# or else to the sink.
pipewire_link() {
    local target=${2:-silence}
    eventually pipewire_give_port "$1" Output && eventually pipewire_give_port "$target" Input &&
        pw-link "$(pw-link --output | grep -m 1 "^$1:")" "$(pw-link --input | grep -m 1 "^$target:")" >/dev/null 2>&1
}

stop_servers() {
    ((${#servers[@]})) || return 0
    kill "${servers[@]}" 2>/dev/null
    wait "${servers[@]}" 2>/dev/null
    servers=()
    rm -f /dev/shm/jack*_"$JACK_DEFAULT_SERVER"_* # of clients that were aborted
}

stop_servers_and_keep() {
    stop_servers
    return "$1"
}
trap 'stop_servers_and_keep $?; finish' EXIT
