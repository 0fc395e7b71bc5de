#!/usr/bin/env bash
# Functions that only the unwind tables know.
# needs: ladspa-sdk swh-plugins
# shellcheck source=tests/whole/harness.sh
source "$(dirname "$0")/harness.sh"

watch() { launch --hot-functions "$@"; }

compile host hot/nameless.c
compile amp.so hot/nameless.c -DPLUGIN -shared -fPIC
address() { printf '0x%x' $((0x$(nm named.so | awk -v name="$1" '$3 == name { print $1 }') + ${2:-0})); }
cp amp.so named.so
run=$(address run)
expect 0 '+hot path run: 3 entries' -- watch "$(address run 9)@amp.so" ./host 0

strip amp.so
for pattern in '*' "$run" "$(address run 9)"; do
    expect 0 "+hot path $run@amp.so: 3 entries, 0 allocations" '-only exported' -- watch "$pattern@amp.so" ./host 0
    expect 134 "+hot path: $run@amp.so \(entry 3\)" -- shim "HOT_FUNCTIONS=$pattern@amp" ./host 1
    expect 134 '+on a hot path' -- shim "HOT_FUNCTIONS=$pattern@amp" ./host 2
done
if nm named.so | grep -q 'run\.cold'; then
    expect 0 "+hot path $run@amp.so: 3 entries" -- watch "$(address run.cold)@amp.so" ./host 0
    expect 0 "+^$run@amp.so" "-^$(address run.cold)@" -- launch --list-functions '*@amp.so' ./amp.so
fi
expect 0 '+describe: 1 entry.*amp.so.*only exported names were searched' -- watch 'd*@amp.so' ./host 1
expect 0 '+main: 1 entry' '+amp.so.*only exported names were searched' -- watch 'main,ma*' --budget 999 ./host 0
expect 0 '+^describe.*only exported names were searched' -- launch --list-functions 'd*@amp.so' ./amp.so
expect 23 '+amp.so is stripped: only exported names' '-host' -- watch 'r*@amp.so' ./host 1
expect 23 '+no symbol or unwind table has a function at that address' -- watch 0x7fffffff@amp.so ./host 0
for ((index = 0; index < 40; index++)); do
    echo "static __attribute__((used)) int bare_$index(int value) { return value * $index; }"
done | gcc -xc -c -fPIC -fno-asynchronous-unwind-tables -fno-unwind-tables - -o bare.o
mkdir mixed && compile mixed/amp.so hot/nameless.c -DPLUGIN -shared -fPIC -s bare.o
expect 0 '+parts of amp.so that have no unwind tables' -- launch --list-functions '*@amp.so' mixed/amp.so
expect 23 '+an address needs its file' -- watch "$run" ./host 0

if have applyplugin; then
    export LADSPA_PATH=/usr/lib/ladspa
    { printf 'RIFF\x24\x40\0\0WAVEfmt \x10\0\0\0\1\0\1\0\x44\xac\0\0\x88\x58\1\0\2\0\x10\0data\0\x40\0\0' && head -c 16384 "$launcher"; } >in.wav
    equalise=(applyplugin in.wav out.wav mbeq_1197.so mbeq 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0)
    if readelf --debug-dump=frames $LADSPA_PATH/mbeq_1197.so | grep -q FDE; then
        expect 134 '+hot path: 0x[0-9a-f]+@mbeq_1197.so \(entry 2\)' +fftwf_malloc -- watch '*@mbeq_1197.so' --warmup 1 -- "${equalise[@]}"
    else # as in Debian's build for arm64
        expect 23 '+only exported names were searched' -- watch '*@mbeq_1197.so' --warmup 1 -- "${equalise[@]}"
    fi
    expect 23 '+/usr/lib/ladspa/mbeq_1197.so is stripped' '-libc.so.* is stripped' -- watch runMbeq -- "${equalise[@]}"
fi
