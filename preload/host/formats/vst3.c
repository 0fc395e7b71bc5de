#include "common/base/arena.h"
#include "host/audio.h"
#include "host/formats/vst3_objects.h"
#include "host/plugin.h"
#include "host/progress.h"
#include "support/numbers.h"

#include <dlfcn.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CALL(kind, function, ...) VST3_TABLE(kind, self.kind)->function(self.kind, ##__VA_ARGS__)

enum { CHANNELS = 16, NO_PARAMETER = -1 };

static struct {
    void *library, *factory, *component, *processor;
    void *controller, *midi_mapping; /* these may be null */
    void *connections[2];
    bool is_split, has_refused;
    vst3_buffers *buses[2];
    int32_t bus_counts[2];
    int64_t controllers[CHANNELS][VST3_CONTROLLERS]; /* their parameters */
    double rate;
} self;

static void *interface_of(void *object, const char *id) {
    void *found = NULL;
    return object && VST3_TABLE(unknown, object)->query(object, id, &found) == VST3_OK ? found
                                                                                       : NULL;
}

static void release(void *object) {
    if (object)
        VST3_TABLE(unknown, object)->release(object);
}

static void enter_module(const char *path, void *get_factory) {
    static const char ids[][VST3_ID_BYTES + 1] = {VST3_FACTORY_IDS};
    self.library = dlopen(path, RTLD_NOW | RTLD_NOLOAD);
    bool (*enter)(void *library) = dlsym(self.library, "ModuleEntry");
    if ((enter && !enter(self.library)) || !(self.factory = ((void *(*)(void))get_factory)()))
        give_up("its module refused to give a factory");
    void *third = interface_of(self.factory, ids[COUNT_OF(ids) - 1]);
    if (third)
        VST3_TABLE(factory, third)->set_context(third, &application);
    release(third);
}

static void leave_module(void) {
    bool (*leave)(void) = dlsym(self.library, "ModuleExit");
    release(self.factory);
    if (leave)
        leave();
}

/* A class with a name in UTF-16 may be known only to the third version of the factory. */
static bool describe_class(int32_t index, vst3_class *out, text *name) {
    static const char ids[][VST3_ID_BYTES + 1] = {VST3_FACTORY_IDS};
    if (CALL(factory, describe, index, out) == VST3_OK && *out->category) {
        text_append(name, out->name, strnlen(out->name, sizeof out->name));
        return true;
    }
    vst3_wide_class wide = {0};
    void *third = interface_of(self.factory, ids[COUNT_OF(ids) - 1]);
    bool is_known =
        third && VST3_TABLE(factory, third)->describe_wide(third, index, &wide) == VST3_OK;
    release(third);
    memcpy(out, &wide, offsetof(vst3_class, name));
    text_utf16(name, wide.name, COUNT_OF(wide.name));
    return is_known;
}

static void list(const char *path, void *get_factory) {
    enter_module(path, get_factory);
    for (int32_t index = 0; index < CALL(factory, count_classes); index++) {
        vst3_class each = {0};
        text name = {0};
        char id[16];
        snprintf(id, sizeof id, "%d", index);
        if (!describe_class(index, &each, &name))
            give_up("its factory does not describe class %d", index);
        if (strncmp(each.category, VST3_AUDIO_CATEGORY, sizeof each.category) == 0)
            subject_found(&vst3_format, path, id, text_string(&name));
        text_free(&name);
    }
    leave_module();
}

static void *save(void) {
    memory_stream *state = stream_new();
    return CALL(component, get_state, state) == VST3_OK ? state : NULL;
}

static void tell_controller(memory_stream *state) {
    state->place = 0;
    if (self.controller)
        CALL(controller, set_component_state, state);
}

static bool restore(void *state) {
    ((memory_stream *)state)->place = 0;
    bool is_taken = CALL(component, set_state, state) == VST3_OK;
    tell_controller(state);
    return is_taken;
}

static void open_controller(void) {
    char class_id[VST3_ID_BYTES] = "";
    self.controller = interface_of(self.component, VST3_CONTROLLER_ID);
    self.is_split = !self.controller &&
                    CALL(component, get_controller_class, class_id) == VST3_OK &&
                    memcmp(class_id, (char[VST3_ID_BYTES]){0}, VST3_ID_BYTES) != 0;
    if (self.is_split &&
        (CALL(factory, create, class_id, VST3_CONTROLLER_ID, &self.controller) != VST3_OK ||
         !self.controller || CALL(controller, initialize, &application) != VST3_OK))
        give_up("its controller could not be instantiated");
    if (self.controller)
        CALL(controller, set_handler, &component_handler);
    if (!self.is_split)
        return;
    self.connections[0] = interface_of(self.component, VST3_CONNECTION_ID);
    self.connections[1] = interface_of(self.controller, VST3_CONNECTION_ID);
    for (size_t side = 0; side < 2 && self.connections[0] && self.connections[1]; side++)
        VST3_TABLE(connection, self.connections[side])
            ->connect(self.connections[side], self.connections[!side]);
    memory_stream *state = save();
    if (state)
        tell_controller(state);
}

static void open_buses(traits *out) {
    uint64_t *arrangements[2];
    for (int32_t way = VST3_INPUT; way <= VST3_OUTPUT; way++) {
        self.bus_counts[way] = CALL(component, count_buses, VST3_AUDIO, way);
        arrangements[way] = arena_allocate((size_t)(self.bus_counts[way] + 1) * sizeof(uint64_t));
        self.buses[way] = arena_allocate((size_t)(self.bus_counts[way] + 1) * sizeof(vst3_buffers));
        for (int32_t index = 0; index < self.bus_counts[way]; index++)
            CALL(processor, get_arrangement, way, index, &arrangements[way][index]);
    }
    CALL(processor, set_arrangements, arrangements[0], self.bus_counts[0], arrangements[1],
         self.bus_counts[1]);
    for (int32_t way = VST3_INPUT; way <= VST3_OUTPUT; way++) {
        for (int32_t index = 0; index < self.bus_counts[way]; index++) {
            vst3_bus bus = {0};
            CALL(component, activate_bus, VST3_AUDIO, way, index, true);
            if (CALL(component, describe_bus, VST3_AUDIO, way, index, &bus) != VST3_OK ||
                bus.channel_count < 0)
                give_up("it does not describe its bus %d", index);
            self.buses[way][index] =
                (vst3_buffers){bus.channel_count, 0,
                               channels_new((size_t)bus.channel_count,
                                            way == VST3_INPUT ? CHANNEL_IN : CHANNEL_OTHER)};
        }
        for (int32_t index = 0; index < CALL(component, count_buses, VST3_EVENTS, way); index++)
            CALL(component, activate_bus, VST3_EVENTS, way, index, true);
    }
    out->takes_notes = CALL(component, count_buses, VST3_EVENTS, VST3_INPUT) > 0;
}

static bool stands_for_controller(uint32_t id) {
    for (size_t channel = 0; channel < CHANNELS; channel++)
        for (size_t number = 0; number < VST3_CONTROLLERS; number++)
            if (self.controllers[channel][number] == id)
                return true;
    return false;
}

/* VST3 has no MIDI controllers, so a plug-in may have thousands of parameters in their place. */
static void read_parameters(traits *out) {
    self.midi_mapping = interface_of(self.controller, VST3_MIDI_MAPPING_ID);
    for (int channel = 0; channel < CHANNELS; channel++)
        for (int number = 0; number < VST3_CONTROLLERS; number++) {
            uint32_t id = 0;
            bool is_mapped =
                out->takes_notes && self.midi_mapping &&
                CALL(midi_mapping, find, 0, (int16_t)channel, (int16_t)number, &id) == VST3_OK;
            self.controllers[channel][number] = is_mapped ? (int64_t)id : NO_PARAMETER;
            out->takes_controllers |= is_mapped;
        }
    for (int32_t index = 0; self.controller && index < CALL(controller, count_parameters);
         index++) {
        vst3_parameter each = {0};
        if (CALL(controller, describe, index, &each) != VST3_OK || each.flags & VST3_READ_ONLY ||
            ((each.flags & VST3_HIDDEN || !(each.flags & VST3_AUTOMATES)) &&
             stands_for_controller(each.id)))
            continue;
        text name = {0};
        text_utf16(&name, each.name, COUNT_OF(each.name));
        ARRAY_ADD(out->parameters,
                  {arena_keep(&name), 0, 1, each.initial, each.steps > 0 ? (uint32_t)each.steps : 0,
                   .chooses_preset = each.flags & VST3_CHOOSES_PRESET, .id = each.id});
    }
}

static void set_processing(const void *on) {
    CALL(processor, set_processing, on != NULL);
}

static void activate(double rate) {
    if (CALL(processor, set_up,
             &(vst3_setup){.most_frames = MOST_FRAMES, .rate = self.rate = rate}) != VST3_OK ||
        CALL(component, set_active, true) != VST3_OK)
        give_up("it could not be activated at %g Hz", rate);
    memory_has_changed();
    on_audio_thread(set_processing, &self);
}

static void deactivate(void) {
    on_audio_thread(set_processing, NULL);
    CALL(component, set_active, false);
}

static void open_plugin(const char *path, void *get_factory, const char *id, traits *out) {
    vst3_class chosen = {0};
    text name = {0};
    enter_module(path, get_factory);
    describe_class((int32_t)strtol(id, NULL, 10), &chosen, &name);
    text_free(&name);
    if (CALL(factory, create, chosen.id, VST3_COMPONENT_ID, &self.component) != VST3_OK ||
        !self.component || CALL(component, initialize, &application) != VST3_OK)
        give_up("it could not be instantiated");
    if (!(self.processor = interface_of(self.component, VST3_PROCESSOR_ID)) ||
        CALL(processor, can_process, 0) != VST3_OK)
        give_up("it does not process samples of 32 bits");
    open_controller();
    open_buses(out);
    read_parameters(out);
    out->follows_transport = out->has_state = true;
    ARRAY_EXTEND(lists.changes, out->parameters.count + MOST_MESSAGES);
    ARRAY_EXTEND(lists.events, MOST_MESSAGES);
    doing("while it was being activated");
    activate(FIRST_RATE);
}

static void add_message(const midi_message *message) {
    unsigned kind = message->bytes[0] & 0xF0;
    int16_t channel = (int16_t)(message->bytes[0] & 0xF);
    float amount = (float)message->bytes[2] / 127;
    vst3_event event = {.time = (int32_t)message->time,
                        .type = kind == NOTE_OFF ? VST3_NOTE_OFF : VST3_KEY_PRESSURE,
                        .off_or_pressure = {channel, message->bytes[1], amount, -1}};
    if (kind == NOTE_ON)
        event =
            (vst3_event){.time = event.time, .on = {channel, message->bytes[1], 0, amount, 0, -1}};
    if (kind <= KEY_PRESSURE) {
        ARRAY_ADD(lists.events, event);
        return;
    }
    int64_t id = self.controllers[channel][kind == CONTROL ? message->bytes[1]
                                           : kind == BEND  ? VST3_BEND
                                                           : VST3_PRESSURE];
    if (kind != PROGRAM && id != NO_PARAMETER)
        lists_add_change((uint32_t)id, kind == PRESSURE ? message->bytes[1] / 127.0 : amount);
}

static void run(const void *whole) {
    self.has_refused = CALL(processor, process, (vst3_block *)whole) != VST3_OK;
}

static bool process(const block *next) {
    const transport *now = &next->position;
    vst3_position position = {VST3_KNOWS_POSITION | (now->is_playing ? VST3_PLAYING : 0),
                              self.rate,
                              now->frame,
                              0,
                              next->steady_frame,
                              now->beats,
                              now->beats - fmod(now->beats, now->beats_per_bar),
                              .tempo = now->tempo,
                              .beats_per_bar = now->beats_per_bar,
                              .beat_unit = 4};
    lists.changes.count = lists.events.count = 0;
    EACH (each, next->changes) {
        CALL(controller, set_value, each->of->id, each->value);
        lists_add_change(each->of->id, each->value);
    }
    EACH (each, next->messages) {
        add_message(each);
    }
    on_audio_thread(run,
                    &(vst3_block){0, 0, (int32_t)next->frames, self.bus_counts[VST3_INPUT],
                                  self.bus_counts[VST3_OUTPUT], self.buses[VST3_INPUT],
                                  self.buses[VST3_OUTPUT], &lists.changes_in, &lists.changes_out,
                                  &lists.events_in, &lists.events_out, &position});
    return !self.has_refused;
}

static double to_shown(const parameter *of, double value) {
    return CALL(controller, to_plain, of->id, value);
}

static void reset(void) {
    on_audio_thread(set_processing, NULL);
    on_audio_thread(set_processing, &self);
}

static bool restart(double rate) {
    deactivate();
    activate(rate);
    return false;
}

static void close_plugin(void) {
    deactivate();
    for (size_t side = 0; side < 2 && self.connections[0] && self.connections[1]; side++)
        VST3_TABLE(connection, self.connections[side])
            ->disconnect(self.connections[side], self.connections[!side]);
    release(self.connections[0]);
    release(self.connections[1]);
    release(self.midi_mapping);
    if (self.is_split)
        CALL(controller, terminate);
    release(self.controller);
    release(self.processor);
    CALL(component, terminate);
    release(self.component);
    leave_module();
}

const format vst3_format = {
    "vst3",       "GetPluginFactory", list,           open_plugin,  process,           restart,
    close_plugin, to_shown,           .reset = reset, .save = save, .restore = restore};
