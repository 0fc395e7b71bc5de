#!/usr/bin/env bash
# BUDGET: what uses it up, and what an entry that goes past it shows.
# needs: jq
# shellcheck source=tests/whole/harness.sh
source "$(dirname "$0")/harness.sh"

compile frames loops/frames.c
place() { at loops/frames.c "$1"; }
echo function:driver >driver.txt

for path in '--hot-functions frame' '--cycle swap' --require-hot-path; do
    read -ra on <<<"$path"
    words=()
    [[ $path == --require* ]] && words=(labelled)
    expect 0 '+100 entries, 300 allocations' '+at most 3 allocations and 48 bytes' -- launch "${on[@]}" --budget 3 ./frames "${words[@]}"
    for after in abort continue; do
        run=(launch "${on[@]}" --budget 3 --on-error "$after")
        status=$([[ $after == abort ]] && echo 134 || echo 23)
        expect "$status" '+findings in 1 entry: 50$' "+ 2 +2097152 +malloc +spike .*$(place spike)" "+ 3 +48 +malloc +hud .*$(place hud)" \
            "+ 1 +7 +calloc .*$(place last)" '+ 2 +2097152 +then free' '+past the budget of 3' -- "${run[@]}" ./frames spike "${words[@]}"
        expect 0 '+6000 findings were suppressed' -- "${run[@]}" --suppressions driver.txt ./frames driver "${words[@]}"
        expect "$status" '+findings in 1 entry: 50$' +spike -driver -- "${run[@]}" --suppressions driver.txt ./frames driver spike "${words[@]}"
    done
done
expect 134 "+ 2 +2097152 +malloc +spike" -- shim HOT_FUNCTIONS=frame BUDGET=3 ./frames spike

# An entry that never returns is judged all the same.
expect 134 +spike -- launch --hot-functions frame --budget 3 ./frames spike jumps
expect 134 +spike -- launch --hot-functions frame --budget 3 ./frames spike exits
expect 134 +hud -- launch --hot-threads frames --budget 200 ./frames
expect 0 -- launch --hot-threads frames --budget 300 --suppressions driver.txt ./frames driver
expect 134 +hud -- launch --allocator terminating --budget 299 --suppressions driver.txt ./frames driver
expect 0 -- launch --allocator terminating --budget 300 --suppressions driver.txt ./frames driver

# One call is one finding, although two entries are over their budgets.
expect 23 '+ 11 in all' -- launch --hot-functions frame --budget 3 --on-error continue ./frames spike labelled
expect 23 -- launch --hot-functions 'frame,hud' --budget 2 --write-suppressions baseline ./frames
expect 0 -- launch --hot-functions 'frame,hud' --budget 2 --suppressions baseline ./frames

# Past the calls that an entry keeps, they are still counted, and suppressions still apply.
expect 23 '+ 6006 in all' '+frame \(no stack\)' -- launch --hot-functions frame --budget 2900 --on-error continue ./frames sprawls
printf '%s\n' function:left function:right >branches.txt
expect 0 '+6000 findings were suppressed' -- launch --cycle swap --budget 3 --suppressions branches.txt ./frames sprawls
