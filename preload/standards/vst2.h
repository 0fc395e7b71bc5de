/* VST2's binary interface, as far as the shim relies on it. */
#pragma once

#include <stdint.h>

typedef struct vst2_effect {
    int32_t magic;
    void *dispatcher, *process_adding, *set_parameter, *get_parameter;
    int32_t unused[14];
    void *object, *user;
    int32_t unique_id, version;
    void *process, *process_double;
} vst2_effect;

enum {
    VST2_MAGIC = 0x56737450,
    VST2_HAS_DOUBLES = 1 << 12,
    VST2_FLAGS = 4 /* its place in `unused` */
};
/* What a host asks of the dispatcher. */
enum { VST2_OPEN = 0, VST2_CLOSE = 1, VST2_PROCESS_EVENTS = 25, VST2_GET_NAME = 45 };
/* What a plug-in may ask of the host while it processes. */
enum { VST2_AUTOMATE = 0, VST2_GET_TIME = 7, VST2_SEND_EVENTS = 8, VST2_GET_PROCESS_LEVEL = 23 };
