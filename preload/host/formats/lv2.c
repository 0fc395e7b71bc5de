#include "common/base/arena.h"
#include "host/audio.h"
#include "host/formats/lv2_features.h"
#include "host/formats/lv2_world.h"
#include "host/progress.h"
#include "support/numbers.h"

#include <dlfcn.h>
#include <lv2/atom/forge.h>
#include <lv2/midi/midi.h>
#include <lv2/patch/patch.h>
#include <lv2/resize-port/resize-port.h>
#include <lv2/state/state.h>
#include <lv2/time/time.h>
#include <math.h>
#include <string.h>

typedef enum port_kind {
    PORT_UNUSED,
    PORT_CONTROL,
    PORT_VOLTAGE,
    PORT_AUDIO,
    PORT_SEQUENCE
} port_kind;

typedef struct port {
    port_kind kind;
    bool is_input, takes_midi, takes_position, takes_patches;
    const char *symbol;
    void *buffer;
    size_t capacity; /* of a sequence */
} port;

static struct {
    const LilvPlugin *plugin;
    const traits *traits;
    LilvInstance *instance;
    const LV2_Feature *const *features;
    ARRAY(port) ports;
    const char **presets;
    LV2_Atom_Forge forge;
    double rate;
} self;

static bool is_a(const LilvPort *which, const char *kind) {
    return lilv_port_is_a(self.plugin, which, lv2_node(kind));
}

static bool takes(const LilvPort *which, const char *event) {
    return is_a(which, LV2_CORE__InputPort) &&
           lilv_port_supports_event(self.plugin, which, lv2_node(event));
}

static port port_of(const LilvPort *which) {
    port made = {.is_input = is_a(which, LV2_CORE__InputPort),
                 .symbol = lilv_node_as_string(lilv_port_get_symbol(self.plugin, which))};
    if (is_a(which, LV2_CORE__ControlPort)) {
        made.kind = PORT_CONTROL;
        made.buffer = arena_allocate(sizeof(float));
    } else if (is_a(which, LV2_CORE__AudioPort) || is_a(which, LV2_CORE__CVPort)) {
        made.kind = is_a(which, LV2_CORE__AudioPort) ? PORT_AUDIO : PORT_VOLTAGE;
        made.buffer =
            channel_new(made.kind == PORT_AUDIO && made.is_input ? CHANNEL_IN : CHANNEL_OTHER);
    } else if (is_a(which, LV2_ATOM__AtomPort)) {
        LilvNode *least = lilv_port_get(self.plugin, which, lv2_node(LV2_RESIZE_PORT__minimumSize));
        made.kind = PORT_SEQUENCE;
        made.capacity = larger(LV2_SEQUENCE_BYTES, (uint32_t)lilv_node_as_int(least));
        made.buffer = arena_allocate(made.capacity + sizeof(LV2_Atom));
        made.takes_midi = takes(which, LV2_MIDI__MidiEvent);
        made.takes_position = takes(which, LV2_TIME__Position);
        made.takes_patches = takes(which, LV2_PATCH__Message) || takes(which, LV2_PATCH__Set);
        lilv_node_free(least);
    } else if (!lilv_port_has_property(self.plugin, which,
                                       lv2_node(LV2_CORE__connectionOptional))) {
        give_up("its port %s is of a kind that this host lacks", made.symbol);
    }
    return made;
}

static void set_port(const port *which, double value) {
    for (size_t frame = 0; frame < (which->kind == PORT_VOLTAGE ? MOST_FRAMES : 1); frame++)
        ((float *)which->buffer)[frame] = (float)value;
}

static const port *control_named(const char *symbol) {
    EACH (each, self.ports) {
        if (each->kind == PORT_CONTROL && strcmp(each->symbol, symbol) == 0)
            return each;
    }
    return NULL;
}

static const void *get_value(const char *symbol, UNUSED void *unused, uint32_t *size,
                             uint32_t *type) {
    const port *found = control_named(symbol);
    *size = found ? sizeof(float) : 0;
    *type = found ? self.forge.Float : 0;
    return found ? found->buffer : NULL;
}

static void set_value(const char *symbol, UNUSED void *unused, const void *value,
                      UNUSED uint32_t size, uint32_t type) {
    const port *found = control_named(symbol);
    if (found && type == self.forge.Float)
        set_port(found, *(const float *)value);
    else if (found && type == self.forge.Double)
        set_port(found, *(const double *)value);
    else if (found && (type == self.forge.Int || type == self.forge.Bool))
        set_port(found, *(const int32_t *)value);
}

static void *save(void) {
    return lilv_state_new_from_instance(self.plugin, self.instance, &lv2_map, NULL, NULL, NULL,
                                        NULL, get_value, NULL, LV2_STATE_IS_POD, self.features);
}

static bool restore(void *state) {
    lilv_state_restore(state, self.instance, set_value, NULL, 0, self.features);
    lv2_worker_work();
    return true;
}

static void load_state(const LilvNode *uri) {
    LilvState *state = uri ? lilv_state_new_from_world(lv2_world, &lv2_map, uri) : NULL;
    if (state)
        restore(state);
    lilv_state_free(state);
}

static void choose_preset(size_t index) {
    load_state(lv2_node(self.presets[index]));
}

static void connect_ports(UNUSED const void *unused) {
    EACH (each, self.ports) {
        lilv_instance_connect_port(self.instance, (uint32_t)(each - self.ports.items),
                                   each->buffer);
    }
}

/* lilv would only print why a library does not load. */
static void check_library(void) {
    const LilvNode *uri = lilv_plugin_get_library_uri(self.plugin);
    char *path = uri ? lilv_file_uri_parse(lilv_node_as_uri(uri), NULL) : NULL;
    if (!path || !dlopen(path, RTLD_NOW))
        give_up("%s", path ? dlerror() : "its description names no library");
    lilv_free(path);
}

static void instantiate(double rate) {
    self.features = lv2_features(self.traits, self.rate = rate);
    if (!(self.instance = lilv_plugin_instantiate(self.plugin, rate, self.features)))
        give_up("it could not be instantiated at %g Hz", rate);
    lv2_worker_attach(self.instance);
    connect_ports(NULL);
    if (lilv_plugin_has_feature(self.plugin, lv2_node(LV2_STATE__loadDefaultState)))
        load_state(lilv_plugin_get_uri(self.plugin));
    lilv_instance_activate(self.instance);
}

static void open_plugin(UNUSED const char *path, UNUSED void *symbol, const char *id, traits *out) {
    self.plugin = lv2_plugin_named(id);
    self.traits = out;
    if (!lilv_plugin_verify(self.plugin))
        give_up("its description is incomplete or cannot be read");
    lv2_features_check(self.plugin, out);
    lv2_atom_forge_init(&self.forge, &lv2_map);
    port *first_sequence = NULL;
    bool takes_patches = false;
    for (uint32_t index = 0; index < lilv_plugin_get_num_ports(self.plugin); index++)
        ARRAY_ADD(self.ports, port_of(lilv_plugin_get_port_by_index(self.plugin, index)));
    EACH (each, self.ports) {
        out->takes_controllers = out->takes_notes |= each->takes_midi;
        out->follows_transport |= each->takes_position;
        takes_patches |= each->takes_patches;
        first_sequence = !first_sequence && each->kind == PORT_SEQUENCE && each->is_input
                             ? each
                             : first_sequence;
    }
    if (first_sequence && !takes_patches)
        first_sequence->takes_patches = true;
    out->has_state = true;
    lv2_read_parameters(self.plugin, out);
    self.presets = lv2_read_presets(self.plugin, out);
    EACH (each, out->parameters) {
        if (each->id != LV2_NO_PORT)
            set_port(&self.ports.items[each->id], each->initial);
    }
    check_library();
    instantiate(FIRST_RATE);
}

static void forge_key(const char *uri) {
    lv2_atom_forge_key(&self.forge, lv2_number_of(uri));
}

static void forge_number(const char *type, double value) {
    LV2_URID number = lv2_number_of(type);
    if (number == self.forge.Float)
        lv2_atom_forge_float(&self.forge, (float)value);
    else if (number == self.forge.Double)
        lv2_atom_forge_double(&self.forge, value);
    else if (number == self.forge.Long)
        lv2_atom_forge_long(&self.forge, (int64_t)value);
    else if (number == self.forge.Int)
        lv2_atom_forge_int(&self.forge, (int32_t)value);
    else
        lv2_atom_forge_bool(&self.forge, value > 0);
}

static void forge_position(const transport *now) {
    const struct {
        const char *key, *type;
        double value;
    } members[] = {{LV2_TIME__frame, LV2_ATOM__Long, (double)now->frame},
                   {LV2_TIME__speed, LV2_ATOM__Float, now->is_playing},
                   {LV2_TIME__bar, LV2_ATOM__Long, floor(now->beats / now->beats_per_bar)},
                   {LV2_TIME__barBeat, LV2_ATOM__Float, fmod(now->beats, now->beats_per_bar)},
                   {LV2_TIME__beatUnit, LV2_ATOM__Int, 4},
                   {LV2_TIME__beatsPerBar, LV2_ATOM__Float, now->beats_per_bar},
                   {LV2_TIME__beatsPerMinute, LV2_ATOM__Float, now->tempo}};
    LV2_Atom_Forge_Frame object;
    lv2_atom_forge_frame_time(&self.forge, 0);
    lv2_atom_forge_object(&self.forge, &object, 0, lv2_number_of(LV2_TIME__Position));
    for (size_t index = 0; index < COUNT_OF(members); index++) {
        forge_key(members[index].key);
        forge_number(members[index].type, members[index].value);
    }
    lv2_atom_forge_pop(&self.forge, &object);
}

static void forge_patch(const change *wanted) {
    const char *const *uri_and_type = wanted->of->cookie;
    LV2_Atom_Forge_Frame object;
    lv2_atom_forge_frame_time(&self.forge, 0);
    lv2_atom_forge_object(&self.forge, &object, 0, lv2_number_of(LV2_PATCH__Set));
    forge_key(LV2_PATCH__property);
    lv2_atom_forge_urid(&self.forge, lv2_number_of(uri_and_type[0]));
    forge_key(LV2_PATCH__value);
    forge_number(uri_and_type[1], wanted->value);
    lv2_atom_forge_pop(&self.forge, &object);
}

/* What would not fit whole is left out. */
static void fill_sequence(const port *which, const block *next) {
    enum { KEPT_FREE = 8192 };
    LV2_Atom_Forge_Frame sequence;
    lv2_atom_forge_set_buffer(&self.forge, which->buffer, which->capacity);
    lv2_atom_forge_sequence_head(&self.forge, &sequence, 0);
    if (which->takes_position && next->position.has_changed)
        forge_position(&next->position);
    EACH (each, next->changes) {
        if (which->takes_patches && each->of->id == LV2_NO_PORT &&
            self.forge.offset + KEPT_FREE < which->capacity)
            forge_patch(each);
    }
    EACH (each, next->messages) {
        if (!which->takes_midi)
            break;
        lv2_atom_forge_frame_time(&self.forge, each->time);
        lv2_atom_forge_atom(&self.forge, midi_length(each), lv2_number_of(LV2_MIDI__MidiEvent));
        lv2_atom_forge_write(&self.forge, each->bytes, midi_length(each));
    }
    lv2_atom_forge_pop(&self.forge, &sequence);
}

static void run(const void *frames) {
    lilv_instance_run(self.instance, *(const uint32_t *)frames);
    lv2_worker_respond();
}

static bool process(const block *next) {
    EACH (each, next->changes) {
        if (each->of->id != LV2_NO_PORT)
            set_port(&self.ports.items[each->of->id], each->value);
    }
    EACH (each, self.ports) {
        if (each->kind == PORT_SEQUENCE && each->is_input)
            fill_sequence(each, next);
        else if (each->kind == PORT_SEQUENCE)
            *(LV2_Atom *)each->buffer = (LV2_Atom){(uint32_t)each->capacity, self.forge.Chunk};
    }
    on_audio_thread(run, &next->frames);
    if (lv2_worker_work())
        memory_has_changed();
    return true;
}

static void reconnect(void) {
    doing("while its ports were connected again");
    on_audio_thread(connect_ports, NULL);
}

static void close_plugin(void) {
    lilv_instance_deactivate(self.instance);
    lilv_instance_free(self.instance);
}

static bool restart(double rate) {
    if (rate == self.rate) {
        lilv_instance_deactivate(self.instance);
        lilv_instance_activate(self.instance);
        return false;
    }
    close_plugin();
    instantiate(rate);
    return true;
}

const format lv2_format = {"lv2",
                           .open = open_plugin,
                           process,
                           restart,
                           close_plugin,
                           .reset = reconnect,
                           .choose_preset = choose_preset,
                           .save = save,
                           .restore = restore};
