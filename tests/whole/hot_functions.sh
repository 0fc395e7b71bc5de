#!/usr/bin/env bash
# HOT_FUNCTIONS, on what GCC and Clang make at -O2.
# shellcheck source=tests/whole/harness.sh
source "$(dirname "$0")/harness.sh"

watch() { launch --hot-functions "$@"; }

for toolchain in 'gcc g++ -fcf-protection' 'gcc g++ -no-pie -fno-pie' 'clang clang++ -fpie -pie'; do
    read -r CC CXX flags <<<"$toolchain"
    read -ra flags <<<"$flags"
    have "$CC" || continue
    compile shapes hot/shapes.c "${flags[@]}" -fomit-frame-pointer
    for name in static_function callback tail_caller tail_to_malloc recursive cloned many_arguments by_value realigned; do
        expect 0 "+hot path $name: 3 entries, 0 allocations" -- watch $name ./shapes
        expect 134 "+hot path: $name \(entry 3\)" "+$name +.*$(at hot/shapes.c $name)" -- shim HOT_FUNCTIONS=$name ./shapes dirty
    done
    for name in inlined inlined_tail inlined_whole; do
        expect 0 "+$name: 0 allocations seen; .* cannot be counted" -- shim HOT_FUNCTIONS=$name ./shapes
        expect 134 "+hot path: $name \(an inlined copy" "+$name +.*$(at hot/shapes.c $name)" -- shim HOT_FUNCTIONS=$name ./shapes dirty
    done

    compile leaving hot/leaving.cpp "${flags[@]}"
    echo function:__cxa_allocate_exception >throwing
    for way in throw longjmp many cancel pthread_exit switch backtrace; do
        expect 0 quiet -- shim 'HOT_FUNCTIONS=watched_*' SUPPRESSIONS=throwing ./leaving $way
        expect 134 '+hot path: watched_last' -- shim 'HOT_FUNCTIONS=watched_*' SUPPRESSIONS=throwing ./leaving $way dirty
    done
    expect 0 quiet -- shim HOT_FUNCTIONS=watched_first ./leaving exit
    expect 134 '+entry 1' -- shim HOT_FUNCTIONS=watched_first ./leaving switch dirty
    expect 134 '+hint: throwing' -- shim HOT_FUNCTIONS=watched_first ./leaving throw
    expect 125 '+resumed on another thread' -failed: -- shim HOT_FUNCTIONS=watched_first ./leaving migrate

    compile names hot/names.cpp "${flags[@]}"
    while read -r entries name; do
        expect 0 "+: $entries entr(y|ies), 0 allocations" -- watch "$name" ./names
        expect 134 '+hot path: dsp::' -- shim "HOT_FUNCTIONS=$name" ./names dirty
    done <<'END'
2 dsp::Filter::process
1 dsp::Filter::process(float, char)*
1 _ZNK3dsp6Filter7processEi
1 dsp::Filter::render
1 dsp::Filter::Filter
1 dsp::Filter::operator()
1 dsp::Filter::tagged
1 dsp::Ring::push
1 dsp::Ring<float, 4>::push*
END
    expect 134 '+hot path: dsp::hidden' -- shim HOT_FUNCTIONS=dsp::hidden ./names dirty
done
unset CC CXX

expect 23 '+matched no function' '+near names: dsp::Filter::process' -- shim HOT_FUNCTIONS=Filter::proces ./names
expect 23 "+'watched_work' was never checked: it matched no" -- shim HOT_FUNCTIONS=dsp::Filter::render,watched_work ./names
expect 23 '+near names: main' -- shim HOT_FUNCTIONS=mian ./names
expect 23 '+no file that was loaded is named absent.so' -- shim HOT_FUNCTIONS=main@absent.so ./names
expect 23 "+'abort' was never checked: it never ran" -- shim HOT_FUNCTIONS=abort ./names
expect 125 '+cannot watch _setjmp.*return twice' -- shim HOT_FUNCTIONS=_setjmp ./names
expect 125 '+cannot watch strlen.*IFUNC' -- shim HOT_FUNCTIONS=strlen ./names

compile last hot/last.c
expect 0 '+process: 1 entry' -- watch process ./last
compile liblast.so hot/last.c -DLIBRARY -shared -fPIC -nostartfiles
compile last hot/last.c -DUSER ./liblast.so
expect 0 '+process: 1 entry' -SIGTRAP -- watch process ./last

compile busy hot/busy.c
expect 0 '+watched_outer: 3000002 entries, 0 allocations' '+watched_inner: 3000002 entries' -- watch 'watched_*' ./busy

compile no_tables hot/shapes.c -g0 -fno-asynchronous-unwind-tables
expect 0 quiet -- shim HOT_FUNCTIONS=tail_caller ./no_tables
expect 134 '+hot path: tail_caller' -- shim HOT_FUNCTIONS=tail_caller ./no_tables dirty
expect 23 '+no debug information' -- shim HOT_FUNCTIONS=inlined ./no_tables
for flag in -O0 -Os -O3 -flto -gsplit-dwarf -gdwarf-4; do
    compile variant hot/shapes.c $flag
    expect 0 -- shim 'HOT_FUNCTIONS=static_function,tail_*,recursive,cloned,inlined' ./variant
    expect 134 "+$(at hot/shapes.c inlined)" -- shim HOT_FUNCTIONS=inlined ./variant dirty
done

mkdir plugins
compile plugins/plugin.so hot/loader.c -DPLUGIN -shared -fPIC
# shellcheck disable=SC2016 # the loader expands it
compile loader hot/loader.c -Wl,-rpath,'$ORIGIN/plugins'
expect 0 '+plugin_private: 4 entries' -- watch plugin_private ./loader plugin.so
expect 134 "+$(at hot/loader.c private)" '+entry 4' -- shim HOT_FUNCTIONS=plugin_private ./loader plugin.so dirty
objcopy --only-keep-debug plugins/plugin.so plugins/plugin.debug
strip plugins/plugin.so
expect 134 '+plugin_run +\(plugin.so\+0x' -- shim HOT_FUNCTIONS=plugin_run@plugin ./loader plugins/plugin.so dirty
expect 23 '+plugin.so is stripped' -- shim HOT_FUNCTIONS=plugin_private ./loader plugin.so
objcopy --add-gnu-debuglink=plugins/plugin.debug plugins/plugin.so
expect 134 "+$(at hot/loader.c private)" -- shim HOT_FUNCTIONS=plugin_private ./loader plugin.so dirty

if have rustc; then
    for mangling in '' -Csymbol-mangling-version=v0; do
        rustc -O -g ${mangling:+"$mangling"} "$programs/hot/engine.rs" -o engine || exit 1
        expect 0 '+engine::Sine::render: 1 entry' '-could not be searched' -- watch engine::Sine::render ./engine
        expect 134 '+engine.rs:14' -- shim HOT_FUNCTIONS=engine::Sine::render ./engine dirty
    done
    expect 0 '+thread audio: 1 entry, 0 allocations' -- launch --hot-threads audio ./engine
    expect 134 '+engine.rs:14' -- shim HOT_THREADS=audio ./engine dirty

    for flags in '-O -g' '-O -g -Csymbol-mangling-version=v0' '-O -Cdebuginfo=1' -g; do
        read -ra flags <<<"$flags"
        rustc --edition 2021 "${flags[@]}" "$programs/hot/future.rs" -o future || exit 1
        expect 0 '+future::render: ' -- watch future::render,future::make_job ./future
        expect 134 '+hot path: future::render' '+future.rs:1[0-9]' -- shim HOT_FUNCTIONS=future::render ./future dirty
    done
    rustc --edition 2021 "$programs/hot/future.rs" -o future || exit 1
    expect 0 '+any may be the body of an async fn' -- watch future::render ./future
    expect 134 '+hot path: future::render' -- shim HOT_FUNCTIONS=future::render ./future dirty
fi

if have go; then
    cp "$programs/hot/with_c.go" .
    GOCACHE=${TMPDIR:-/tmp}/alloc-shim-go-cache GO111MODULE=off go build -o with_c with_c.go || exit 1
    expect 0 '+process: 100 entries, 0 allocations' -- watch process ./with_c
    expect 134 '+hot path: process' -- shim HOT_FUNCTIONS=process ./with_c dirty
    expect 125 '+Go moves its stacks' -- watch main.main ./with_c
    expect 0 '+process: 100 entries' '-line tables' -- watch '[pr][ru][on]*@with_c' ./with_c # not Go's runtime.*
    address=0x$(nm with_c | sed -n 's/ T process$//p')
    strip with_c
    expect 23 '+hot path [^ ]+: 100 entries, 1 allocation' -- watch "$address@with_c" --on-error continue ./with_c dirty
fi

if ((slowness == 1)); then
    compile interrupted_entries hot/interrupted_entries.c
    expect 0 '+watched_loop: [0-9]+ entries' -- launch --hot-functions 'watched_*' ./interrupted_entries
fi
