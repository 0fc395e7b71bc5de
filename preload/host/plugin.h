/* What a session needs of a plug-in, whatever its format. A process has only one, so a format keeps
 * its state in its own file. */
#pragma once

#include "common/base/text.h"

enum { USUAL_FRAMES = 256, MOST_FRAMES = 4096, MOST_MESSAGES = 128, FIRST_RATE = 48000 };

typedef struct parameter {
    const char *name;
    double least, most, initial;
    uint32_t steps; /* between its ends, or 0 if it is continuous */
    bool is_logarithmic, chooses_preset, is_modulated;
    bool is_list;         /* it takes only its points */
    const double *points; /* values that have a name */
    size_t point_count;
    uint32_t id; /* these two are the format's */
    void *cookie;
} parameter;

typedef struct change {
    const parameter *of;
    double value;
} change;

enum {
    NOTE_OFF = 0x80,
    NOTE_ON = 0x90,
    KEY_PRESSURE = 0xA0,
    CONTROL = 0xB0,
    PROGRAM = 0xC0,
    PRESSURE = 0xD0,
    BEND = 0xE0
};

typedef struct midi_message {
    uint8_t bytes[3];
    uint32_t
        time; /* in frames from the start of the block; never less than that of the one before */
} midi_message;

static inline uint32_t midi_length(const midi_message *message) {
    return (message->bytes[0] & 0xE0) == PROGRAM ? 2 : 3;
}

typedef struct transport {
    bool is_playing, has_changed;
    double tempo, beats;
    uint16_t beats_per_bar;
    int64_t frame;
} transport;

typedef struct block {
    uint32_t frames;
    int64_t steady_frame;
    ARRAY(change) changes;
    ARRAY(midi_message) messages;
    transport position;
} block;

/* What `open` finds out. */
typedef struct traits {
    ARRAY(parameter) parameters;
    bool takes_notes, takes_controllers, follows_transport, has_state, has_fixed_blocks;
    ARRAY(const char *) presets;
    text omissions; /* see leave_out */
} traits;

/* All of these run on the main thread, and use on_audio_thread where the standard says so. Those
 * that cannot go on call give_up. */
typedef struct format {
    const char *name;
    /* The symbol that marks a library of this format, and that `list` and `open` get. */
    const char *symbol;
    /* Gives each plug-in of the file to subject_found. */
    void (*list)(const char *path, void *symbol);
    /* Leaves it active at FIRST_RATE. */
    void (*open)(const char *path, void *symbol, const char *id, traits *out);
    bool (*process)(const block *next); /* false if it has refused */
    /* Deactivates it, and activates it again at this rate. Returns true if that took a new
     * instance. */
    bool (*restart)(double rate);
    void (*close)(void);

    /* The rest may be null. */
    double (*to_shown)(const parameter *of, double value);
    void (*flush)(const block *changes); /* passes changes on without any sound */
    void (*reset)(void);
    void (*choose_preset)(size_t index);
    void *(*save)(void); /* null if it refuses */
    bool (*restore)(void *state);
} format;

extern const format ladspa_format, lv2_format, clap_format, vst3_format;

/* `name` is as its hot path has it, after the colon. */
void subject_found(const format *kind, const char *path, const char *id, const char *name);

/* For the evidence: "presets", "it has none". */
void leave_out(traits *self, const char *what, const char *why);
