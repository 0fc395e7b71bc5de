// Holds what the project declares of each standard against the standard's own headers. CLAP's and
// VST3's are the copies in DPF; with -DSTEINBERG, VST3's are also held against its SDK.
#include "standards/clap.h"
#include "standards/clients.h"
#include "standards/ladspa.h"
#include "standards/lv2.h"
#include "standards/vst2.h"
#include "standards/vst3.h"
#include "test_program.h"

#include <SDL2/SDL_audio.h>
#include <clap/entry.h>
#include <clap/ext/audio-ports.h>
#include <clap/ext/note-ports.h>
#include <clap/ext/params.h>
#include <clap/plugin-factory.h>
#include <cstddef>
#include <jack/jack.h>
#include <ladspa.h>
#include <lv2/core/lv2.h>
#include <lv2/worker/worker.h>
#include <pipewire/filter.h>
#include <pipewire/stream.h>
#include <portaudio.h>
#include <travesty/audio_processor.h>
#include <travesty/component.h>
#include <travesty/edit_controller.h>
#include <travesty/factory.h>
#include <travesty/message.h>
#include <tuple>
#define __cdecl // NOLINT
#include <xaymar-vst2/vst.h>

#define SAME(own, own_member, real, member)                                                        \
    static_assert(offsetof(own, own_member) == offsetof(real, member) &&                           \
                  sizeof(own::own_member) == sizeof(real::member))
#define ALIKE(own, real, member) SAME(own, member, real, member)

SAME(ladspa_plugin, label, LADSPA_Descriptor, Label);
ALIKE(ladspa_plugin, LADSPA_Descriptor, instantiate);
ALIKE(ladspa_plugin, LADSPA_Descriptor, run);
ALIKE(ladspa_plugin, LADSPA_Descriptor, run_adding);
ALIKE(ladspa_plugin, LADSPA_Descriptor, cleanup);

SAME(lv2_plugin, uri, LV2_Descriptor, URI);
ALIKE(lv2_plugin, LV2_Descriptor, instantiate);
ALIKE(lv2_plugin, LV2_Descriptor, run);
ALIKE(lv2_plugin, LV2_Descriptor, cleanup);
ALIKE(lv2_plugin, LV2_Descriptor, extension_data);
ALIKE(lv2_library, LV2_Lib_Descriptor, get_plugin);
ALIKE(lv2_worker, LV2_Worker_Interface, work);
ALIKE(lv2_worker, LV2_Worker_Interface, work_response);
ALIKE(lv2_worker, LV2_Worker_Interface, end_run);
static_assert(sizeof(lv2_worker) == sizeof(LV2_Worker_Interface));

SAME(clap_library, version, clap_plugin_entry_t, clap_version);
ALIKE(clap_library, clap_plugin_entry_t, get_factory);
static_assert(sizeof(clap_library) == sizeof(clap_plugin_entry_t));
ALIKE(clap_factory, clap_plugin_factory_t, create_plugin);
ALIKE(clap_description, clap_plugin_descriptor_t, id);
SAME(clap_instance, description, clap_plugin_t, desc); // NOLINT(bugprone-sizeof-expression)
ALIKE(clap_instance, clap_plugin_t, init);
ALIKE(clap_instance, clap_plugin_t, destroy);
ALIKE(clap_instance, clap_plugin_t, process);

SAME(vst3_class, id, v3_class_info, class_id);
ALIKE(vst3_class, v3_class_info, category);
ALIKE(vst3_class, v3_class_info, name);
static_assert(sizeof(vst3_class) == sizeof(v3_class_info));
SAME(vst3_wide_class, id, v3_class_info_3, class_id);
ALIKE(vst3_wide_class, v3_class_info_3, category);
ALIKE(vst3_wide_class, v3_class_info_3, name);
static_assert(sizeof(vst3_wide_class) == sizeof(v3_class_info_3));

// DPF leaves out the functions that a table inherits.
#define PLACED(own, own_member, inherited, real, member)                                           \
    static_assert(offsetof(own, own_member) ==                                                     \
                  (inherited) * sizeof(void *) + offsetof(real, member))
PLACED(vst3_factory, count_classes, 3, v3_plugin_factory, num_classes);
PLACED(vst3_factory, describe, 3, v3_plugin_factory, get_class_info);
PLACED(vst3_factory, create, 3, v3_plugin_factory, create_instance);
PLACED(vst3_factory, describe_wide, 8, v3_plugin_factory_3, get_class_info_utf16);
PLACED(vst3_factory, set_context, 8, v3_plugin_factory_3, set_host_context);
PLACED(vst3_component, count_buses, 5, v3_component, get_bus_count);
PLACED(vst3_component, activate_bus, 5, v3_component, activate_bus);
PLACED(vst3_component, get_state, 5, v3_component, get_state);
PLACED(vst3_processor, set_up, 3, v3_audio_processor, setup_processing);
PLACED(vst3_processor, set_processing, 3, v3_audio_processor, set_processing);
PLACED(vst3_processor, process, 3, v3_audio_processor, process);
PLACED(vst3_controller, describe, 5, v3_edit_controller, get_parameter_info);
PLACED(vst3_controller, to_plain, 5, v3_edit_controller, normalised_parameter_to_plain);
PLACED(vst3_controller, set_handler, 5, v3_edit_controller, set_component_handler);
PLACED(vst3_attributes, get_bytes, 3, v3_attribute_list, get_binary);
SAME(vst3_position, tempo, v3_process_context, bpm);
SAME(vst3_position, beat_unit, v3_process_context, time_sig_denom);
SAME(vst3_parameter, initial, v3_param_info, default_normalised_value);
SAME(vst3_parameter, flags, v3_param_info, flags);
SAME(vst3_event, type, v3_event, type);
SAME(vst3_event, on, v3_event, note_on);
static_assert(sizeof(vst3_position) == sizeof(v3_process_context));
static_assert(sizeof(vst3_block) == sizeof(v3_process_data));
static_assert(sizeof(vst3_event) == sizeof(v3_event));
static_assert(sizeof(vst3_bus) == sizeof(v3_bus_info));
static_assert(sizeof(vst3_buffers) == sizeof(v3_audio_bus_buffers));
static_assert(sizeof(vst3_setup) == sizeof(v3_process_setup));

static_assert(sizeof(clap_note) == sizeof(clap_event_note_t));
static_assert(sizeof(clap_change) == sizeof(clap_event_param_value_t));
static_assert(sizeof(clap_midi) == sizeof(clap_event_midi_t));
static_assert(sizeof(clap_position) == sizeof(clap_event_transport_t));
static_assert(sizeof(clap_bus) == sizeof(clap_audio_buffer_t));
static_assert(sizeof(clap_block) == sizeof(clap_process_t));
static_assert(sizeof(clap_owner) == sizeof(clap_host_t));
static_assert(sizeof(clap_instance) == sizeof(clap_plugin_t));
static_assert(sizeof(clap_parameter) == sizeof(clap_param_info_t));
static_assert(sizeof(clap_parameters) == sizeof(clap_plugin_params_t));
static_assert(sizeof(clap_audio_port) == sizeof(clap_audio_port_info_t));
static_assert(sizeof(clap_note_port) == sizeof(clap_note_port_info_t));

SAME(vst2_effect, dispatcher, vst_effect, control);
SAME(vst2_effect, set_parameter, vst_effect, set_parameter);
SAME(vst2_effect, process, vst_effect, process_float);
SAME(vst2_effect, process_double, vst_effect, process_double);
static_assert(offsetof(vst2_effect, unused[VST2_FLAGS]) == offsetof(vst_effect, flags));
static_assert(sizeof(ladspa_plugin) == sizeof(LADSPA_Descriptor));
SAME(lv2_schedule, schedule_work, LV2_Worker_Schedule, schedule_work);

#define EVENT(index) (offsetof(pipewire_events, functions) + (index) * sizeof(void *))
ALIKE(pipewire_events, pw_stream_events, version);
static_assert(EVENT(PIPEWIRE_STREAM_PROCESS) == offsetof(pw_stream_events, process));
static_assert(EVENT(PIPEWIRE_STREAM_FIRST_FUNCTIONS) == offsetof(pw_stream_events, command));
static_assert(EVENT(PIPEWIRE_STREAM_FIRST_FUNCTIONS + PW_VERSION_STREAM_EVENTS) ==
              sizeof(pw_stream_events));
static_assert(PIPEWIRE_STREAM_NEWEST_VERSION >= PW_VERSION_STREAM_EVENTS);
static_assert(+PIPEWIRE_STREAM_REALTIME == PW_STREAM_FLAG_RT_PROCESS);
static_assert(EVENT(PIPEWIRE_FILTER_PROCESS) == offsetof(pw_filter_events, process));
static_assert(EVENT(PIPEWIRE_FILTER_FIRST_FUNCTIONS) == offsetof(pw_filter_events, command));
static_assert(EVENT(PIPEWIRE_FILTER_FIRST_FUNCTIONS + PW_VERSION_FILTER_EVENTS) ==
              sizeof(pw_filter_events));
static_assert(PIPEWIRE_FILTER_NEWEST_VERSION >= PW_VERSION_FILTER_EVENTS);
static_assert(+PIPEWIRE_FILTER_REALTIME == PW_FILTER_FLAG_RT_PROCESS);
static_assert(sizeof(pipewire_events) >= sizeof(pw_stream_events));

ALIKE(sdl2_format, SDL_AudioSpec, callback);
static_assert(sizeof(sdl2_format) == sizeof(SDL_AudioSpec));

// The shim reads arguments by their place, and passes on only so many.
template <size_t place, class wanted, size_t most = 6, class result, class... types>
constexpr bool takes(result (*)(types...)) {
    return sizeof...(types) <= most &&
           std::is_same_v<std::tuple_element_t<place, std::tuple<types...>>, wanted>;
}

static_assert(takes<1, JackProcessCallback>(jack_set_process_callback));
static_assert(takes<2, const pw_stream_events *>(pw_stream_add_listener));
static_assert(takes<3, const pw_stream_events *>(pw_stream_new_simple));
static_assert(takes<3, pw_stream_flags>(pw_stream_connect));
static_assert(takes<2, const pw_filter_events *>(pw_filter_add_listener));
static_assert(takes<3, const pw_filter_events *>(pw_filter_new_simple));
static_assert(takes<1, pw_filter_flags>(pw_filter_connect));
static_assert(takes<0, SDL_AudioSpec *>(SDL_OpenAudio));
static_assert(takes<2, const SDL_AudioSpec *>(SDL_OpenAudioDevice));
static_assert(takes<6, PaStreamCallback *, 8>(Pa_OpenStream));
static_assert(takes<6, PaStreamCallback *, 8>(Pa_OpenDefaultStream));

static const char factory_ids[][17] = {VST3_FACTORY_IDS};

#ifdef STEINBERG
#include <pluginterfaces/base/ipluginbase.h>
#include <pluginterfaces/vst/ivstaudioprocessor.h>

// A pointer to a virtual function holds its offset in the table, plus 1 on some processors.
template <class member>
size_t place_of(member function) {
    size_t offset = 0;
    memcpy(&offset, &function, sizeof offset);
    return offset & ~(size_t)1;
}

static void check_against_sdk() {
    using namespace Steinberg;
    SAME(vst3_class, id, PClassInfo, cid);
    ALIKE(vst3_class, PClassInfo, category);
    ALIKE(vst3_class, PClassInfo, name);
    static_assert(sizeof(vst3_class) == sizeof(PClassInfo));
    CHECK(offsetof(vst3_unknown, query) == place_of(&FUnknown::queryInterface));
    ALIKE(vst3_wide_class, PClassInfoW, name);
    static_assert(sizeof(vst3_wide_class) == sizeof(PClassInfoW));
    CHECK(offsetof(vst3_unknown, release) == place_of(&FUnknown::release));
    CHECK(offsetof(vst3_factory, describe_wide) == place_of(&IPluginFactory3::getClassInfoUnicode));
    CHECK(offsetof(vst3_factory, count_classes) == place_of(&IPluginFactory::countClasses));
    CHECK(offsetof(vst3_factory, describe) == place_of(&IPluginFactory::getClassInfo));
    CHECK(offsetof(vst3_factory, create) == place_of(&IPluginFactory::createInstance));
    CHECK(offsetof(vst3_processor, process) == place_of(&Vst::IAudioProcessor::process));
    CHECK(memcmp(VST3_PROCESSOR_ID, Vst::IAudioProcessor_iid, 16) == 0);
    CHECK(memcmp(factory_ids[0], IPluginFactory_iid, 16) == 0);
    CHECK(memcmp(factory_ids[1], IPluginFactory2_iid, 16) == 0);
    CHECK(memcmp(factory_ids[2], IPluginFactory3_iid, 16) == 0);
    CHECK(strcmp(VST3_AUDIO_CATEGORY, kVstAudioEffectClass) == 0);
}
#endif

int main() {
    CHECK(strcmp(LV2_WORKER_NAME, LV2_WORKER__interface) == 0);
    CHECK(strcmp(CLAP_FACTORY_NAME, CLAP_PLUGIN_FACTORY_ID) == 0);
    CHECK(memcmp(VST3_PROCESSOR_ID, v3_audio_processor_iid, 16) == 0);
    CHECK(memcmp(factory_ids[0], v3_plugin_factory_iid, 16) == 0);
    CHECK(memcmp(factory_ids[1], v3_plugin_factory_2_iid, 16) == 0);
    CHECK(memcmp(factory_ids[2], v3_plugin_factory_3_iid, 16) == 0);
#ifdef STEINBERG
    check_against_sdk();
#endif
}
