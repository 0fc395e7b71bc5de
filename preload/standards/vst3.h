/* VST3's binary interface. An object is a pointer to a pointer to its table. Members that nothing
 * here uses have no names, and a table may end early. */
#pragma once

#include <stddef.h>
#include <stdint.h>

enum { VST3_ID_BYTES = 16 };
enum { VST3_NO_INTERFACE = -1, VST3_OK, VST3_FALSE };

#define VST3_UNKNOWN_ID "\x00\x00\x00\x00\x00\x00\x00\x00\xC0\x00\x00\x00\x00\x00\x00\x46"
#define VST3_COMPONENT_ID "\xE8\x31\xFF\x31\xF2\xD5\x43\x01\x92\x8E\xBB\xEE\x25\x69\x78\x02"
#define VST3_PROCESSOR_ID "\x42\x04\x3F\x99\xB7\xDA\x45\x3C\xA5\x69\xE7\x9D\x9A\xAE\xC3\x3D"
#define VST3_CONTROLLER_ID "\xDC\xD7\xBB\xE3\x77\x42\x44\x8D\xA8\x74\xAA\xCC\x97\x9C\x75\x9E"
#define VST3_MIDI_MAPPING_ID "\xDF\x0F\xF9\xF7\x49\xB7\x46\x69\xB6\x3A\xB7\x32\x7A\xDB\xF5\xE5"
#define VST3_CONNECTION_ID "\x70\xA4\x15\x6F\x6E\x6E\x40\x26\x98\x91\x48\xBF\xAA\x60\xD8\xD1"
#define VST3_APPLICATION_ID "\x58\xE5\x95\xCC\xDB\x2D\x49\x69\x8B\x6A\xAF\x8C\x36\xA6\x64\xE5"
#define VST3_MESSAGE_ID "\x93\x6F\x03\x3B\xC6\xC0\x47\xDB\xBB\x08\x82\xF8\x13\xC1\xE6\x13"
#define VST3_ATTRIBUTES_ID "\x1E\x5F\x0A\xEB\xCC\x7F\x45\x33\xA2\x54\x40\x11\x38\xAD\x5E\xE4"
#define VST3_STREAM_ID "\xC3\xBF\x6E\xA2\x30\x99\x47\x52\x9B\x6B\xF9\x90\x1E\xE3\x3E\x9B"
#define VST3_HANDLER_ID "\x93\xA0\xBE\xA3\x0B\xD0\x45\xDB\x8E\x89\x0B\x0C\xC1\xE4\x6A\xC6"
#define VST3_QUEUE_ID "\x01\x26\x3A\x18\xED\x07\x4F\x6F\x98\xC9\xD3\x56\x46\x86\xF9\xBA"
#define VST3_CHANGES_ID "\xA4\x77\x96\x63\x0B\xB6\x4A\x56\xB4\x43\x84\xA8\x46\x6F\xEB\x9D"
#define VST3_EVENTS_ID "\x3A\x2C\x42\x14\x34\x63\x49\xFE\xB2\xC4\xF3\x97\xB9\x69\x5A\x44"
/* Of IPluginFactory, IPluginFactory2 and IPluginFactory3. */
#define VST3_FACTORY_IDS                                                                           \
    "\x7A\x4D\x81\x1C\x52\x11\x4A\x1F\xAE\xD9\xD2\xEE\x0B\x43\xBF\x9F",                            \
        "\x00\x07\xB6\x50\xF2\x4B\x4C\x0B\xA4\x64\xED\xB9\xF0\x0B\x2A\xBB",                        \
        "\x45\x55\xA2\xAB\xC1\x23\x4E\x57\x9B\x12\x29\x10\x36\x87\x89\x31"
#define VST3_AUDIO_CATEGORY "Audio Module Class"

typedef struct vst3_unknown {
    int32_t (*query)(void *self, const char *id, void **out);
    uint32_t (*retain)(void *self);
    uint32_t (*release)(void *self);
} vst3_unknown;

typedef struct vst3_class {
    char id[16];
    int32_t cardinality;
    char category[32], name[64];
} vst3_class;

typedef struct vst3_wide_class {
    char id[16];
    int32_t cardinality;
    char category[32];
    uint16_t name[64];
    uint32_t unused[129];
} vst3_wide_class;

typedef struct vst3_factory {
    vst3_unknown base;
    void *unused;
    int32_t (*count_classes)(void *self);
    int32_t (*describe)(void *self, int32_t index, vst3_class *out);
    int32_t (*create)(void *self, const char *class_id, const char *id, void **out);
    void *of_second_version;
    int32_t (*describe_wide)(void *self, int32_t index, vst3_wide_class *out);
    int32_t (*set_context)(void *self, void *application);
} vst3_factory;

enum { VST3_AUDIO, VST3_EVENTS };
enum { VST3_INPUT, VST3_OUTPUT };

typedef struct vst3_bus {
    int32_t media, direction, channel_count;
    uint16_t name[128];
    int32_t type;
    uint32_t flags;
} vst3_bus;

typedef struct vst3_component {
    vst3_unknown base;
    int32_t (*initialize)(void *self, void *application);
    int32_t (*terminate)(void *self);
    int32_t (*get_controller_class)(void *self, char *id);
    void *unused;
    int32_t (*count_buses)(void *self, int32_t media, int32_t direction);
    int32_t (*describe_bus)(void *self, int32_t media, int32_t direction, int32_t index,
                            vst3_bus *out);
    void *unused_too;
    int32_t (*activate_bus)(void *self, int32_t media, int32_t direction, int32_t index,
                            uint8_t on);
    int32_t (*set_active)(void *self, uint8_t on);
    int32_t (*set_state)(void *self, void *stream);
    int32_t (*get_state)(void *self, void *stream);
} vst3_component;

typedef struct vst3_setup {
    int32_t mode, sample_size, most_frames;
    double rate;
} vst3_setup;

typedef struct vst3_buffers {
    int32_t channel_count;
    uint64_t silent_channels;
    float **channels;
} vst3_buffers;

typedef struct vst3_position {
    uint32_t flags;
    double rate;
    int64_t frame, system_time, steady_frame;
    double quarters, bar_start, loop[2], tempo;
    int32_t beats_per_bar, beat_unit;
    int32_t unused[5];
} vst3_position;

enum {
    VST3_PLAYING = 1 << 1,
    VST3_KNOWS_POSITION = 1 << 9 | 1 << 10 | 1 << 11 | 1 << 13 | 1 << 17
};

typedef struct vst3_block {
    int32_t mode, sample_size, frames, input_count, output_count;
    vst3_buffers *inputs, *outputs;
    void *changes_in, *changes_out, *events_in, *events_out;
    vst3_position *position;
} vst3_block;

typedef struct vst3_processor {
    vst3_unknown base;
    int32_t (*set_arrangements)(void *self, uint64_t *inputs, int32_t input_count,
                                uint64_t *outputs, int32_t output_count);
    int32_t (*get_arrangement)(void *self, int32_t direction, int32_t index, uint64_t *out);
    int32_t (*can_process)(void *self, int32_t sample_size);
    void *unused;
    int32_t (*set_up)(void *self, vst3_setup *setup);
    int32_t (*set_processing)(void *self, uint8_t on);
    int32_t (*process)(void *self, vst3_block *block);
} vst3_processor;

typedef struct vst3_parameter {
    uint32_t id;
    uint16_t name[128], short_name[128], units[128];
    int32_t steps;
    double initial;
    int32_t unit, flags;
} vst3_parameter;

enum {
    VST3_AUTOMATES = 1 << 0,
    VST3_READ_ONLY = 1 << 1,
    VST3_HIDDEN = 1 << 4,
    VST3_CHOOSES_PRESET = 1 << 15
};

typedef struct vst3_controller {
    vst3_unknown base;
    int32_t (*initialize)(void *self, void *application);
    int32_t (*terminate)(void *self);
    int32_t (*set_component_state)(void *self, void *stream);
    void *unused[2];
    int32_t (*count_parameters)(void *self);
    int32_t (*describe)(void *self, int32_t index, vst3_parameter *out);
    void *unused_too[2];
    double (*to_plain)(void *self, uint32_t id, double value);
    void *unused_three[2];
    int32_t (*set_value)(void *self, uint32_t id, double value);
    int32_t (*set_handler)(void *self, void *handler);
} vst3_controller;

enum { VST3_PRESSURE = 128, VST3_BEND, VST3_CONTROLLERS }; /* after MIDI's own numbers */

typedef struct vst3_midi_mapping {
    vst3_unknown base;
    int32_t (*find)(void *self, int32_t bus, int16_t channel, int16_t controller,
                    uint32_t *parameter);
} vst3_midi_mapping;

typedef struct vst3_connection {
    vst3_unknown base;
    int32_t (*connect)(void *self, void *other);
    int32_t (*disconnect)(void *self, void *other);
} vst3_connection;

/* The rest are the host's. */

enum { VST3_NOTE_ON = 0, VST3_NOTE_OFF = 1, VST3_KEY_PRESSURE = 3 };

typedef struct vst3_event {
    int32_t bus, time;
    double quarters;
    uint16_t flags, type;
    union {
        struct {
            int16_t channel, key;
            float tuning, velocity;
            int32_t length, note_id;
        } on;
        struct {
            int16_t channel, key;
            float amount;
            int32_t note_id;
        } off_or_pressure;
        void *room[3];
    };
} vst3_event;

typedef struct vst3_event_list {
    vst3_unknown base;
    int32_t (*count)(void *self);
    int32_t (*get)(void *self, int32_t index, vst3_event *out);
    int32_t (*add)(void *self, vst3_event *event);
} vst3_event_list;

typedef struct vst3_queue {
    vst3_unknown base;
    uint32_t (*get_id)(void *self);
    int32_t (*count)(void *self);
    int32_t (*get)(void *self, int32_t index, int32_t *time, double *value);
    int32_t (*add)(void *self, int32_t time, double value, int32_t *index);
} vst3_queue;

typedef struct vst3_changes {
    vst3_unknown base;
    int32_t (*count)(void *self);
    void *(*get)(void *self, int32_t index);
    void *(*add)(void *self, const uint32_t *id, int32_t *index);
} vst3_changes;

typedef struct vst3_stream {
    vst3_unknown base;
    int32_t (*read)(void *self, void *buffer, int32_t size, int32_t *done);
    int32_t (*write)(void *self, void *buffer, int32_t size, int32_t *done);
    int32_t (*seek)(void *self, int64_t distance, int32_t whence, int64_t *place);
    int32_t (*tell)(void *self, int64_t *place);
} vst3_stream;

typedef struct vst3_application {
    vst3_unknown base;
    int32_t (*get_name)(void *self, uint16_t *name);
    int32_t (*create)(void *self, const char *class_id, const char *id, void **out);
} vst3_application;

typedef struct vst3_handler {
    vst3_unknown base;
    int32_t (*begin_edit)(void *self, uint32_t id);
    int32_t (*edit)(void *self, uint32_t id, double value);
    int32_t (*end_edit)(void *self, uint32_t id);
    int32_t (*restart)(void *self, uint32_t flags);
} vst3_handler;

typedef struct vst3_message {
    vst3_unknown base;
    const char *(*get_name)(void *self);
    void (*set_name)(void *self, const char *name);
    void *(*get_attributes)(void *self);
} vst3_message;

typedef struct vst3_attributes {
    vst3_unknown base;
    int32_t (*set_whole)(void *self, const char *key, int64_t value);
    int32_t (*get_whole)(void *self, const char *key, int64_t *value);
    int32_t (*set_real)(void *self, const char *key, double value);
    int32_t (*get_real)(void *self, const char *key, double *value);
    int32_t (*set_string)(void *self, const char *key, const uint16_t *value);
    int32_t (*get_string)(void *self, const char *key, uint16_t *value, uint32_t bytes);
    int32_t (*set_bytes)(void *self, const char *key, const void *value, uint32_t bytes);
    int32_t (*get_bytes)(void *self, const char *key, const void **value, uint32_t *bytes);
} vst3_attributes;

#define VST3_TABLE(kind, object) (*(const vst3_##kind *const *)(object))
