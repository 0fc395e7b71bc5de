/* The objects that a VST3 host gives a plug-in. */
#pragma once

#include "common/base/text.h"
#include "standards/vst3.h"

/* All of them begin so. */
typedef struct host_object {
    const void *table;
    const char *id;
    _Atomic uint32_t references; /* 0 if it is never freed */
} host_object;

extern host_object application, component_handler;

typedef struct memory_stream {
    host_object base;
    text bytes;
    size_t place;
} memory_stream;

memory_stream *stream_new(void);

typedef struct one_change {
    host_object base;
    uint32_t id;
    double value;
} one_change;

/* What goes into a block, and sinks for what comes out. Those need no memory. */
typedef struct block_lists {
    host_object changes_in, changes_out, events_in, events_out;
    ARRAY(one_change) changes;
    ARRAY(vst3_event) events;
} block_lists;

extern block_lists lists;

/* In place of an earlier one for the same parameter. */
void lists_add_change(uint32_t id, double value);
