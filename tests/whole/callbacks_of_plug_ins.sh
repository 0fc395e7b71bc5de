#!/usr/bin/env bash
# HOT_CALLBACKS on LADSPA, LV2, CLAP and VST3 plug-ins: the tests' own, then Debian's.
# needs: ladspa-sdk lv2-dev dpf-source lilv-utils swh-plugins swh-lv2 mda-lv2 calf-plugins
# needs with --full: x42-plugins
# needs on Debian 13: dpf-plugins-clap dpf-plugins-vst3 vst3sdk-plugins
# shellcheck source=tests/whole/harness.sh
source "$(dirname "$0")/harness.sh"

headers=(-I/usr/share/dpf/distrho/src)
shared=(-shared -fPIC '-Wl,-z,relro,-z,now' "${headers[@]}")
compile ladspa.so audio/ladspa_plugins.c -shared -fPIC
compile lv2.so audio/lv2_plugins.c "${shared[@]}"
compile clap.so audio/clap_plugins.cpp "${shared[@]}"
compile vst3.so audio/vst3_plugins.cpp "${shared[@]}" -fno-gnu-unique
compile host audio/host.cpp -O0 "${headers[@]}"
compile linked_host audio/host.cpp -O0 "${headers[@]}" -DLINKED ./ladspa.so ./clap.so
allocates=$(at audio/subject.h allocates)
every=(launch --hot-callbacks all)
every_time=("${every[@]}" --on-error continue)

for prefix in ladspa: lv2:urn: clap:test. 'vst3:A '; do
    kind=${prefix%%:*}
    file=./$kind.so
    expect 0 "+hot path ${prefix}clean: [13]0 entries, 0 allocations$" -dirty -- "${every[@]}" -- ./host '*clean' "$file"
    expect 134 "+hot path: ${prefix}dirty \(entry 1\)" "+#0 subject_run .*$allocates" -liballoc_shim -- \
        "${every[@]}" -- ./host "${prefix#*:}dirty" "$file"
    expect 23 "+${prefix}clean: [13]0 entries, 0 allocations" "+${prefix}dirty: 10 entries, 10 allocations, 10 frees" \
        "+${prefix}lazy: 10 entries, 2 allocations" -- launch --hot-callbacks "$kind" --on-error continue -- ./host '*' "$file"
    expect 0 "+${prefix}clean: " "-${prefix}dirty: " -- launch --hot-callbacks "$kind:*clean" -- ./host '*' "$file"
    same_output "HOT_CALLBACKS=$kind:*clean" ./host '*' "$file"
    same_output 'HOT_CALLBACKS=all BUDGET=1' ./host instances=2 '*' "$file"

    # Each instance has its own warm-up: side by side, one after another, and on threads.
    expect 0 "+${prefix}lazy: 90 entries, 0 allocations" '+all its 36 heap calls fell in the warm-up' -- \
        "${every[@]}" --warmup 2 -- ./host instances=3 rounds=3 '*lazy' "$file"
    expect 23 "+${prefix}lazy: 90 entries, 9 allocations" -- "${every_time[@]}" --warmup 1 -- ./host instances=3 rounds=3 '*lazy' "$file"
    expect 23 "+${prefix}lazy: 800 entries, 8 allocations" -- \
        "${every_time[@]}" --warmup 1 -- ./host instances=8 threads=1 blocks=100 '*lazy' "$file"
    expect 23 '+never left its warm-up' "+${prefix}dirty: 30 entries, not checked" -- \
        "${every[@]}" --warmup 10 -- ./host rounds=3 "${prefix#*:}dirty" "$file"

    # A host may make any number of instances, and load a file any number of times.
    expect 0 "+${prefix}lazy: 30000 entries, 0 allocations" -- \
        "${every[@]}" --warmup 2 -- ./host rounds=10000 blocks=3 memory=1024 '*lazy' "$file"
    expect 0 "+${prefix}lazy: 2100 entries, 0 allocations" -- \
        "${every[@]}" --warmup 2 -- ./host loads=700 blocks=3 memory=1024 '*lazy' "$file"
done

# A timed warm-up starts with each instance's first block.
expect 0 '+ladspa:lazy: 20 entries, 0 allocations' -- "${every[@]}" --warmup 400ms -- ./host instances=2 pause=450 lazy ./ladspa.so
expect 23 '+ladspa:dirty: 20 entries, 16 allocations' -- "${every_time[@]}" --warmup 400ms -- ./host instances=2 pause=450 dirty ./ladspa.so

# LV2's work may block, even inside run. Its other two functions may not.
expect 23 '+urn:clean: 30 entries, 0 allocations' '+urn:response: 30 entries, 10 allocations' '+urn:end: 30 entries, 10 allocations' \
    '+urn:stateless: 10 entries, 0 allocations' '+urn:stateless-dirty: 10 entries, 10 allocations' '-#0 work ' -- \
    "${every_time[@]}" -- ./host '*' ./lv2.so
expect 23 '+urn:response: [0-9]+ entries, 10 allocations' '+urn:clean: [0-9]+ entries, 0 allocations' '-#0 work ' -liballoc_shim -- \
    "${every_time[@]}" -- ./host respond=1 '*' ./lv2.so
expect 0 '+^ +10 +0 +malloc in work ' '+^ +30 +0 +lv2:urn:clean' -- \
    launch --survey --warmup 1min -- ./host work=1 urn:clean ./lv2.so

expect 0 '+hot path vst3:A é€🎵: 10 entries' -- "${every[@]}" -- ./host wide ./vst3.so

# Other ways to reach a plug-in.
compile lv2_library.so audio/lv2_plugins.c "${shared[@]}" -DLIBRARY
compile clap_late.so audio/clap_plugins.cpp "${shared[@]}" -DLATE
compile clap_bare.so audio/clap_plugins.cpp "${shared[@]}" -nostartfiles
compile ladspa_bare.so audio/ladspa_plugins.c -shared -fPIC -nostartfiles
compile lv2_bare.so audio/lv2_plugins.c "${shared[@]}" -nostartfiles
strip -o stripped.so vst3.so
for file in lv2_library clap_late {clap,ladspa,lv2}_bare stripped; do
    expect 134 '+hot path: .*dirty \(entry 1\)' -- "${every[@]}" -- ./host '*dirty' "./$file.so"
done
expect 23 '+ladspa:dirty: 10 entries, 10 allocations' '+clap:test.dirty: 10 entries, 10 allocations' -- \
    "${every_time[@]}" -- ./linked_host '*dirty' ladspa clap
expect 23 '+ladspa:lazy: 10 entries, 1 allocation' -- "${every_time[@]}" --warmup 1 -- ./host fork=1 lazy ./ladspa.so

# Patterns, and no empty passes.
expect 0 '+ladspa:clean: ' '+lv2:urn:clean: ' -clap: -- \
    launch --hot-callbacks ' LADSPA , Lv2:*clean' -- ./host '*clean' ./ladspa.so ./lv2.so ./clap.so
expect 0 '+clap:test.clean: ' '+vst3:A clean: ' -- launch --hot-callbacks '*clean' -- ./host '*' ./clap.so ./vst3.so
expect 23 "+pattern 'lv2' was never checked: it matched no callback" '+callbacks were named: .*ladspa:clean' -- \
    launch --hot-callbacks ladspa,lv2 -- ./host clean ./ladspa.so
expect 23 "+pattern 'ladspa:dirty' was never checked: it never ran" -- launch --hot-callbacks ladspa:dirty -- ./host clean ./ladspa.so
expect 23 "+pattern 'ALL' was never checked: it matched no callback" -- shim HOT_CALLBACKS=ALL true
compile many.so audio/ladspa_plugins.c -shared -fPIC -DCOUNT=1500
expect 0 '+ladspa:number_1499: 10 entries, 0 allocations' -- "${every[@]}" -- ./host 'number_14??' ./many.so
expect 125 '+cannot watch all callbacks: too many' '+^number_1499 ' -- "${every[@]}" -- ./host blocks=1 'number_*' ./many.so

# Names that only look like a standard's are left alone.
compile namesakes.so audio/namesakes.c -shared -fPIC -DLIBRARY
compile namesakes audio/namesakes.c
expect 23 '+^not a table' '+matched no callback' -- "${every[@]}" -- ./namesakes ./namesakes.so

# With the other options.
expect 0 '+urn:clean: 60 entries' '+vst3:A clean: 20 entries' -- \
    "${every[@]}" --forbid "heap,$blocking" -- ./host instances=2 '*clean' ./{ladspa,lv2,clap,vst3}.so
echo function:subject_run >accepted
expect 0 '+ladspa:dirty: 10 entries, 10 allocations.*all accepted' -- "${every[@]}" --suppressions accepted -- ./host dirty ./ladspa.so
expect 23 '+ladspa:dirty: 10 entries, 10 allocations' '+hot path subject_run: 10 entries, 10 allocations' -- \
    "${every_time[@]}" --hot-functions subject_run@ladspa.so -- ./host dirty ./ladspa.so
expect 0 '+vst3:A clean: 10 entries' -- "${every[@]}" --allocator debug --leaks -- ./host '*clean' ./{ladspa,lv2,clap,vst3}.so
expect 0 '+^ +20 +4 +ladspa:lazy' -- launch --survey --warmup 1min -- ./host instances=2 lazy ./ladspa.so
expect 23 -- "${every_time[@]}" --json report.json -- ./host '*dirty' ./clap.so
holds jq -e '[.hot_paths[] | [.name, .kind, .entries]] == [["clap:test.dirty", "callback", 10]]' report.json

# Debian's plug-ins, which are stripped, under Debian's hosts.
python3 -c 'import wave
with wave.open("in.wav", "wb") as out:
    out.setparams((1, 2, 44100, 0, "NONE", ""))
    out.writeframes(bytes(index * 7 % 64 for index in range(88200)))'

# sounds_the_same STATUS PATTERN COMMAND...: the command writes out.wav.
sounds_the_same() {
    "${@:3}" >/dev/null 2>&1 && mv out.wav reference.wav
    expect "$1" "+$2" -- "${every_time[@]}" -- "${@:3}"
    holds cmp reference.wav out.wav
}

sounds_the_same 0 'ladspa:amp_mono: 22 entries, 0 allocations' applyplugin in.wav out.wav /usr/lib/ladspa/amp.so amp_mono 0.5
# FFTW picks its method by timing, so this one's output varies by itself.
expect 23 '+ladspa:mbeq: 22 entries, [1-9][0-9]* allocations' '+fftwf_malloc' -- "${every_time[@]}" -- \
    applyplugin in.wav out.wav /usr/lib/ladspa/mbeq_1197.so mbeq -6 0 0 0 0 0 0 0 0 0 0 0 0 0 3
sounds_the_same 0 'lv2:http://plugin.org.uk/swh-plugins/amp: 44100 entries, 0 allocations' \
    lv2apply -i in.wav -o out.wav -c gain -3 http://plugin.org.uk/swh-plugins/amp
calf=http://calf.sourceforge.net/plugins
expect 0 '+lv2:http://drobilla.net/plugins/mda/Delay: 8 entries, 0 allocations' -- \
    "${every[@]}" -- lv2bench -n 4096 http://drobilla.net/plugins/mda/Delay
expect 134 "+hot path: lv2:$calf/Reverb \(entry 1\)" -- "${every[@]}" -- lv2bench -n 4096 $calf/Reverb
expect 0 "+lv2:$calf/Reverb: 8 entries, 0 allocations" -- "${every[@]}" --warmup 1 -- lv2bench -n 4096 $calf/Reverb

[[ ${FULL:-} ]] || exit 0

# One run gives a verdict for each plug-in that the host can run.
expect 23 "+lv2:$calf/Equalizer30Band: 2 entries, [1-9][0-9]+ allocations" '+lv2:http://gareus.org/oss/lv2/.*, 0 allocations' -- \
    "${every_time[@]}" -- sh -c 'exec lv2bench -n 1024 >timings'
cp "$output" verdicts
holds diff <(cut -d ' ' -f 2 timings | sort) <(sed -nE 's/^alloc-shim: hot path lv2:(.*): 2 entries, .*/\1/p' verdicts | sort)

if [[ ! -d /usr/lib/clap ]]; then
    skip "Debian 13 has the CLAP and VST3 plug-ins"
    exit 0
fi

noisy='^mda (BeatBox|Dither) ' # they differ from run to run

# all_have_verdicts KIND FILE...
all_have_verdicts() {
    ./host '*' "${@:2}" >reference 2>/dev/null
    "${every_time[@]}" -- ./host '*' "${@:2}" >hashes 2>verdicts
    holds diff <(grep -Ev "$noisy" reference) <(grep -Ev "$noisy" hashes)
    holds diff <(sed 's/ [^ ]*$//' reference | sort -u) <(sed -nE "s/^alloc-shim: hot path $1:(.*): [0-9]+ entries, .*/\1/p" verdicts | sort)
    holds grep -q "hot path $1:.*, 0 allocations" verdicts
}

all_have_verdicts clap /usr/lib/clap/{3BandEQ,CycleShifter,Kars,MVerb,MaGigaverb,MaPitchshift,Nekobi,PingPongPan,SoulForce}.clap
all_have_verdicts vst3 /usr/lib/vst3/{3BandEQ,CycleShifter,Kars,MVerb,MaGigaverb,Nekobi,adelay,againsimple,mda-vst3}.vst3/Contents/*/*.so
expect 0 '+hot path vst3:.*: 10 entries' -- "${every[@]}" -- ./host '*' /usr/lib/vst3/utf16name.vst3/Contents/*/*.so
