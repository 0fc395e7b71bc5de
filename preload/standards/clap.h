/* CLAP's binary interface. Members that nothing here uses have no names. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef struct clap_event {
    uint32_t size, time;
    uint16_t space, type;
    uint32_t flags;
} clap_event;

enum {
    CLAP_NOTE_ON = 0,
    CLAP_NOTE_OFF = 1,
    CLAP_PARAMETER_VALUE = 5,
    CLAP_MODULATION,
    CLAP_TRANSPORT = 9,
    CLAP_MIDI = 10
};

typedef struct clap_note {
    clap_event header;
    int32_t note_id;
    int16_t port, channel, key;
    double velocity;
} clap_note;

typedef struct clap_change {
    clap_event header;
    uint32_t id;
    void *cookie;
    int32_t note_id;
    int16_t port, channel, key;
    double value;
} clap_change;

typedef struct clap_midi {
    clap_event header;
    uint16_t port;
    uint8_t bytes[3];
} clap_midi;

/* Times are in units of 2^-31 beats or seconds. */
typedef struct clap_position {
    clap_event header;
    uint32_t flags;
    int64_t beats, seconds;
    double tempo, tempo_step;
    int64_t loop_beats[2], loop_seconds[2], bar_start;
    int32_t bar;
    uint16_t beats_per_bar, beat_unit;
} clap_position;

enum { CLAP_KNOWS_POSITION = 0xF, CLAP_PLAYING = 1 << 4 };

typedef struct clap_events_in {
    void *context;
    uint32_t (*count)(const struct clap_events_in *list);
    const clap_event *(*get)(const struct clap_events_in *list, uint32_t index);
} clap_events_in;

typedef struct clap_events_out {
    void *context;
    bool (*push)(const struct clap_events_out *list, const clap_event *event);
} clap_events_out;

typedef struct clap_bus {
    float **channels;
    double **wide_channels;
    uint32_t channel_count, latency;
    uint64_t constant_mask;
} clap_bus;

typedef struct clap_block {
    int64_t steady_time;
    uint32_t frames;
    const clap_position *position;
    const clap_bus *inputs;
    clap_bus *outputs;
    uint32_t input_count, output_count;
    const clap_events_in *events_in;
    const clap_events_out *events_out;
} clap_block;

typedef struct clap_owner {
    uint32_t version[3];
    void *data;
    const char *name, *vendor, *url, *own_version;
    const void *(*get_extension)(const struct clap_owner *host, const char *id);
    void (*request_restart)(const struct clap_owner *host);
    void (*request_process)(const struct clap_owner *host);
    void (*request_callback)(const struct clap_owner *host);
} clap_owner;

typedef struct clap_description {
    uint32_t version[3];
    const char *id;
} clap_description;

typedef struct clap_instance {
    const clap_description *description;
    void *plugin_data;
    bool (*init)(const struct clap_instance *plugin);
    void (*destroy)(const struct clap_instance *plugin);
    bool (*activate)(const struct clap_instance *plugin, double rate, uint32_t fewest_frames,
                     uint32_t most_frames);
    void (*deactivate)(const struct clap_instance *plugin);
    bool (*start_processing)(const struct clap_instance *plugin);
    void (*stop_processing)(const struct clap_instance *plugin);
    void (*reset)(const struct clap_instance *plugin);
    int32_t (*process)(const struct clap_instance *plugin, const clap_block *block);
    const void *(*get_extension)(const struct clap_instance *plugin, const char *id);
    void (*on_main_thread)(const struct clap_instance *plugin);
} clap_instance;

typedef struct clap_factory {
    uint32_t (*count)(const struct clap_factory *factory);
    const clap_description *(*describe)(const struct clap_factory *factory, uint32_t index);
    const clap_instance *(*create_plugin)(const struct clap_factory *factory,
                                          const clap_owner *host, const char *id);
} clap_factory;

typedef struct clap_library {
    uint32_t version[3];
    bool (*init)(const char *path);
    void (*deinit)(void);
    const void *(*get_factory)(const char *id);
} clap_library;

#define CLAP_FACTORY_NAME "clap.plugin-factory"

typedef struct clap_parameter {
    uint32_t id, flags;
    void *cookie;
    char name[256], module[1024];
    double least, most, initial;
} clap_parameter;

enum { CLAP_STEPPED = 1 << 0, CLAP_READ_ONLY = 1 << 3, CLAP_MODULATES = 1 << 10 };

typedef struct clap_parameters {
    uint32_t (*count)(const clap_instance *plugin);
    bool (*describe)(const clap_instance *plugin, uint32_t index, clap_parameter *out);
    void *unused[3];
    void (*flush)(const clap_instance *plugin, const clap_events_in *in,
                  const clap_events_out *out);
} clap_parameters;

typedef struct clap_audio_port {
    uint32_t id;
    char name[256];
    uint32_t flags, channel_count;
    const char *type;
    uint32_t in_place_pair;
} clap_audio_port;

typedef struct clap_note_port {
    uint32_t id, dialects, preferred_dialect;
    char name[256];
} clap_note_port;

enum { CLAP_SPEAKS_NOTES = 1 << 0, CLAP_SPEAKS_MIDI = 1 << 1 };

/* For both kinds of port. */
typedef struct clap_ports {
    uint32_t (*count)(const clap_instance *plugin, bool is_input);
    bool (*describe)(const clap_instance *plugin, uint32_t index, bool is_input, void *out);
} clap_ports;

/* For both directions. */
typedef struct clap_stream {
    void *context;
    int64_t (*transfer)(const struct clap_stream *stream, void *buffer, uint64_t size);
} clap_stream;

typedef struct clap_state {
    bool (*save)(const clap_instance *plugin, const clap_stream *stream);
    bool (*load)(const clap_instance *plugin, const clap_stream *stream);
} clap_state;

/* Each side's table for these two has one function, which is for the audio thread. */
#define CLAP_POOL_NAME "clap.thread-pool"
#define CLAP_TAIL_NAME "clap.tail"

#define CLAP_THREAD_CHECK_NAME "clap.thread-check" /* the host's, with two functions */
#define CLAP_PARAMETERS_NAME "clap.params"

typedef struct clap_pool {
    void (*run_task)(const clap_instance *plugin, uint32_t task);
} clap_pool;

typedef struct clap_tail {
    uint32_t (*get)(const clap_instance *plugin);
} clap_tail;
