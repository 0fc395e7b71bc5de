#!/usr/bin/env bash
# Reports look past installed headers and functions that only pass a call on.
# needs: jq libeigen3-dev redis-server redis-tools nginx-light
# needs with --full: libglib2.0-dev qtbase5-dev ffmpeg dpf-source juce-modules-source libfreetype-dev libpng-dev libjpeg-dev libxext-dev
# shellcheck source=tests/whole/harness.sh
source "$(dirname "$0")/harness.sh"

check() { launch --hot-functions process --forbid heap,locks --on-error continue "$@"; }
line() { at "reports/$1" "$2" | sed 's/( |\$)$/\\b/'; }
own() { line wrappers.c "$1"; }

for level in -O0 -O2; do
    compile wrappers reports/wrappers.c $level -fno-ipa-icf -fno-ipa-cp
    strip -o stripped wrappers --keep-symbol=process
    for way in checked header inlined locks; do
        expect 23 "+^ +3 .* (malloc|pthread_mutex_lock) +process .*$(own $way)" -- check ./wrappers $way
        expect 23 '+^ +3 .* (malloc|pthread_mutex_lock) +process \(stripped' -- check ./stripped $way
    done
    expect 23 "+realloc +resize .*$(own resizes)" "+malloc +use_scratch .*$(own scratch)" "+malloc +make_ramp .*$(own ramp)" \
        "+calloc +cached .*$(own caches)" -- check ./wrappers resizes scratch ramp caches
done
expect 23 "+ 4 +96 +malloc +fixed_node .*$(own fixed)" "+ 3 +72 +from process .*$(own often)" "+ 1 +24 +from rarely .*$(own rarely)" -- \
    check --html page --write-suppressions accepted ./wrappers fixed
holds grep -q '3 from <code>process' page
expect 23 "+ 1 +24 +malloc +rarely .*$(own rarely)" '-malloc +fixed_node' -- check --wrappers 'fixed_*' ./wrappers fixed
expect 23 "+malloc +process .*$(own often)" -- shim HOT_FUNCTIONS=process ON_ERROR=continue WRAPPERS=fixed_node ./wrappers fixed
expect 0 '+4 findings were suppressed' -- check --wrappers fixed_node --suppressions accepted ./wrappers fixed
expect 0 "+malloc in fixed_node .*; 3 from process" "+malloc in process .*$(own header)" -- launch --survey ./wrappers fixed header

# The last is as a cross compiler sees it.
for way in -O0 -O2 '-O2 -fdebug-prefix-map=/usr=/opt/sdk/sysroot/usr'; do
    read -ra flags <<<"$way"
    compile matrices reports/matrices.cpp "${flags[@]}" -I/usr/include/eigen3
    expect 23 "+malloc +compare .*$(line matrices.cpp compares)" "+malloc +remember .*$(line matrices.cpp remembers)" \
        "+realloc +grow .*$(line matrices.cpp grows)" '+frames that pass it on' '-alloc +Eigen' -- check ./matrices
done

# blames_no NAME COMMAND...: in its survey, that function leads to many calls and is the culprit of none.
blames_no() {
    expect 0 -- launch --survey --json report "${@:2}"
    # shellcheck disable=SC2016 # for jq
    holds jq -e --arg name "$1" '[.survey.threads[].culprits[]] |
        any(.stack[0].function == $name) and all(.culprit.function != $name)' report
}
blames_no jv_mem_alloc jq -n '[range(300) | {a: tostring}] | length'
blames_no zmalloc --duration $((500 * slowness))ms redis-server --port 0 --unixsocket "$pipes/redis.socket" --save ''
echo "pid $work/pid; events {} http { access_log off; server { listen unix:$pipes/nginx.socket; } }" >nginx.conf
blames_no ngx_alloc /usr/sbin/nginx -t -e stderr -c "$work/nginx.conf"

[[ ${FULL:-} ]] || exit 0

blames_no av_malloc ffmpeg -nostdin -v quiet -f lavfi -i sine=d=20 -f null -
read -ra toolkits <<<"$(pkg-config --cflags --libs glib-2.0 Qt5Core)"
compile toolkits reports/toolkits.cpp -fPIC "${toolkits[@]}"
expect 23 "+malloc +process .*$(line toolkits.cpp plain)" "+malloc +process .*$(line toolkits.cpp copies)" \
    "+malloc +process .*$(line toolkits.cpp vector)" -- check ./toolkits

# A lock in processBlock stands apart from those of JUCE's own wrapper.
modules=/usr/share/juce/modules
settings=(NDEBUG JUCE_GLOBAL_MODULE_SETTINGS_INCLUDED JUCE_{WEB_BROWSER,VST3_CAN_REPLACE_VST2}"=0" JUCE_USE_{CURL,XRANDR,XINERAMA,XCURSOR,XSHM,XRENDER}"=0"
    JucePlugin_{Name,Desc,Manufacturer,ManufacturerWebsite,ManufacturerEmail,VersionString,Vst3Category}'="Gain"'
    JucePlugin_{Build_VST3,ManufacturerCode,PluginCode,VersionCode}"=1" JucePlugin_{IsSynth,WantsMidiInput,ProducesMidiOutput,IsMidiEffect,EditorRequiresKeyboardFocus}"=0")
for module in gui_basics audio_processors core graphics events data_structures gui_extra audio_basics; do
    echo "$modules/juce_$module/juce_$module.cpp"
done >sources
printf '%s\n' "$modules"/juce_audio_plugin_client/*_{VST3,utils}.cpp "$programs/audio/juce/gain.cpp" >>sources
xargs -P 2 -n 1 g++ -c -std=c++17 -w -g1 -fPIC -fvisibility=hidden "${settings[@]/#/-D}" -I"$modules" \
    -I"$modules/juce_audio_processors/format_types/VST3_SDK" -I/usr/include/freetype2 <sources
g++ -shared ./*.o -o gain.vst3 -lfreetype -lz -lpng -ljpeg || exit 1
compile host audio/host.cpp -O0 -I/usr/share/dpf/distrho/src
expect 23 "+pthread_mutex_lock +Gain::processBlock .*$(at audio/juce/gain.cpp locks)" '+pthread_mutex_lock +juce::JuceVST3Component' \
    '-lock +juce::CriticalSection' -- launch --hot-callbacks vst3 --forbid heap,locks --on-error continue ./host '*' ./gain.vst3
