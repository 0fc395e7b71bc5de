/* The binary interfaces of audio libraries, as far as the shim relies on them. */
#pragma once

#include <stdint.h>

/* Each version after 0 has added one function. */
typedef struct pipewire_events {
    uint32_t version;
    void *functions[11];
} pipewire_events;

enum {
    PIPEWIRE_STREAM_PROCESS = 7,
    PIPEWIRE_STREAM_FIRST_FUNCTIONS = 9,
    PIPEWIRE_STREAM_NEWEST_VERSION = 2,
    PIPEWIRE_STREAM_REALTIME = 1 << 4,
    PIPEWIRE_FILTER_PROCESS = 6,
    PIPEWIRE_FILTER_FIRST_FUNCTIONS = 8,
    PIPEWIRE_FILTER_NEWEST_VERSION = 1,
    PIPEWIRE_FILTER_REALTIME = 1 << 2
};

typedef struct sdl2_format {
    uint32_t unused[4];
    void *callback, *user_data;
} sdl2_format;
