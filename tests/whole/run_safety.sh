#!/usr/bin/env bash
# A run's verdict survives a program that overwrites its ledger or leaves its reach, and other users.
# needs: jq
# shellcheck source=tests/whole/harness.sh
source "$(dirname "$0")/harness.sh"

compile wild_writes reach/wild_writes.c
compile mapped_size unharmed/mapped_size.c
compile sandbox reach/sandbox.c
compile strangers reach/strangers.c
patience=$((20 * slowness))
check=(--hot-functions process --on-error continue)
damaged="+the run's records were overwritten"

for way in zeros shift scatter; do
    for seed in 1 2 3; do
        expect 125 "$damaged" -- launch "${check[@]}" --json report.json --html page.html ./wild_writes $way $seed abruptly
        holds grep -q overwritten report.json
    done
    expect 125 "$damaged" -- launch --survey ./wild_writes $way 1 abruptly
done
expect 125 "$damaged" -- shim HOT_FUNCTIONS=process ON_ERROR=continue ./wild_writes zeros 1

# One word may be only a count.
never_passes() {
    launch "$@" --json report.json --html page.html --junit report.xml ./wild_writes word "$seed" abruptly
    [[ $? == @(23|125) ]]
}
for ((seed = 0; seed < (${FULL:+1500 + }60) / slowness; seed++)); do
    expect 0 -- never_passes "${check[@]}"
done

if [[ $EUID != 0 ]] || ! unshare --net --pid --fork --mount-proc true 2>/dev/null; then
    skip "only root can act as other users and make sandboxes"
    exit
fi

# The shell hides its child's status.
apart=(sh -c '"$@"; true' - unshare --net --pid --fork --mount-proc ./sandbox)
expect 23 '+malloc of' -- launch "${check[@]}" -- "${apart[@]}" keep ./mapped_size dirty
expect 23 '+malloc of' -- launch "${check[@]}" -- sh -c './sandbox exec unshare --pid --fork --mount-proc ./mapped_size dirty; true'
for way in exec spawn; do
    expect 125 '+cannot check a program .* cannot reach the run' -- launch "${check[@]}" -- "${apart[@]}" $way ./mapped_size dirty
done

chmod 777 "$work"
cp "$library" "$launcher" . # where other users can read them
as() { setpriv --reuid "$1" --regid "$1" --clear-groups "${@:2}"; }
owner=61001 stranger=61002
await() { for ((left = 100 * patience; left > 0; left--)); do [[ -s $1 ]] && return; sleep 0.01; done; }

# begin_stranger WAY: for the run whose variable is in the file `run`. It ends with end_stranger.
begin_stranger() {
    await run
    IFS=: read -r _ _ token _ name _ <run
    exec 7> >(as $stranger ./strangers "$1" "$(printf 'alloc-shim-%x' "$name")" >said)
    stranger_pid=$!
    await said
    echo >go
}

end_stranger() {
    exec 7>&-
    wait "$stranger_pid"
    rm -f run go
}

# shellcheck disable=SC2016 # for the inner shell
waits='echo $_ALLOC_SHIM_RUN >run; until [ -s go ]; do sleep 0.01; done'
for way in drip crowd; do
    for user in $owner 0; do # the second becomes a user that the service must ask
        rm -f said
        becomes=()
        ((user)) || becomes=(setpriv --reuid "$owner")
        as "$user" timeout $((10 * slowness)) ./alloc-shim "${check[@]}" -- sh -c "$waits"'; "$@"' - "${becomes[@]}" ./sandbox exec ./mapped_size dirty >result 2>&1 &
        run=$!
        begin_stranger $way
        expect 23 -- wait $run
        expect 0 '+#0 process' -- cat result
        end_stranger
        rm result
    done
done

# A process that has outlived its run, in a namespace where all other users look alike.
# shellcheck disable=SC2016 # for the inner shells
if as $owner unshare --user --pid --fork true 2>/dev/null; then
    rm -f said
    outlives='echo $_ALLOC_SHIM_RUN >early; until [ -s go ]; do sleep 0.01; done; ./mapped_size dirty; ./sandbox exec ./mapped_size dirty; echo >done'
    as $owner ./alloc-shim "${check[@]}" -- sh -c 'unshare --user --map-root-user --pid --fork sh -c "$0" & until [ -s early ]; do sleep 0.01; done; kill $PPID' "$outlives" >/dev/null 2>&1
    cp early run
    begin_stranger squat
    await 'done'
    end_stranger
    expect 0 +got "-$token" -descriptor -- cat said
else
    skip "ordinary users cannot make user namespaces here"
fi
