#!/usr/bin/env bash
# --exercise, and what is watched beside a plug-in's processing call.
# needs: jq dpf-source liblilv-dev dragonfly-reverb-lv2 mda-lv2 swh-plugins
# needs with --full: calf-plugins swh-lv2 x42-plugins dpf-plugins-lv2 jalv jackd2
# needs on Debian 13: dpf-plugins-clap dpf-plugins-vst3 vst3sdk-plugins
# shellcheck disable=SC2016 # reports put names in backquotes
# shellcheck source=tests/whole/harness.sh
source "$(dirname "$0")/harness.sh"

all=heap,$blocking,faults
exercise() { launch --forbid $all --warmup 1 --exercise "$@"; }

# One subject in each format.
mkdir -p subject.lv2 "subject.vst3/Contents/$processor-linux"
declare -A files=([LADSPA]=ladspa.so [LV2]=subject.lv2/subject.so [CLAP]=subject.clap [VST2]=vst2.so
    [VST3]=subject.vst3/Contents/$processor-linux/subject.so)
for kind in "${!files[@]}"; do
    compile "${files[$kind]}" audio/dpf/subject.cpp /usr/share/dpf/distrho/DistrhoPluginMain.cpp -O0 -g1 -shared -fPIC -fvisibility=hidden \
        -DNDEBUG "-DDISTRHO_PLUGIN_TARGET_$kind" -I/usr/share/dpf/distrho -I"$programs/audio/dpf"
done
(cd subject.lv2 && python3 -c 'import ctypes; ctypes.CDLL("./subject.so").lv2_generate_ttl(b"subject")' >/dev/null 2>&1)

declare -A steps=([noise]='after noise began' [silence]='after the input fell silent' [size]='after the block size changed to [0-9]+'
    [rate]='96000 Hz' [reset]='deactivated and activated again|after a reset' [end]='after `gain` was set to 2$' [step]='after `mode` was set to 5$'
    [hop]='after `mode` was set to 2$' [seeded]='after `gain` was set to [01]\.[0-9]')
for subject in ladspa.so subject.{lv2,clap,vst3}; do
    expect 0 "+hot path [a-z23]+:.*[Ss]ubject: [0-9]{3,} entries, 0 allocations, 0 locks" '+exercised: .*2 parameters' -- exercise "$subject"
    FAULT=first expect 0 -- exercise "$subject"
    for fault in "${!steps[@]}"; do
        FAULT=$fault expect 23 "+when: .*(${steps[$fault]})" '+malloc +.*Subject::slip' -- exercise "$subject"
    done
    steps+=([note]='after a note-on' [off]='after a note-off' [voices]='notes were held' [controller]='after controller 74'
        [transport]='after the transport started' [state]='after its state was restored')
done
FAULT=preset expect 23 '+when: after `Current Program` was set to 1' -- exercise subject.vst3
echo '<urn:alloc-shim:subject#preset002> <http://lv2plug.in/ns/lv2core#port> [ <http://lv2plug.in/ns/lv2core#symbol> "gain";
    <http://lv2plug.in/ns/ext/presets#value> 1.0 ] .' >>subject.lv2/presets.ttl
expect 0 '+exercised: .*2 presets' -- exercise subject.lv2
expect 0 '+not exercised: notes \(it takes none\)' -- exercise ladspa.so

# Ways to name one, and the other options.
LV2_PATH=$work expect 0 '+lv2:urn:alloc-shim:subject' -- exercise urn:alloc-shim:subject
expect 0 '+lv2:urn:' '+vst3:Subject' -- exercise subject.lv2/subject.so --exercise "${files[VST3]}"
mkdir -p in/subject.clap && cp subject.clap in/subject.clap
expect 0 +clap: -- exercise in/subject.clap/
FAULT=first expect 23 '+when: in the first blocks at 48000 Hz' -- launch --exercise subject.clap
FAULT=noise expect 23 '+after noise began' -- launch --exercise subject.clap --warmup 50
FAULT=noise expect 23 '+after noise began' -- launch --exercise ladspa.so --warmup 30ms
FAULT=end expect 23 -- exercise subject.clap --json report --html page --junit junit --write-suppressions accepted
holds jq -e '(.findings[0].activity | startswith("after `gain`")) and (.hot_paths[0].exercised | contains("notes"))' report
holds grep -q 'not exercised' page
FAULT=end expect 0 '+all accepted' -- exercise subject.clap --suppressions accepted
for seed in 1 1 2; do FAULT=seeded exercise ladspa.so --seed $seed 2>&1 | grep -m 1 when:; done >seeds
expect 0 '+^2$' -- sh -c 'uniq seeds | wc -l'
expect 0 -- launch --allocator debug --leaks --exercise subject.lv2 --exercise subject.vst3 --exercise subject.clap --exercise ladspa.so

# A crash or a hang is one plug-in's result, and what cannot be checked is no pass.
FAULT=crash expect 23 '+clap:alloc-shim.subject crashed with SIGABRT after `mode` was set to 3' '+ladspa:amp: [0-9]+ entries, 0 alloc' -- \
    exercise subject.clap --exercise /usr/lib/ladspa/amp_1181.so
FAULT=hang expect 23 '+ladspa:subject hung after `mode` was set to 3' -- exercise ladspa.so --timeout $((500 * slowness))ms
FAULT='exit' expect 23 '+ended its process with status 0' -- exercise ladspa.so
expect 125 '+cannot exercise missing.clap: No such file' '+ladspa:subject: [0-9]+ entries' -- exercise missing.clap --exercise ladspa.so
expect 125 '+no LV2 plug-in with that URI' -- exercise urn:missing
expect 125 '+invalid ELF|too short' -- exercise seeds
expect 125 '+holds no LADSPA' -- exercise "$libraries/libm.so.6"
expect 125 '+neither an LV2 bundle' -- exercise .
expect 125 '+--hot-callbacks vst2' -- exercise vst2.so
expect 23 '+ladspa:subject was exercised, but not checked' -- exercise ladspa.so --exercise subject.clap --hot-callbacks clap
expect 125 '+no program of yours' -- exercise ladspa.so subject.clap
expect 125 '+only with --exercise' -- launch --seed 1 true

# A worker, and a feature that is not there.
mkdir worker.lv2
compile worker.lv2/worker.so audio/worker.c -shared -fPIC
echo '@prefix : <http://lv2plug.in/ns/lv2core#> . <urn:worker> a :Plugin; :binary <worker.so>; <http://usefulinc.com/ns/doap#name> "worker";
    :requiredFeature <http://lv2plug.in/ns/ext/worker#schedule>; :extensionData <http://lv2plug.in/ns/ext/worker#interface>;
    :port [ a :AudioPort, :OutputPort; :index 0; :symbol "out"; :name "out" ] .' >worker.lv2/manifest.ttl
expect 0 '+urn:worker: [0-9]+ entries, 0 allocations' -- exercise worker.lv2
FAULT=maps expect 23 '+pthread_mutex_lock' -- exercise worker.lv2
FAULT=logs expect 23 '+malloc' -- exercise worker.lv2
FAULT=connects expect 23 '+between entries' '+malloc +connect_port .*connected again' -- exercise worker.lv2
cp -r worker.lv2 needy.lv2
echo '<urn:worker> :requiredFeature <urn:magic> .' >>needy.lv2/manifest.ttl
expect 125 '+needs the feature urn:magic' -- exercise needy.lv2

# In any host: the other calls are watched, and the host's services are its own.
compile asides.clap audio/clap_asides.c -shared -fPIC -I"$root/preload"
compile clap_host audio/clap_asides.c -DHOST -I"$root/preload"
expect 23 '+malloc +reset' '+malloc +flush' '+malloc +task' -- exercise asides.clap
REFUSES=1 expect 125 '+blocks with an error' -- exercise asides.clap
expect 0 '+clap:asides: 10 entries, 0 allocations' -- launch --hot-callbacks all ./clap_host ./asides.clap
expect 23 '+clap:asides: 10 entries, 10 allocations' '+malloc +task' -- launch --hot-callbacks all --on-error continue ./clap_host ./asides.clap tasks
compile vst2_host audio/vst2_host.c -I"$root/preload"
expect 0 '+vst2:Subject: 10 entries, 0 allocations' -- launch --hot-callbacks all ./vst2_host ./vst2.so
FAULT=end expect 134 '+vst2:Subject \(entry 6\)' -- launch --hot-callbacks vst2 ./vst2_host ./vst2.so
echo 'void dssi_descriptor(void) {}' >dssi.c
compile dssi.so "$work/dssi.c" -shared -fPIC
BEHIND=./dssi.so expect 0 '+dssi.so is a plug-in for DSSI' -- shim HOT_CALLBACKS=all ./vst2_host ./vst2.so

# Debian's plug-ins.
expect 23 '+operator new\[\] .*after `size` was set to' -- exercise urn:dragonfly:room
expect 0 '+exercised: .*notes, controllers.* presets' -- exercise /usr/lib/lv2/mda.lv2/DX10.so

[[ ${FULL:-} ]] || exit 0

# every_one_has_a_result PLUGIN...
every_one_has_a_result() {
    patience=900 launch --warmup 1 "${@/#/--exercise=}" >said 2>&1
    expect 0 -- test "$(grep -Ec '^  exercised: |crashed with| hung ' said)" -ge $#
    expect 0 '+, 0 allocations' '-cannot exercise' '-but not checked' -- cat said
}
every_one_has_a_result /usr/lib/lv2/{calf,mda,Kars,Nekobi,MVerb,fil4,darc}.lv2
if [[ -d /usr/lib/clap ]]; then
    every_one_has_a_result /usr/lib/clap/*.clap /usr/lib/vst3/{3BandEQ,Kars,MVerb,Nekobi,adelay,again,againsimple,mda-vst3}.vst3
fi

# jalv posts a semaphore to wake its worker.
export JACK_DEFAULT_SERVER=exercise-$$
jackd --no-realtime -n "$JACK_DEFAULT_SERVER" -d dummy >/dev/null 2>&1 &
server=$!
jack_wait -w -t 10 >/dev/null 2>&1
LV2_PATH=$work/only && mkdir "$LV2_PATH" && cp -r worker.lv2 "$LV2_PATH" && export LV2_PATH
expect 0 '+urn:worker: [0-9]+ entries, 0 allocations' -- launch --hot-callbacks lv2 --forbid "heap,$blocking" --duration 2s jalv -i urn:worker
kill $server
