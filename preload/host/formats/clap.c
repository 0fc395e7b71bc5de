#include "standards/clap.h"

#include "common/base/arena.h"
#include "host/audio.h"
#include "host/plugin.h"
#include "host/progress.h"
#include "support/numbers.h"

#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

typedef union any_event {
    clap_event header;
    clap_note note;
    clap_change change;
    clap_midi midi;
} any_event;

static struct {
    const clap_library *library;
    const clap_instance *plugin;
    const clap_parameters *parameters;
    const clap_state *state;
    const clap_pool *pool;
    const clap_tail *tail;
    clap_bus *buses[2]; /* outputs, then inputs */
    uint32_t bus_counts[2], dialects;
    ARRAY(any_event) events;
    double rate;
    pthread_t main_thread;
    traits *traits;
    bool has_refused;
    atomic_bool wants_callback, wants_restart;
} self;

static void ignore(void) {}

static bool is_main_thread(UNUSED const clap_owner *host) {
    return pthread_equal(pthread_self(), self.main_thread);
}

static bool is_for_audio(UNUSED const clap_owner *host) {
    return is_audio_thread();
}

static bool run_tasks(UNUSED const clap_owner *host, uint32_t count) {
    for (uint32_t task = 0; self.pool && task < count; task++)
        self.pool->run_task(self.plugin, task);
    return self.pool;
}

static const void *get_extension(UNUSED const clap_owner *host, const char *id) {
    static void *thread_check[] = {is_main_thread, is_for_audio};
    static void *pool[] = {run_tasks};
    static void *tail[] = {ignore};
    static void *notices[] = {take_no_care, take_no_care, take_no_care};
    static const char *const with_notices[] = {CLAP_PARAMETERS_NAME, "clap.state", "clap.latency",
                                               "clap.log"};
    for (size_t index = 0; index < COUNT_OF(with_notices); index++)
        if (strcmp(id, with_notices[index]) == 0)
            return notices;
    return strcmp(id, CLAP_THREAD_CHECK_NAME) == 0 ? thread_check
           : strcmp(id, CLAP_POOL_NAME) == 0       ? pool
           : strcmp(id, CLAP_TAIL_NAME) == 0       ? tail
                                                   : NULL;
}

static void request_restart(UNUSED const clap_owner *host) {
    self.wants_restart = true;
}

static void request_process(UNUSED const clap_owner *host) {}

static void request_callback(UNUSED const clap_owner *host) {
    self.wants_callback = true;
}

static const clap_factory *factory_of(const char *path, const clap_library *library) {
    if ((self.library = library)->version[0] < 1)
        give_up("it is for CLAP before 1.0");
    const clap_factory *factory =
        library->init(path) ? library->get_factory(CLAP_FACTORY_NAME) : NULL;
    if (!factory)
        give_up("its entry point refused to give a factory");
    return factory;
}

static void list(const char *path, void *library) {
    const clap_factory *factory = factory_of(path, library);
    for (uint32_t index = 0; index < factory->count(factory); index++) {
        const clap_description *each = factory->describe(factory, index);
        if (!each || !each->id)
            give_up("its factory does not describe plug-in %u", index);
        subject_found(&clap_format, path, each->id, each->id);
    }
    self.library->deinit();
}

static void read_ports(traits *out) {
    const clap_ports *audio = self.plugin->get_extension(self.plugin, "clap.audio-ports");
    for (unsigned is_input = 0; audio && is_input < 2; is_input++) {
        self.bus_counts[is_input] = audio->count(self.plugin, is_input);
        self.buses[is_input] = arena_allocate((self.bus_counts[is_input] + 1) * sizeof(clap_bus));
        for (uint32_t index = 0; index < self.bus_counts[is_input]; index++) {
            clap_audio_port port = {0};
            if (!audio->describe(self.plugin, index, is_input, &port))
                give_up("it does not describe its audio port %u", index);
            self.buses[is_input][index] =
                (clap_bus){channels_new(port.channel_count, is_input ? CHANNEL_IN : CHANNEL_OTHER),
                           .channel_count = port.channel_count};
        }
    }
    const clap_ports *notes = self.plugin->get_extension(self.plugin, "clap.note-ports");
    clap_note_port port = {0};
    if (notes && notes->count(self.plugin, true) && notes->describe(self.plugin, 0, true, &port))
        self.dialects = port.dialects;
    out->takes_notes = self.dialects & (CLAP_SPEAKS_NOTES | CLAP_SPEAKS_MIDI);
    out->takes_controllers = self.dialects & CLAP_SPEAKS_MIDI;
}

static void read_parameters(traits *out) {
    for (uint32_t index = 0; self.parameters && index < self.parameters->count(self.plugin);
         index++) {
        clap_parameter each = {0};
        if (self.parameters->describe(self.plugin, index, &each) && !(each.flags & CLAP_READ_ONLY))
            ARRAY_ADD(out->parameters,
                      {arena_copy(each.name, strnlen(each.name, sizeof each.name)), each.least,
                       each.most, each.initial,
                       each.flags & CLAP_STEPPED
                           ? (uint32_t)fmin(fmax(each.most - each.least, 0), INT32_MAX)
                           : 0,
                       .is_modulated = each.flags & CLAP_MODULATES, .id = each.id,
                       .cookie = each.cookie});
    }
}

static void start(UNUSED const void *unused) {
    if (!self.plugin->start_processing(self.plugin))
        give_up("it refused to start processing");
}

static void stop(UNUSED const void *unused) {
    self.plugin->stop_processing(self.plugin);
}

static void activate(double rate) {
    if (!self.plugin->activate(self.plugin, self.rate = rate, 1, MOST_FRAMES))
        give_up("it could not be activated at %g Hz", rate);
    memory_has_changed();
    on_audio_thread(start, NULL);
}

static void deactivate(void) {
    on_audio_thread(stop, NULL);
    self.plugin->deactivate(self.plugin);
}

/* A plug-in may replace its cookies while it is not active. */
static void read_cookies(void) {
    for (uint32_t index = 0; self.parameters && index < self.parameters->count(self.plugin);
         index++) {
        clap_parameter now = {0};
        bool is_described = self.parameters->describe(self.plugin, index, &now);
        EACH (each, self.traits->parameters) {
            each->cookie = is_described && each->id == now.id ? now.cookie : each->cookie;
        }
    }
}

static bool restart(double rate) {
    deactivate();
    read_cookies();
    activate(rate);
    return false;
}

static void open_plugin(const char *path, void *library, const char *id, traits *out) {
    static clap_owner host = {
        {1, 2, 0}, NULL,          "alloc-shim",    "alloc-shim",    "",
        "1",       get_extension, request_restart, request_process, request_callback};
    self.main_thread = pthread_self();
    self.traits = out;
    const clap_factory *factory = factory_of(path, library);
    const clap_instance *plugin = self.plugin = factory->create_plugin(factory, &host, id);
    if (!plugin || !plugin->init(plugin))
        give_up("it could not be instantiated");
    self.parameters = plugin->get_extension(plugin, CLAP_PARAMETERS_NAME);
    self.state = plugin->get_extension(plugin, "clap.state");
    self.pool = plugin->get_extension(plugin, CLAP_POOL_NAME);
    self.tail = plugin->get_extension(plugin, CLAP_TAIL_NAME);
    read_ports(out);
    read_parameters(out);
    out->follows_transport = true;
    out->has_state = self.state;
    ARRAY_EXTEND(self.events, 2 * out->parameters.count + MOST_MESSAGES);
    doing("while it was being activated");
    activate(FIRST_RATE);
}

/* One that speaks both dialects gets its notes in each, channel by channel. */
static any_event event_of(const midi_message *message) {
    unsigned kind = message->bytes[0] & 0xF0;
    int16_t channel = (int16_t)(message->bytes[0] & 0xF);
    if ((kind == NOTE_ON || kind == NOTE_OFF) && self.dialects & CLAP_SPEAKS_NOTES &&
        !(channel && self.dialects & CLAP_SPEAKS_MIDI))
        return (any_event){.note = {{sizeof(clap_note), message->time, 0,
                                     kind == NOTE_ON ? CLAP_NOTE_ON : CLAP_NOTE_OFF, 0},
                                    -1,
                                    0,
                                    channel,
                                    message->bytes[1],
                                    message->bytes[2] / 127.0}};
    return (any_event){.midi = {{sizeof(clap_midi), message->time, 0, CLAP_MIDI, 0},
                                0,
                                {message->bytes[0], message->bytes[1], message->bytes[2]}}};
}

static void gather_events(const block *next) {
    self.events.count = 0;
    EACH (each, next->changes) {
        ARRAY_ADD(self.events, {.change = {{sizeof(clap_change), 0, 0, CLAP_PARAMETER_VALUE, 0},
                                           each->of->id,
                                           each->of->cookie,
                                           -1,
                                           -1,
                                           -1,
                                           -1,
                                           each->value}});
        if (!each->of->is_modulated || self.events.failed)
            continue;
        any_event nudge = self.events.items[self.events.count - 1];
        nudge.header.type = CLAP_MODULATION;
        nudge.change.value = (each->of->initial - each->value) / 16;
        ARRAY_ADD(self.events, nudge);
    }
    EACH (each, next->messages) {
        ARRAY_ADD(self.events, event_of(each));
    }
}

static uint32_t count_events(UNUSED const clap_events_in *list) {
    return (uint32_t)self.events.count;
}

static const clap_event *get_event(UNUSED const clap_events_in *list, uint32_t index) {
    return index < self.events.count ? &self.events.items[index].header : NULL;
}

static bool drop_event(UNUSED const clap_events_out *list, UNUSED const clap_event *event) {
    return true;
}

static const clap_events_in events_in = {NULL, count_events, get_event};
static const clap_events_out events_out = {NULL, drop_event};

static void run(const void *whole) {
    self.has_refused = !self.plugin->process(self.plugin, whole);
    if (self.tail && self.events.count)
        self.tail->get(self.plugin);
}

static bool process(const block *next) {
    const transport *now = &next->position;
    double bar = floor(now->beats / now->beats_per_bar);
    clap_position position = {{sizeof position, 0, 0, CLAP_TRANSPORT, 0},
                              CLAP_KNOWS_POSITION | (now->is_playing ? CLAP_PLAYING : 0),
                              (int64_t)ldexp(now->beats, 31),
                              (int64_t)ldexp((double)now->frame / self.rate, 31),
                              now->tempo,
                              .bar_start = (int64_t)ldexp(bar * now->beats_per_bar, 31),
                              .bar = (int32_t)bar,
                              .beats_per_bar = now->beats_per_bar,
                              .beat_unit = 4};
    gather_events(next);
    on_audio_thread(run, &(clap_block){next->steady_frame, next->frames, &position,
                                       self.buses[true], self.buses[false], self.bus_counts[true],
                                       self.bus_counts[false], &events_in, &events_out});
    if (atomic_exchange(&self.wants_callback, false)) {
        self.plugin->on_main_thread(self.plugin);
        memory_has_changed();
    }
    if (atomic_exchange(&self.wants_restart, false))
        restart(self.rate);
    return !self.has_refused;
}

static void pass_changes(UNUSED const void *unused) {
    self.parameters->flush(self.plugin, &events_in, &events_out);
}

static void flush(const block *changes) {
    gather_events(changes);
    on_audio_thread(pass_changes, NULL);
}

static void clear(UNUSED const void *unused) {
    self.plugin->reset(self.plugin);
}

static void reset(void) {
    on_audio_thread(clear, NULL);
}

typedef struct saved {
    text bytes;
    size_t read;
} saved;

static int64_t write_state(const clap_stream *stream, void *buffer, uint64_t size) {
    text_append(&((saved *)stream->context)->bytes, buffer, size);
    return (int64_t)size;
}

static int64_t read_state(const clap_stream *stream, void *buffer, uint64_t size) {
    saved *state = stream->context;
    size = smaller(size, state->bytes.length - state->read);
    memcpy(buffer, text_string(&state->bytes) + state->read, size);
    state->read += size;
    return (int64_t)size;
}

static void *save(void) {
    saved *state = arena_allocate(sizeof *state);
    return self.state->save(self.plugin, &(clap_stream){state, write_state}) ? state : NULL;
}

static bool restore(void *state) {
    ((saved *)state)->read = 0;
    return self.state->load(self.plugin, &(clap_stream){state, read_state});
}

static void close_plugin(void) {
    deactivate();
    self.plugin->destroy(self.plugin);
    self.library->deinit();
}

const format clap_format = {
    "clap",       "clap_entry",   list,           open_plugin,  process,           restart,
    close_plugin, .flush = flush, .reset = reset, .save = save, .restore = restore};
